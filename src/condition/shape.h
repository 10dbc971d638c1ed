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
#ifndef ISLIST_CONDITION_SHAPE_H
#define ISLIST_CONDITION_SHAPE_H

#include "nodes/primnodes.h"
#include "utils/relcache.h"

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

extern bool			   type_ignores_settings(Oid type, bool output);
extern Shape		   shape_deparse(Oid table, const ParsedShape *parsed);
extern Shape		   shape_copy(const Shape *shape);
extern bool			   shape_equal(const Shape *a, const Shape *b);
extern StoredCondition condition_to_stored(Oid table, Expr *expr);
extern char			  *condition_format(const StoredCondition *condition);
extern Oid			   shape_parse_type(const char *name);
extern ParsedShape	   shape_parse(Relation table, const Shape *shape);

#endif /* ISLIST_CONDITION_SHAPE_H */
