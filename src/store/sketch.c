/*-------------------------------------------------------------------------
 *
 * sketch.c
 *	  How many of a store's rules speak of each token.
 *
 * Where the table has no statistics, this is what keeps a rule from being filed under the tag that
 * is in every rule.  It is a count-min sketch that grows with the rules: each token has two
 * counters, which it shares with others, and the lesser is the estimate.  Nothing is taken off when
 * a rule goes, but all counts are halved whenever the sketch doubles.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "store/sketch.h"

#define MIN_COUNTERS 64
#define MAX_COUNTERS (1 << 20)

/* The mean count at which the sketch doubles. */
#define MAX_LOAD 16

/* So that the first few rules do not make each token look common. */
#define PRIOR_RULES 200

static inline uint32 *
counter(const StoreMap *map, Token token, int which)
{
	const TokenSketch *sketch = &map->store->sketch;

	return map_get(map, uint32, sketch->counters) +
		   (murmurhash32(token + which * 0x9E3779B9U) & (sketch->size - 1));
}

/* Without the memory, we carry on with what there is. */
static void
grow(StoreMap *map, TokenSketch *sketch)
{
	uint32	size = Max(sketch->size * 2, MIN_COUNTERS);
	IslRef	ref = isl_alloc(&map->arena, sizeof(uint32) * size);
	uint32 *counters;

	if (ref == 0)
		return;
	counters = map_get(map, uint32, ref);
	for (uint32 i = 0; i < size; i++)
		counters[i] =
			sketch->size > 0 ? map_get(map, uint32, sketch->counters)[i % sketch->size] / 2 : 0;
	if (sketch->size > 0)
		isl_free(&map->arena, sketch->counters, sizeof(uint32) * sketch->size);
	*sketch = (TokenSketch){ref, size, sketch->total, sketch->rules / 2};
}

/* Count one more rule, with a list of tokens.  Needs the exclusive lock. */
void
sketch_add(StoreMap *map, List *tokens)
{
	TokenSketch *sketch = &map->store->sketch;
	ListCell	*cell;

	Assert(map_is_locked(map, LW_EXCLUSIVE));
	if (sketch->total >= (uint64) sketch->size * MAX_LOAD && sketch->size < MAX_COUNTERS)
		grow(map, sketch);
	foreach(cell, sketch->size > 0 ? tokens : NIL)
	{
		++*counter(map, lfirst_int(cell), 0);
		++*counter(map, lfirst_int(cell), 1);
		sketch->total += 2;
	}
	sketch->rules++;
}

/* Add to "shares" how many of the rules speak of each token.  Needs the lock. */
void
sketch_estimate(const StoreMap *map, const TokenQuery *query, double *shares)
{
	const TokenSketch *sketch = &map->store->sketch;

	Assert(map_is_locked(map, LW_SHARED));
	for (int i = 0; i < query->count; i++)
	{
		uint32 count = sketch->size > 0 ? Min(*counter(map, query->tokens[i], 0),
											  *counter(map, query->tokens[i], 1))
										: 0;

		shares[i] += (count + 1.0) / (double) (sketch->rules + PRIOR_RULES);
	}
}
