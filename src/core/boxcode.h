/*-------------------------------------------------------------------------
 *
 * boxcode.h
 *	  Turning boxes into the coordinates that a box tree holds.  Private to src/core.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOXCODE_H
#define ISLIST_BOXCODE_H

#include "core/boxnode.h"

/* A tree gets no scales for this many items, so that tiny trees stay small. */
#define ISL_UNSCALED_ITEMS 2

/* The point of an item's box. */
extern void isl_box_encode(const IslSpace *space, const IslBoxTree *tree, const IslInterval *box,
						   int64_t *point);

/*
 * The same for an item that is about to be inserted, whose bounds may refine the scales.  Returns
 * false if memory runs out or a comparator is unsure.
 */
extern bool isl_box_encode_new(const IslSpace *space, IslBoxTree *tree, const IslInterval *box,
							   int64_t *point);

/* The limits that the points of the items that meet a query's box do not exceed. */
extern void isl_box_encode_query(const IslSpace *space, const IslBoxTree *tree,
								 const IslInterval *box, int64_t *limits);

/* The tree's array of scales, which this makes if need be.  NULL if memory runs out. */
extern IslRef *isl_box_make_scales(const IslSpace *space, IslBoxTree *tree);
extern void	   isl_box_free_scales(IslArena *arena, IslBoxTree *tree, int ndims);

#endif /* ISLIST_BOXCODE_H */
