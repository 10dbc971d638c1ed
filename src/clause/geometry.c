/*-------------------------------------------------------------------------
 *
 * geometry.c
 *	  The built-in points, boxes, circles and polygons, by their bounding boxes.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/geo_decls.h"
#include "utils/lsyscache.h"

#include "clause/leaf.h"
#include "keys/boxes.h"

/* The operators allow an EPSILON at each of a few steps, and their arithmetic rounds. */
#define ABSOLUTE_MARGIN (4 * EPSILON)
#define RELATIVE_MARGIN 1e-12

/* The bits of a term's variant. */
#define INSIDE_OUT 1 /* this shape is to lie within the other */
#define MEASURED   2 /* a distance is computed */

/* What the first argument does to the second.  A point that is contained is overlapped. */
static const struct
{
	Oid			function;
	BoxRelation relation;
} predicates[] = {{F_BOX_OVERLAP, BOX_OVERLAPS},
				  {F_BOX_CONTAIN, BOX_CONTAINS},
				  {F_BOX_CONTAINED, BOX_WITHIN},
				  {F_BOX_CONTAIN_PT, BOX_OVERLAPS},
				  {F_ON_PB, BOX_OVERLAPS},
				  {F_BOX_SAME, BOX_OVERLAPS},
				  {F_CIRCLE_OVERLAP, BOX_OVERLAPS},
				  {F_CIRCLE_CONTAIN, BOX_CONTAINS},
				  {F_CIRCLE_CONTAINED, BOX_WITHIN},
				  {F_CIRCLE_CONTAIN_PT, BOX_OVERLAPS},
				  {F_PT_CONTAINED_CIRCLE, BOX_OVERLAPS},
				  {F_CIRCLE_SAME, BOX_OVERLAPS},
				  {F_POLY_OVERLAP, BOX_OVERLAPS},
				  {F_POLY_CONTAIN, BOX_CONTAINS},
				  {F_POLY_CONTAINED, BOX_WITHIN},
				  {F_POLY_CONTAIN_PT, BOX_OVERLAPS},
				  {F_PT_CONTAINED_POLY, BOX_OVERLAPS},
				  {F_POLY_SAME, BOX_OVERLAPS},
				  {F_POINT_EQ, BOX_OVERLAPS}};

/* None of these is less than the gap between the two bounding boxes. */
static const Oid distances[] = {F_POINT_DISTANCE, F_BOX_DISTANCE, F_CIRCLE_DISTANCE,
								F_POLY_DISTANCE,  F_DIST_PB,	  F_DIST_BP,
								F_DIST_PC,		  F_DIST_CPOINT,  F_DIST_PPOLY,
								F_DIST_POLYP,	  F_DIST_CPOLY,	  F_DIST_POLYC};

static bool
point_is_finite(const Point *point)
{
	return isfinite(point->x) && isfinite(point->y);
}

/*
 * Returns false for a shape of which the operators may say anything: one with a negative radius,
 * or a coordinate that is not finite.  A box may be infinite where it is only compared.
 */
static bool
find_bounds(Oid type, Datum value, uint32 variant, BOX *bounds)
{
	if (type == BOXOID)
	{
		*bounds = *DatumGetBoxP(value);
		if (!(variant & MEASURED))
			return true;
	}
	else if (type == POINTOID)
		bounds->low = bounds->high = *DatumGetPointP(value);
	else if (type == CIRCLEOID)
	{
		const CIRCLE *circle = DatumGetCircleP(value);

		if (circle->radius < 0)
			return false;
		bounds->low = (Point){circle->center.x - circle->radius, circle->center.y - circle->radius};
		bounds->high =
			(Point){circle->center.x + circle->radius, circle->center.y + circle->radius};
	}
	else
		*bounds = DatumGetPolygonP(value)->boundbox;
	return point_is_finite(&bounds->low) && point_is_finite(&bounds->high);
}

/* Move the sides of some bounds outward by a distance, and then by a margin for rounding. */
static bool
set_side(IslInterval *side, double low, double high, double distance, double margin)
{
	double size = Max(isinf(low) ? 0 : fabs(low), isinf(high) ? 0 : fabs(high)) + fabs(distance);

	distance += margin * (ABSOLUTE_MARGIN + RELATIVE_MARGIN * size);
	return box_set_floats(side, low - distance, high + distance);
}

/*
 * The box of a shape, or of what is within a distance of it.  The margin is always to the
 * advantage of a match, so a box that is turned inside out shrinks by it.
 */
static bool
make_box(Oid type, Datum value, double distance, uint32 variant, IslInterval *box)
{
	double margin = (variant & INSIDE_OUT) ? -1 : 1;
	BOX	   bounds;

	if (!find_bounds(type, value, variant, &bounds) ||
		!set_side(&box[0], bounds.low.x, bounds.high.x, distance, margin) ||
		!set_side(&box[1], bounds.low.y, bounds.high.y, distance, margin))
		return false;
	if (variant & INSIDE_OUT)
		box_turn_inside_out(box, 2);
	return true;
}

static bool
prepare(TermType *type, KeyPool *pool)
{
	type->key = key_pool_get(pool, FLOAT8OID, InvalidOid);
	type->ndims = 2;
	return true;
}

static void
read_box(const TermType *type, Datum value, RowKeys *keys)
{
	keys->box = palloc(sizeof(IslInterval) * 2);
	if (!make_box(type->type, value, 0, type->variant, keys->box))
		keys->state = KEYS_UNKNOWN;
}

static const TermKind shape_term = {FORM_BOX, prepare, read_box, NULL};

static Restriction *
offer(Leaf *leaf, const Call *call, BoxRelation relation, uint32 variant)
{
	TermType *type =
		term_type_get(leaf->pool, &shape_term, getBaseType(exprType((Node *) call->operand)),
					  InvalidOid, variant | (relation == BOX_WITHIN ? INSIDE_OUT : 0));
	Restriction *restriction = leaf_offer(leaf, &geometry_clause, call, type);

	restriction->strategy = relation;
	restriction->value_type = getBaseType(call->value_type);
	return restriction;
}

static void
recognise(Leaf *leaf)
{
	Call distance = leaf_bounded_call(leaf);

	for (size_t i = 0; i < lengthof(predicates); i++)
	{
		if (predicates[i].function == leaf->call.function)
			offer(leaf, &leaf->call,
				  box_relation_for_row(predicates[i].relation, leaf->call.commuted), 0);
	}
	for (size_t i = 0; i < lengthof(distances); i++)
	{
		if (distances[i] == distance.function)
			offer(leaf, &distance, BOX_OVERLAPS, MEASURED)->extra = leaf->call.value;
	}
}

static IntervalSet *
keys(Restriction *restriction, Datum value, Datum extra)
{
	IntervalSet *set = boxes_one(2);
	double		 distance = restriction->extra ? DatumGetFloat8(extra) : 0;
	uint32		 variant = (restriction->extra ? MEASURED : 0) |
					 (restriction->strategy == BOX_CONTAINS ? INSIDE_OUT : 0);

	if (!isfinite(distance) ||
		!make_box(restriction->value_type, value, Max(distance, 0), variant, set->items))
		return NULL;
	return set;
}

const ClauseKind geometry_clause = {.recognise = recognise, .keys = keys, .term_kind = &shape_term};
