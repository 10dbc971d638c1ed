/*-------------------------------------------------------------------------
 *
 * expression.h
 *	  Questions about analysed expressions.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_EXPRESSION_H
#define ISLIST_CONDITION_EXPRESSION_H

#include "nodes/params.h"
#include "nodes/primnodes.h"

/* A set of columns that may err towards more: the last bit stands for all from there on. */
typedef uint64 ColumnMask;

#define ALL_COLUMNS		   PG_UINT64_MAX
#define COLUMN_BIT(attnum) ((ColumnMask) 1 << (Min(attnum, 64) - 1))

extern Param	 *make_parameter(int number, Expr *like);
extern Expr		 *make_case(Expr *test, Expr *then, Expr *otherwise);
extern bool		  is_value_node(const Node *node);
extern Expr		 *strip_labels(Expr *expr);
extern const Var *expression_find_row(Expr *expr, int varno);
extern bool		  expression_is_immutable(Expr *expr);
extern bool		  expression_is_repeatable(Expr *expr);
extern bool		  expression_is_pure(Expr *expr, bool (*also_allow)(Oid function));
extern bool		  expression_cannot_fail(Expr *expr);
extern bool		  expression_is_built_in(Expr *expr);
extern ColumnMask expression_columns(Expr *expr);
extern List		 *expression_parameters(Expr *expr);
extern List		 *expression_parameter_types(Expr *expr);
extern Expr		 *expression_like_planned(Expr *expr);
extern Expr		 *expression_with_values(Expr *expr, ParamListInfo values);

#endif /* ISLIST_CONDITION_EXPRESSION_H */
