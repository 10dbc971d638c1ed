/*-------------------------------------------------------------------------
 *
 * markers.h
 *	  Changing marker sets in place.  Private to src/core.
 *
 * Nothing here extends the arena.  A function that returns false has run out of memory and has
 * changed nothing; those that take items away cannot fail.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_MARKERS_H
#define ISLIST_MARKERS_H

#include "core/set.h"

/* The most sets that one call can change; no item marks more edges of a skip list. */
#define ISL_MAX_MARKERS 64

extern IslRef isl_set_reserve(IslArena *arena, uint32_t nitems);
extern bool	  isl_set_append(IslArena *arena, IslRef *set, const IslRef *items, uint32_t nitems);
extern bool	  isl_sets_add(IslArena *arena, IslRef *const *sets, int count, IslRef item);
extern void	  isl_sets_remove(IslArena *arena, IslRef *const *sets, int count, IslRef item);
extern void	  isl_set_subtract(IslArena *arena, IslRef *set, IslRef subset);
extern void	  isl_set_free(IslArena *arena, IslRef set);

static inline bool
isl_set_add(IslArena *arena, IslRef *set, IslRef item)
{
	return isl_sets_add(arena, &set, 1, item);
}

static inline void
isl_set_remove(IslArena *arena, IslRef *set, IslRef item)
{
	isl_sets_remove(arena, &set, 1, item);
}

#endif /* ISLIST_MARKERS_H */
