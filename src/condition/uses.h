/*-------------------------------------------------------------------------
 *
 * uses.h
 *	  Telling a cache what the expressions and plans in it use.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_USES_H
#define ISLIST_CONDITION_USES_H

#include "nodes/primnodes.h"

#include "common/cache.h"

extern void cache_uses_tree(Cache *cache, void *tree);
extern void cache_uses_plan(Cache *cache, List *relations, List *items);
extern void cache_uses_columns(Cache *cache);

#endif /* ISLIST_CONDITION_USES_H */
