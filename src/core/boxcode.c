/*-------------------------------------------------------------------------
 *
 * boxcode.c
 *	  Turning boxes into the coordinates that a box tree holds.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/boxcode.h"
#include "core/scale.h"

/*
 * A gap of a scale gets a new tick when it has taken one bound for every so many items of the
 * tree.  Then ticks grow with the logarithm of the tree's size, and last in any order of arrival.
 */
#define ITEMS_PER_SPACING 2048

/* Round a bound.  A prefix that is the whole key is as good as a tick. */
static inline IslReading
read_bound(const IslSpace *space, const IslBoxTree *tree, int dim, const IslBound *bound)
{
	const IslRef *scales;

	if (!isl_bound_is_finite(bound))
	{
		uint64_t end = bound->side == ISL_BELOW_ALL ? 0 : UINT64_MAX;

		return (IslReading){end, end, false};
	}
	if (space->orders[dim].compare == NULL)
		return (IslReading){bound->key.prefix, bound->key.prefix, true};
	scales = tree->scales != 0 ? isl_deref(space->arena, tree->scales) : NULL;
	return isl_scale_read(space->arena, &space->orders[dim], scales != NULL ? scales[dim] : 0,
						  &bound->key);
}

/* The bound of an item's box that gives a coordinate. */
static inline const IslBound *
item_bound(const IslInterval *box, int coord)
{
	return coord % 2 == 0 ? &box[coord / 2].lower : &box[coord / 2].upper;
}

/* Round a bound outward.  An open one that is on a tick is the next code inward. */
static inline int64_t
item_coord(int coord, const IslBound *bound, IslReading reading)
{
	if (coord % 2 == 0)
		return isl_box_coord(reading.down + (reading.on_tick && bound->side == ISL_AFTER));
	return ~isl_box_coord(reading.up - (reading.on_tick && bound->side == ISL_BEFORE));
}

void
isl_box_encode(const IslSpace *space, const IslBoxTree *tree, const IslInterval *box,
			   int64_t *point)
{
	for (int coord = 0; coord < 2 * space->ndims; coord++)
	{
		const IslBound *bound = item_bound(box, coord);

		point[coord] = item_coord(coord, bound, read_bound(space, tree, coord / 2, bound));
	}
}

bool
isl_box_encode_new(const IslSpace *space, IslBoxTree *tree, const IslInterval *box, int64_t *point)
{
	for (int coord = 0; coord < 2 * space->ndims; coord++)
	{
		const IslBound *bound = item_bound(box, coord);
		const IslOrder *order = &space->orders[coord / 2];
		IslReading		reading;

		if (order->compare == NULL || !isl_bound_is_finite(bound) ||
			(tree->scales == 0 && tree->nitems < ISL_UNSCALED_ITEMS))
			reading = read_bound(space, tree, coord / 2, bound);
		else
		{
			IslRef *scales = isl_box_make_scales(space, tree);

			if (scales == NULL ||
				!isl_scale_note(space->arena, order, &scales[coord / 2], &bound->key,
								tree->nitems / ITEMS_PER_SPACING, &reading))
				return false;
		}
		point[coord] = item_coord(coord, bound, reading);
	}
	return true;
}

/* Are the two bounds the very same key, so that one reading does for both? */
static inline bool
is_one_key(const IslInterval *interval)
{
	const IslKey *lower = &interval->lower.key;
	const IslKey *upper = &interval->upper.key;

	return isl_bound_is_finite(&interval->lower) && isl_bound_is_finite(&interval->upper) &&
		   lower->prefix == upper->prefix && lower->data == upper->data &&
		   lower->size == upper->size;
}

void
isl_box_encode_query(const IslSpace *space, const IslBoxTree *tree, const IslInterval *box,
					 int64_t *limits)
{
	for (int dim = 0; dim < space->ndims; dim++)
	{
		IslReading reading = read_bound(space, tree, dim, &box[dim].upper);

		limits[2 * dim] = isl_box_coord(reading.down);
		if (space->orders[dim].compare == NULL || !is_one_key(&box[dim]))
			reading = read_bound(space, tree, dim, &box[dim].lower);
		limits[2 * dim + 1] = ~isl_box_coord(reading.up);
	}
}

IslRef *
isl_box_make_scales(const IslSpace *space, IslBoxTree *tree)
{
	size_t bytes = space->ndims * sizeof(IslRef);

	if (tree->scales == 0)
	{
		tree->scales = isl_alloc(space->arena, bytes);
		if (tree->scales == 0)
			return NULL;
		memset(isl_deref(space->arena, tree->scales), 0, bytes);
	}
	return isl_deref(space->arena, tree->scales);
}

void
isl_box_free_scales(IslArena *arena, IslBoxTree *tree, int ndims)
{
	if (tree->scales == 0)
		return;
	for (int dim = 0; dim < ndims; dim++)
		isl_scale_free(arena, ((const IslRef *) isl_deref(arena, tree->scales))[dim]);
	isl_free(arena, tree->scales, ndims * sizeof(IslRef));
	tree->scales = 0;
}
