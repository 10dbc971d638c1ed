/*-------------------------------------------------------------------------
 *
 * prefetch.h
 *	  Asking for memory before it is needed.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PREFETCH_H
#define ISLIST_PREFETCH_H

#include "core/arena.h"

#define ISL_CACHE_LINE ((size_t) 64)

/* GCC drops calls to a function that does nothing but prefetch, unless it is inlined first. */
#define ISL_ALWAYS_INLINE inline __attribute__((always_inline))

/* The range need not be valid memory. */
static ISL_ALWAYS_INLINE void
isl_prefetch_range(const void *start, size_t bytes)
{
	for (size_t offset = 0; offset < bytes; offset += ISL_CACHE_LINE)
		__builtin_prefetch((const char *) start + offset);
}

/* An item, and what its owner keeps on either side of it. */
static ISL_ALWAYS_INLINE void
isl_prefetch_item(const IslArena *arena, IslRef item)
{
	const char *start = isl_deref(arena, item);

	__builtin_prefetch((const void *) ((uintptr_t) start - ISL_CACHE_LINE / 2));
	isl_prefetch_range(start, 2 * ISL_CACHE_LINE);
}

#endif /* ISLIST_PREFETCH_H */
