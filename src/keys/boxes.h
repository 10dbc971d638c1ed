/*-------------------------------------------------------------------------
 *
 * boxes.h
 *	  Sets of boxes, for values that have an extent, such as ranges and shapes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_KEYS_BOXES_H
#define ISLIST_KEYS_BOXES_H

#include "keys/intervals.h"

/* What one extent does to another. */
typedef enum BoxRelation
{
	BOX_OVERLAPS,
	BOX_CONTAINS,
	BOX_WITHIN
} BoxRelation;

/* What the row does to the constant, given what a function's first argument does to its second. */
static inline BoxRelation
box_relation_for_row(BoxRelation relation, bool constant_first)
{
	if (!constant_first || relation == BOX_OVERLAPS)
		return relation;
	return relation == BOX_CONTAINS ? BOX_WITHIN : BOX_CONTAINS;
}

extern IntervalSet *boxes_one(int ndims);
extern void			box_turn_inside_out(IslInterval *box, int ndims);
extern bool			box_set_floats(IslInterval *side, double lower, double upper);
extern IntervalSet *boxes_for_all(KeyType *type, int ndims, List *sets);
extern IntervalSet *boxes_for_any(int ndims, List *sets);

#endif /* ISLIST_KEYS_BOXES_H */
