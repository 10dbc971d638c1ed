/*-------------------------------------------------------------------------
 *
 * boxes.c
 *	  Sets of boxes, for values that have an extent, such as ranges and shapes.
 *
 * A box is an interval in each dimension.  A row meets a box if, in each, the box starts no later
 * than the row ends, and ends no earlier than the row starts.  That is a test for overlap.  It
 * becomes one for "the row contains it" if the box is turned inside out, and for "the row is within
 * it" if the row is.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "core/search.h"
#include "keys/boxes.h"

/* A set of one box, for the caller to fill in.  Boxes are never exact. */
IntervalSet *
boxes_one(int ndims)
{
	IntervalSet *set = intervals_allocate(ndims);

	set->count = 1;
	set->exact = false;
	return set;
}

void
box_turn_inside_out(IslInterval *box, int ndims)
{
	for (int i = 0; i < ndims; i++)
	{
		IslInterval was = box[i];

		box[i].lower =
			was.upper.side == ISL_AFTER ? (IslBound){was.upper.key, ISL_BEFORE} : was.upper;
		box[i].upper =
			was.lower.side == ISL_BEFORE ? (IslBound){was.lower.key, ISL_AFTER} : was.lower;
	}
}

/* One side of a box, with float keys.  Returns false if a bound is not a number. */
bool
box_set_floats(IslInterval *side, double lower, double upper)
{
	*side = (IslInterval){{float_to_key(lower), ISL_BEFORE}, {float_to_key(upper), ISL_AFTER}};
	return !isnan(lower) && !isnan(upper);
}

/* The boxes for an AND.  Single boxes are cut down to one; otherwise, the fewest will do. */
IntervalSet *
boxes_for_all(KeyType *type, int ndims, List *sets)
{
	IslEnv		 env = key_env(type);
	IntervalSet *result = linitial(sets);
	ListCell	*cell;

	for_each_from(cell, sets, 1)
	{
		IntervalSet *set = lfirst(cell);

		if (set->count < result->count)
			result = set;
		for (int i = 0; set->count == 1 && result->count == 1 && i < ndims; i++)
		{
			if (isl_compare_bounds(&env, &set->items[i].lower, &result->items[i].lower) > 0)
				result->items[i].lower = set->items[i].lower;
			if (isl_compare_bounds(&env, &set->items[i].upper, &result->items[i].upper) < 0)
				result->items[i].upper = set->items[i].upper;
		}
	}
	return result;
}

/* The boxes for an OR. */
IntervalSet *
boxes_for_any(int ndims, List *sets)
{
	IntervalSet *result = intervals_concatenate(sets, ndims);

	result->exact = false;
	return result;
}
