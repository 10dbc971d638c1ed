/*-------------------------------------------------------------------------
 *
 * build.h
 *	  Building a whole interval skip list at once.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_BUILD_H
#define ISLIST_CORE_BUILD_H

#include "core/hooks.h"
#include "core/list.h"

/*
 * An item and its interval, in little space, since a build is mostly the filling of fresh memory.
 */
typedef struct IslBuildItem
{
	uint64_t	  prefixes[2]; /* of the lower and the upper bound */
	const IslKey *keys;		   /* both in full; needed only if the list has a comparator */
	IslRef		  item;
	uint8_t		  sides[2];
} IslBuildItem;

static inline IslBuildItem
isl_build_item(IslRef item, const IslInterval *interval, const IslKey *keys)
{
	IslBuildItem result = {{interval->lower.key.prefix, interval->upper.key.prefix},
						   keys,
						   item,
						   {(uint8_t) interval->lower.side, (uint8_t) interval->upper.side}};

	return result;
}

/*
 * Fill an empty list at once, with evenly spaced heights.  On failure (false, or longjmp) the list
 * is still empty, but the arena may not get its space back.
 */
extern bool isl_build(const IslEnv *env, IslList *list, const IslBuildItem *items, size_t nitems,
					  const IslBuildHooks *hooks);

#endif /* ISLIST_CORE_BUILD_H */
