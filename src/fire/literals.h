/*-------------------------------------------------------------------------
 *
 * literals.h
 *	  Letting INSERT actions that differ only in their literals share a plan.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_LITERALS_H
#define ISLIST_FIRE_LITERALS_H

#include "nodes/params.h"
#include "nodes/parsenodes.h"

/* The text of a statement, and where in it other literals may stand. */
typedef struct ActionShape ActionShape;

extern ActionShape	*action_shape_create(Query **query, const char *text, MemoryContext context);
extern ParamListInfo action_shape_bind(ActionShape *shape, const char *text, ParamListInfo others);

#endif /* ISLIST_FIRE_LITERALS_H */
