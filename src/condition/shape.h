/*-------------------------------------------------------------------------
 *
 * shape.h
 *	  Conditions as text.
 *
 * A condition is stored as a shape, which is its SQL with $n in place of the constants,
 * and the types and values of those.  Rules come in few shapes, so the work of parsing,
 * analysing and renaming is done once a shape.  The texts are schema-qualified and written
 * under canonical settings: they mean the same in every session and after a restore.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SHAPE_H
#define ISLIST_SHAPE_H

#include "nodes/primnodes.h"
#include "utils/relcache.h"

/* The varno of a column, by how it was written. */
#define VARNO_BARE 1
#define VARNO_OLD  2
#define VARNO_NEW  3

typedef struct Shape
{
	char *text;
	List *types; /* names */
} Shape;

typedef struct StoredCondition
{
	Shape shape;
	List *constants; /* texts */
} StoredCondition;

/* A shape as the server understands it.  Each $n is a PARAM_EXTERN. */
typedef struct ParsedShape
{
	Expr *expr;
	List *types; /* OIDs */
} ParsedShape;

/* parse.c */
extern Expr		  *condition_parse(Relation table, const char *text);
extern ParsedShape shape_parse(Relation table, const Shape *shape);
extern Oid		   shape_parse_type(const char *name);
extern char		  *condition_deparse(Oid table, Expr *expr);

/* normalise.c */
extern Expr *condition_normalise(Expr *expr);

/* rows.c */
extern void name_compared_rows(Expr *expr);

/* shape.c */
extern StoredCondition condition_to_stored(Oid table, Expr *expr);
extern Shape		   shape_deparse(Oid table, const ParsedShape *parsed);
extern Shape		   shape_copy(const Shape *shape);
extern bool			   shape_equal(const Shape *a, const Shape *b);
extern bool			   type_ignores_settings(Oid type, bool output);
extern char			  *condition_format(const StoredCondition *condition);

#endif /* ISLIST_SHAPE_H */
