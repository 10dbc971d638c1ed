/*-------------------------------------------------------------------------
 *
 * markers.h
 *	  Marker sets: sets of items in firing order.  Private to src/core.
 *
 * A set is named by a reference, and the empty set is zero.  A small set is one chunk, a sorted
 * array of item references.  A large one is a directory of two or more chunks, so that a change
 * moves the contents of one chunk only.
 *
 * Nothing here extends the arena.  A function that returns false has run out of
 * memory and has changed nothing; those that take items away cannot fail.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_MARKERS_H
#define ISLIST_MARKERS_H

#include "core/prefetch.h"
#include "core/skiplist.h"

/* Makes a full chunk 1 kB. */
#define ISL_CHUNK_ITEMS 255

/* The most edges that one item can mark. */
#define ISL_MAX_MARKERS (2 * ISL_MAX_LEVELS)

/* A place in the firing order. */
typedef struct IslRank
{
	int64_t id;
	int32_t priority;
	IslRef	item;
} IslRank;

typedef struct IslChunk
{
	uint16_t capacity; /* ISL_CHUNK_ITEMS if the chunk is in a directory */
	uint16_t count;
	IslRef	 items[];
} IslChunk;

/*
 * The fence comes after all items of earlier chunks, and not after any of this
 * one; the first chunk's is not used.  It is a copy, so searching a directory
 * touches no item, and the item that it came from may be gone.
 */
typedef struct IslChunkEntry
{
	IslRank fence;
	IslRef	chunk;
} IslChunkEntry;

typedef struct IslDirectory
{
	uint16_t	  zero; /* where a chunk has its capacity */
	uint32_t	  capacity;
	uint32_t	  count;
	IslChunkEntry entries[];
} IslDirectory;

/* The union of two sets that have no item in common. */
typedef struct IslSetPair
{
	IslRef first;
	IslRef second;
} IslSetPair;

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

static inline size_t
isl_chunk_bytes(uint32_t capacity)
{
	return offsetof(IslChunk, items) + capacity * sizeof(IslRef);
}

static inline IslRank
isl_rank(const IslArena *arena, IslRef ref)
{
	const IslItem *item = isl_deref(arena, ref);

	return (IslRank){item->id, item->priority, ref};
}

static inline bool
isl_rank_precedes(IslRank a, IslRank b)
{
	if (a.priority != b.priority)
		return a.priority > b.priority;
	if (a.id != b.id)
		return a.id < b.id;
	return a.item < b.item;
}

/* The directory of a non-empty set, or NULL if the set is a single chunk. */
static inline IslDirectory *
isl_set_directory(const IslArena *arena, IslRef set)
{
	void *start = isl_deref(arena, set);

	return *(const uint16_t *) start == 0 ? start : NULL;
}

/* Fetch the rest of a set that is a single chunk, once its start has had time to arrive. */
static ISL_ALWAYS_INLINE void
isl_set_prefetch_rest(const IslArena *arena, IslRef set)
{
	const uint16_t *capacity = isl_deref(arena, set);

	isl_prefetch_range((const char *) capacity + ISL_CACHE_LINE, *capacity * sizeof(IslRef));
}

/* lookup.c */
extern IslPlace isl_set_find_chunk(const IslArena *arena, IslRef set, IslRank rank);
extern void		isl_sets_find_chunks(const IslArena *arena, IslRef *const *sets, int count,
									 IslRank rank, IslPlace *places);
extern void		isl_places_search(const IslArena *arena, IslPlace *places, int count, IslRank rank);
extern uint32_t isl_chunk_scan(const IslChunk *chunk, uint32_t position, IslRef item);
extern bool		isl_finger_find(const IslArena *arena, IslFinger *finger, IslRef item);

/* markers.c */
extern IslRef isl_set_reserve(IslArena *arena, uint32_t nitems);
extern bool	  isl_set_append(IslArena *arena, IslRef *set, const IslRef *items, uint32_t nitems);
extern bool	  isl_sets_add(IslArena *arena, IslRef *const *sets, int count, IslRef item);
extern void	  isl_sets_remove(IslArena *arena, IslRef *const *sets, int count, IslRef item);
extern void	  isl_set_subtract(IslArena *arena, IslRef *set, IslRef subset);
extern void	  isl_set_free(IslArena *arena, IslRef set);

/* sift.c */
extern bool isl_set_sift(IslArena *arena, IslSetPair source, IslSetPair filter, IslRef *inside,
						 IslRef *outside);
extern bool isl_set_add_all(IslArena *arena, IslRef *set, IslRef others);

static inline bool
isl_set_contains(const IslArena *arena, IslRef set, IslRef item)
{
	return isl_finger_find(arena, &(IslFinger){.set = set}, item);
}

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
