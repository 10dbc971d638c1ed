/*-------------------------------------------------------------------------
 *
 * range.c
 *	  Range and multirange columns that overlap, contain or lie within a constant.
 *
 * A range is a box in one dimension, and a multirange the box from its first bound to its last.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/multirangetypes.h"
#include "utils/rangetypes.h"

#include "clause/leaf.h"
#include "keys/boxes.h"

/* What the first argument does to the second. */
static const struct
{
	Oid			function;
	BoxRelation relation;
	bool		has_element; /* is what is contained not a range? */
} functions[] = {{F_RANGE_OVERLAPS, BOX_OVERLAPS, false},
				 {F_RANGE_OVERLAPS_MULTIRANGE, BOX_OVERLAPS, false},
				 {F_MULTIRANGE_OVERLAPS_RANGE, BOX_OVERLAPS, false},
				 {F_MULTIRANGE_OVERLAPS_MULTIRANGE, BOX_OVERLAPS, false},
				 {F_RANGE_CONTAINS, BOX_CONTAINS, false},
				 {F_RANGE_CONTAINS_MULTIRANGE, BOX_CONTAINS, false},
				 {F_MULTIRANGE_CONTAINS_RANGE, BOX_CONTAINS, false},
				 {F_MULTIRANGE_CONTAINS_MULTIRANGE, BOX_CONTAINS, false},
				 {F_RANGE_CONTAINS_ELEM, BOX_CONTAINS, true},
				 {F_MULTIRANGE_CONTAINS_ELEM, BOX_CONTAINS, true},
				 {F_RANGE_CONTAINED_BY, BOX_WITHIN, false},
				 {F_RANGE_CONTAINED_BY_MULTIRANGE, BOX_WITHIN, false},
				 {F_MULTIRANGE_CONTAINED_BY_RANGE, BOX_WITHIN, false},
				 {F_MULTIRANGE_CONTAINED_BY_MULTIRANGE, BOX_WITHIN, false},
				 {F_ELEM_CONTAINED_BY_RANGE, BOX_WITHIN, true},
				 {F_ELEM_CONTAINED_BY_MULTIRANGE, BOX_WITHIN, true}};

/* The strategy for a constant that is an element; for others it is a BoxRelation. */
#define CONTAINS_ELEMENT (-1)

/*
 * The closed interval for some bounds.  An integer that is left out at the top is stepped back
 * from, so that neighbours like [1,2) and [2,3) do not meet.  That keeps the order among bounds.
 */
static IslInterval
bounds_to_interval(KeyType *key, const RangeBound *lower, const RangeBound *upper)
{
	IslInterval interval = {
		lower->infinite ? BOUND_BELOW_ALL : key_cut(key, lower->val, ISL_BEFORE),
		upper->infinite ? BOUND_ABOVE_ALL : key_cut(key, upper->val, ISL_AFTER)};

	if (key->kind == KEY_INTEGER && !upper->infinite && !upper->inclusive &&
		integer_has_predecessor(key, key_to_integer(&interval.upper.key)))
		interval.upper.key.prefix--;
	return interval;
}

/* From the first bound of a range or multirange to its last.  Returns false if it is empty. */
static bool
find_extent(const TermType *type, bool is_multirange, Datum value, IslInterval *extent)
{
	TypeCacheEntry *range = type->state;
	RangeBound		lower;
	RangeBound		upper;
	bool			empty;

	if (!is_multirange)
		range_deserialize(range, DatumGetRangeTypeP(value), &lower, &upper, &empty);
	else
	{
		const MultirangeType *ranges = DatumGetMultirangeTypeP(value);
		RangeBound			  inner;

		if (MultirangeIsEmpty(ranges))
			return false;
		multirange_get_bounds(range, ranges, 0, &lower, &inner);
		multirange_get_bounds(range, ranges, ranges->rangeCount - 1, &inner, &upper);
		empty = false;
	}
	if (!empty)
		*extent = bounds_to_interval(type->key, &lower, &upper);
	return !empty;
}

/* A variant says whether rows are turned inside out. */
static bool
prepare(TermType *type, KeyPool *pool)
{
	type->key = key_of_range(pool, type->type);
	type->state = lookup_type_cache(
		type_is_multirange(type->type) ? get_multirange_range(type->type) : type->type,
		TYPECACHE_RANGE_INFO);
	return type->key != NULL && type->key->custom == NULL;
}

/* An empty range overlaps nothing, contains nothing that has a box, and is within everything. */
static void
read_extent(const TermType *type, Datum value, RowKeys *keys)
{
	keys->box = palloc(sizeof(IslInterval));
	if (!find_extent(type, type->type != ((TypeCacheEntry *) type->state)->type_id, value,
					 keys->box))
		keys->state = type->variant ? KEYS_UNKNOWN : KEYS_NONE;
	else if (type->variant)
		box_turn_inside_out(keys->box, 1);
}

static const TermKind range_term = {FORM_BOX, prepare, read_extent, NULL};

static void
recognise(Leaf *leaf)
{
	const Call *call = &leaf->call;

	for (size_t i = 0; i < lengthof(functions); i++)
	{
		BoxRelation relation = box_relation_for_row(functions[i].relation, call->commuted);
		TermType   *type;

		if (functions[i].function != call->function ||
			(functions[i].has_element && relation == BOX_WITHIN))
			continue;
		type = term_type_get(leaf->pool, &range_term, getBaseType(exprType((Node *) call->operand)),
							 InvalidOid, relation == BOX_WITHIN);
		leaf_offer(leaf, &range_clause, call, type)->strategy =
			functions[i].has_element ? CONTAINS_ELEMENT : (int) relation;
	}
}

/* What overlaps a multirange overlaps one of its ranges. */
static IntervalSet *
box_for_each_range(const TermType *type, const MultirangeType *ranges)
{
	IntervalSet *set = intervals_allocate((int) ranges->rangeCount);

	set->exact = false;
	for (; set->count < (int) ranges->rangeCount; set->count++)
	{
		RangeBound lower;
		RangeBound upper;

		multirange_get_bounds(type->state, ranges, set->count, &lower, &upper);
		set->items[set->count] = bounds_to_interval(type->key, &lower, &upper);
	}
	return set;
}

static IntervalSet *
keys(Restriction *restriction, Datum value, Datum extra)
{
	const TermType *type = restriction->type;
	IntervalSet	   *set = boxes_one(1);
	bool			is_multirange;

	if (restriction->strategy == CONTAINS_ELEMENT)
	{
		set->items[0] = (IslInterval){key_cut(type->key, value, ISL_BEFORE),
									  key_cut(type->key, value, ISL_AFTER)};
		return set;
	}

	is_multirange = type_is_multirange(getBaseType(restriction->value_type));
	if (is_multirange && restriction->strategy == BOX_OVERLAPS)
		return box_for_each_range(type, DatumGetMultirangeTypeP(value));
	if (!find_extent(type, is_multirange, value, set->items))
		return restriction->strategy == BOX_OVERLAPS ? intervals_none() : NULL;
	if (restriction->strategy == BOX_CONTAINS)
		box_turn_inside_out(set->items, 1);
	return set;
}

const ClauseKind range_clause = {.recognise = recognise, .keys = keys, .term_kind = &range_term};
