/*-------------------------------------------------------------------------
 *
 * fold.h
 *	  Simplifying a condition by what is known of a rule's values.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_FOLD_H
#define ISLIST_PLACEMENT_FOLD_H

#include "nodes/params.h"
#include "nodes/primnodes.h"

typedef enum ValueFact
{
	VALUE_OTHER,
	VALUE_NULL,
	VALUE_TRUE,
	VALUE_FALSE
} ValueFact;

extern Bitmapset *fold_switches(Expr *expr);
extern void		  describe_values(ParamListInfo values, const Bitmapset *switches, char *facts);
extern Expr		 *fold_by_facts(Expr *expr, const char *facts);
extern CaseExpr	 *case_without_operand(CaseExpr *expr);

#endif /* ISLIST_PLACEMENT_FOLD_H */
