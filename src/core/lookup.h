/*-------------------------------------------------------------------------
 *
 * lookup.h
 *	  Finding items, and the places for them, in marker sets.  Private to src/core.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_LOOKUP_H
#define ISLIST_CORE_LOOKUP_H

#include "core/set.h"

/* A position in a set. */
typedef struct IslPlace
{
	IslChunk *chunk;
	uint32_t  index; /* the chunk's, in its directory */
	uint32_t  position;
	uint32_t  undecided; /* during a search, how much further the position may move */
} IslPlace;

/* Looks for items in a set, in firing order.  It starts as all zeroes, but for the set. */
typedef struct IslFinger
{
	IslRef		   set;
	IslPlace	   place; /* after the last item found */
	const IslRank *limit; /* the next chunk's fence, or NULL */
} IslFinger;

extern IslPlace isl_set_find_chunk(const IslArena *arena, IslRef set, IslRank rank);
extern void		isl_sets_find_chunks(const IslArena *arena, IslRef *const *sets, int count,
									 IslRank rank, IslPlace *places);
extern void		isl_places_search(const IslArena *arena, IslPlace *places, int count, IslRank rank);
extern uint32_t isl_chunk_scan(const IslChunk *chunk, uint32_t position, IslRef item);
extern bool		isl_finger_find(const IslArena *arena, IslFinger *finger, IslRef item);

static inline bool
isl_set_contains(const IslArena *arena, IslRef set, IslRef item)
{
	return isl_finger_find(arena, &(IslFinger){.set = set}, item);
}

#endif /* ISLIST_CORE_LOOKUP_H */
