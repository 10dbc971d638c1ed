/*-------------------------------------------------------------------------
 *
 * within.c
 *	  A value within a constant range, multirange or network.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/multirangetypes.h"
#include "utils/rangetypes.h"

#include "clause/leaf.h"
#include "compat.h"

typedef enum Enclosure
{
	IN_RANGE,
	IN_MULTIRANGE,
	IN_NETWORK,
	STRICTLY_IN_NETWORK
} Enclosure;

/* The functions for "operand <@ value" and for "value @> operand". */
static const Oid functions[][2] = {
	[IN_RANGE] = {F_ELEM_CONTAINED_BY_RANGE, F_RANGE_CONTAINS_ELEM},
	[IN_MULTIRANGE] = {F_ELEM_CONTAINED_BY_MULTIRANGE, F_MULTIRANGE_CONTAINS_ELEM},
	[IN_NETWORK] = {F_NETWORK_SUBEQ, F_NETWORK_SUPEQ},
	[STRICTLY_IN_NETWORK] = {F_NETWORK_SUB, F_NETWORK_SUP}};

static void
recognise(Leaf *leaf)
{
	const Call *call = &leaf->call;

	for (int enclosure = 0; enclosure < (int) lengthof(functions); enclosure++)
	{
		KeyType *key;

		if (call->function != functions[enclosure][call->commuted])
			continue;
		key = enclosure == IN_RANGE || enclosure == IN_MULTIRANGE
				  ? key_of_range(leaf->pool, call->value_type)
				  : key_pool_get(leaf->pool, INETOID, InvalidOid);
		leaf_offer(leaf, &within_clause, call, value_type_get(leaf->pool, key))->strategy =
			enclosure;
	}
}

static IntervalSet *
range_keys(KeyType *key, const RangeType *range)
{
	RangeBound lower;
	RangeBound upper;
	bool	   empty;

	range_deserialize(lookup_type_cache(RangeTypeGetOid(range), TYPECACHE_RANGE_INFO), range,
					  &lower, &upper, &empty);
	if (empty)
		return intervals_none();
	return intervals_between(
		key,
		lower.infinite ? BOUND_BELOW_ALL
					   : key_cut(key, lower.val, lower.inclusive ? ISL_BEFORE : ISL_AFTER),
		upper.infinite ? BOUND_ABOVE_ALL
					   : key_cut(key, upper.val, upper.inclusive ? ISL_AFTER : ISL_BEFORE));
}

static IntervalSet *
multirange_keys(KeyType *key, const MultirangeType *multirange)
{
	TypeCacheEntry *type =
		lookup_type_cache(MultirangeTypeGetOid(multirange), TYPECACHE_MULTIRANGE_INFO);
	List *sets = NIL;

	for (int i = 0; i < (int) multirange->rangeCount; i++)
		sets = lappend(sets, range_keys(key, multirange_get_range(type->rngtype, multirange, i)));
	return intervals_union(key, sets);
}

/*
 * Addresses sort by network, then mask length, then host.  So a network is followed by its
 * own hosts, up to its broadcast address, and then by all that is strictly within it.
 */
static IntervalSet *
network_keys(KeyType *key, Datum network, bool strictly)
{
	IslBound lower = strictly
						 ? key_cut(key, DirectFunctionCall1(network_broadcast, network), ISL_AFTER)
						 : key_cut(key, network_scan_first(network), ISL_BEFORE);

	return intervals_between(key, lower, key_cut(key, network_scan_last(network), ISL_AFTER));
}

static IntervalSet *
keys(Restriction *restriction, Datum value, Datum extra)
{
	KeyType		*key = restriction->type->key;
	IntervalSet *set;

	if (restriction->strategy == IN_MULTIRANGE)
		return multirange_keys(key, DatumGetMultirangeTypeP(value));
	if (restriction->strategy != IN_RANGE)
		return network_keys(key, value, restriction->strategy == STRICTLY_IN_NETWORK);

	/* The server may take a clause that is true of all values to be true of null as well. */
	set = range_keys(key, DatumGetRangeTypeP(value));
	if (TRIVIAL_RANGES_IGNORE_NULL &&
		(restriction->negated ? set : intervals_complement(key, set))->count == 0)
		return NULL;
	return set;
}

const ClauseKind within_clause = {.recognise = recognise, .keys = keys};
