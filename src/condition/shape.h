/*-------------------------------------------------------------------------
 *
 * shape.h
 *	  Conditions as text.
 *
 * A condition is stored as a shape, which is its SQL with $n in place of the constants,
 * and the types and values of those.  Rules come in few shapes, so the work of parsing,
 * analysing and renaming is done once a shape.  The texts are schema-qualified and written
 * under canonical settings, with all names quoted: they mean the same in every session, after a
 * restore and in a later version of the server.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_SHAPE_H
#define ISLIST_CONDITION_SHAPE_H

#include "nodes/primnodes.h"
#include "utils/relcache.h"

#include "condition/constants.h"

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

extern Shape		   shape_deparse(Oid table, const ParsedShape *parsed);
extern ParsedShape	   shape_read(Oid table, const Shape *shape);
extern ParsedShape	   shape_parse(Relation table, const Shape *shape);
extern bool			   shapes_agree(const ParsedShape *a, const ParsedShape *b);
extern Shape		   shape_print(Oid table, const ParsedShape *parsed);
extern Shape		   shape_copy(const Shape *shape);
extern bool			   shape_equal(const Shape *a, const Shape *b);
extern StoredCondition condition_to_stored(Oid table, Expr *expr, const char *source);
extern char			  *condition_format(const StoredCondition *condition);

#endif /* ISLIST_CONDITION_SHAPE_H */
