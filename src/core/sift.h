/*-------------------------------------------------------------------------
 *
 * sift.h
 *	  Making new marker sets out of old ones.  Private to src/core.
 *
 * Nothing here extends the arena.  A function that returns false has run out of memory and has
 * changed nothing.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SIFT_H
#define ISLIST_SIFT_H

#include "core/arena.h"

/* The union of two sets that have no item in common. */
typedef struct IslSetPair
{
	IslRef first;
	IslRef second;
} IslSetPair;

extern bool isl_set_sift(IslArena *arena, IslSetPair source, IslSetPair filter, IslRef *inside,
						 IslRef *outside);
extern bool isl_set_add_all(IslArena *arena, IslRef *set, IslRef others);

#endif /* ISLIST_SIFT_H */
