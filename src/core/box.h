/*-------------------------------------------------------------------------
 *
 * box.h
 *	  The types that all operations on a box tree share.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOX_H
#define ISLIST_BOX_H

#include "core/item.h"
#include "core/key.h"

#define ISL_MAX_DIMENSIONS 6

/* What an operation needs to know of its surroundings.  A tree's dimensions never change. */
typedef struct IslSpace
{
	IslArena *arena;
	int		  ndims;
	IslOrder  orders[ISL_MAX_DIMENSIONS];
} IslSpace;

/* Embedded by the caller in the arena.  All zeroes is an empty tree, which holds no memory. */
typedef struct IslBoxTree
{
	IslRef	 root;
	uint32_t nitems;
	IslRef	 scales; /* an array with the scale of each dimension, or zero if none has one */
} IslBoxTree;

#endif /* ISLIST_BOX_H */
