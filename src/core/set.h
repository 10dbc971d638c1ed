/*-------------------------------------------------------------------------
 *
 * set.h
 *	  The layout of marker sets: sets of items in firing order.  Private to src/core.
 *
 * A set is named by a reference, and the empty set is zero.  A small set is one chunk, a sorted
 * array of item references.  A large one is a directory of two or more chunks, so that a change
 * moves the contents of one chunk only.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_SET_H
#define ISLIST_CORE_SET_H

#include "core/item.h"
#include "core/prefetch.h"

/* Makes a full chunk 1 kB. */
#define ISL_CHUNK_ITEMS 255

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

static inline size_t
isl_chunk_bytes(uint32_t capacity)
{
	return offsetof(IslChunk, items) + capacity * sizeof(IslRef);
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

/* Returns NULL, and adds the size of the set to *nitems, or a static description of a fault. */
extern const char *isl_set_check(const IslArena *arena, IslRef set, uint64_t *nitems);

#endif /* ISLIST_CORE_SET_H */
