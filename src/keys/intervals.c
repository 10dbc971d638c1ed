/*-------------------------------------------------------------------------
 *
 * intervals.c
 *	  Sets of keys, as sorted lists of intervals.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "core/search.h"
#include "keys/intervals.h"

/* An empty set, with room for so many items. */
IntervalSet *
intervals_allocate(int capacity)
{
	IntervalSet *set = palloc(offsetof(IntervalSet, items) + sizeof(IslInterval) * capacity);

	*set = (IntervalSet){.exact = true};
	return set;
}

static int
compare_bounds(KeyType *type, const IslBound *a, const IslBound *b)
{
	IslEnv env = key_env(type);

	return isl_compare_bounds(&env, a, b);
}

/*
 * Close an interval of integer keys on its first and last key.  Returns false if it has
 * none, like (1,2).  Intervals of other keys are left alone, but nothing is above NaN.
 */
bool
interval_tighten(const KeyType *type, IslInterval *interval)
{
	IslBound *lower = &interval->lower;
	IslBound *upper = &interval->upper;
	int64	  first;
	int64	  last;

	if (type->kind == KEY_FLOAT)
		return lower->side != ISL_AFTER || !isnan(key_to_float(&lower->key));
	if (type->kind != KEY_INTEGER)
		return true;
	if (lower->side == ISL_ABOVE_ALL || upper->side == ISL_BELOW_ALL)
		return false;

	first = lower->side == ISL_BELOW_ALL ? type->min : key_to_integer(&lower->key);
	last = upper->side == ISL_ABOVE_ALL ? type->max : key_to_integer(&upper->key);
	if ((lower->side == ISL_AFTER && first == PG_INT64_MAX) ||
		(upper->side == ISL_BEFORE && last == PG_INT64_MIN))
		return false;
	first = Max(first + (lower->side == ISL_AFTER), type->min);
	last = Min(last - (upper->side == ISL_BEFORE), type->max);

	*lower = (IslBound){integer_to_key(first), ISL_BEFORE};
	*upper = (IslBound){integer_to_key(last), ISL_AFTER};
	return first <= last;
}

static void
add_unless_empty(KeyType *type, IntervalSet *set, IslBound lower, IslBound upper)
{
	IslInterval tight = {lower, upper};

	if (compare_bounds(type, &lower, &upper) < 0 && interval_tighten(type, &tight))
		set->items[set->count++] = (IslInterval){lower, upper};
}

IntervalSet *
intervals_none(void)
{
	return intervals_allocate(0);
}

IntervalSet *
intervals_all(void)
{
	IntervalSet *set = intervals_allocate(1);

	set->items[set->count++] = (IslInterval){BOUND_BELOW_ALL, BOUND_ABOVE_ALL};
	return set;
}

IntervalSet *
intervals_between(KeyType *type, IslBound lower, IslBound upper)
{
	IntervalSet *set = intervals_allocate(1);

	add_unless_empty(type, set, lower, upper);
	return set;
}

IntervalSet *
intervals_point(KeyType *type, IslKey key)
{
	return intervals_between(type, (IslBound){key, ISL_BEFORE}, (IslBound){key, ISL_AFTER});
}

/* Takes the set at face value, and passes on its "exact". */
IntervalSet *
intervals_complement(KeyType *type, const IntervalSet *set)
{
	IntervalSet *result = intervals_allocate(set->count + 1);
	IslBound	 from = BOUND_BELOW_ALL;

	for (int i = 0; i < set->count; i++)
	{
		add_unless_empty(type, result, from, set->items[i].lower);
		from = set->items[i].upper;
	}
	add_unless_empty(type, result, from, BOUND_ABOVE_ALL);
	result->exact = set->exact;
	return result;
}

static int
compare_lower_bounds(const void *a, const void *b, void *type)
{
	CHECK_FOR_INTERRUPTS();
	return compare_bounds(type, &((const IslInterval *) a)->lower,
						  &((const IslInterval *) b)->lower);
}

/* The items of some sets, one after another.  Each member of a set takes "width" of them. */
IntervalSet *
intervals_concatenate(List *sets, int width)
{
	IntervalSet *result;
	ListCell	*cell;
	int			 total = 0;

	foreach(cell, sets)
		total += ((IntervalSet *) lfirst(cell))->count;
	result = intervals_allocate(total * width);

	foreach(cell, sets)
	{
		const IntervalSet *set = lfirst(cell);

		memcpy(&result->items[(Size) result->count * width], set->items,
			   sizeof(IslInterval) * set->count * width);
		result->count += set->count;
		result->exact &= set->exact;
	}
	return result;
}

IntervalSet *
intervals_union(KeyType *type, List *sets)
{
	IntervalSet *result = intervals_concatenate(sets, 1);
	int			 total = result->count;

	result->count = 0;
	qsort_arg(result->items, total, sizeof(IslInterval), compare_lower_bounds, type);

	for (int i = 0; i < total; i++)
	{
		const IslInterval *next = &result->items[i];
		IslBound *reach = result->count > 0 ? &result->items[result->count - 1].upper : NULL;

		if (reach == NULL || compare_bounds(type, &next->lower, reach) > 0)
			result->items[result->count++] = *next;
		else if (compare_bounds(type, &next->upper, reach) > 0)
			*reach = next->upper;
	}
	return result;
}

/* Single intervals are the usual case, and need no sorting. */
static IntervalSet *
intersect_singles(KeyType *type, List *sets)
{
	IslInterval	 common = {BOUND_BELOW_ALL, BOUND_ABOVE_ALL};
	bool		 exact = true;
	IntervalSet *result;
	ListCell	*cell;

	foreach(cell, sets)
	{
		const IntervalSet *set = lfirst(cell);

		if (set->count != 1)
			return NULL;
		if (compare_bounds(type, &set->items[0].lower, &common.lower) > 0)
			common.lower = set->items[0].lower;
		if (compare_bounds(type, &set->items[0].upper, &common.upper) < 0)
			common.upper = set->items[0].upper;
		exact &= set->exact;
	}
	result = intervals_between(type, common.lower, common.upper);
	result->exact = exact;
	return result;
}

IntervalSet *
intervals_intersection(KeyType *type, List *sets)
{
	IntervalSet *result = list_length(sets) == 1 ? linitial(sets) : intersect_singles(type, sets);
	List		*complements = NIL;
	ListCell	*cell;

	if (result != NULL)
		return result;
	foreach(cell, sets)
		complements = lappend(complements, intervals_complement(type, lfirst(cell)));
	return intervals_complement(type, intervals_union(type, complements));
}

/* Join runs of neighbours, if there are too many intervals. */
void
intervals_coarsen(IntervalSet *set, int max_count)
{
	int run = (set->count + max_count - 1) / max_count;
	int count = 0;

	if (run <= 1)
		return;
	for (int i = 0; i < set->count; i += run)
		set->items[count++] =
			(IslInterval){set->items[i].lower, set->items[Min(i + run, set->count) - 1].upper};
	set->count = count;
	set->exact = false;
}

bool
interval_is_point(KeyType *type, const IslInterval *interval)
{
	return interval->lower.side == ISL_BEFORE && interval->upper.side == ISL_AFTER &&
		   key_equal(type, &interval->lower.key, &interval->upper.key);
}

static const char *
bound_to_text(KeyType *type, const IslBound *bound)
{
	return bound->side == ISL_BELOW_ALL || bound->side == ISL_ABOVE_ALL
			   ? ""
			   : key_to_text(type, &bound->key);
}

/* In the notation of range types. */
char *
interval_to_text(KeyType *type, const IslInterval *interval)
{
	const IslBound *lower = &interval->lower;
	const IslBound *upper = &interval->upper;

	return psprintf("%c%s,%s%c", lower->side == ISL_BEFORE ? '[' : '(', bound_to_text(type, lower),
					bound_to_text(type, upper), upper->side == ISL_AFTER ? ']' : ')');
}
