/*-------------------------------------------------------------------------
 *
 * prefetch.h
 *	  Asking for memory before it is needed.  Private to src/core.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PREFETCH_H
#define ISLIST_PREFETCH_H

#include <stddef.h>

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

#endif /* ISLIST_PREFETCH_H */
