/*-------------------------------------------------------------------------
 *
 * mentions.c
 *	  How many of a store's rules speak of each token.
 *
 * Where the table has no statistics, this is what keeps a rule from being filed under the tag that
 * is in every rule.  It is a count-min sketch that grows with the rules: each token has two
 *counters, which it shares with others, and the lesser is the estimate.  Nothing is taken off when
 *a rule goes, but all counts are halved whenever the sketch doubles.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "store/mentions.h"

#define MIN_COUNTERS 64
#define MAX_COUNTERS (1 << 20)

/* The mean count at which the sketch doubles. */
#define MAX_LOAD 16

/* So that the first few rules do not make each token look common. */
#define PRIOR_RULES 200

static inline uint32 *
counter(const StoreMap *map, Token token, int which)
{
	const Mentions *mentions = &map->store->mentions;

	return map_get(map, uint32, mentions->counters) +
		   (murmurhash32(token + which * 0x9E3779B9U) & (mentions->size - 1));
}

/* Without the memory, we carry on with what there is. */
static void
grow(StoreMap *map, Mentions *mentions)
{
	uint32	size = Max(mentions->size * 2, MIN_COUNTERS);
	IslRef	ref = isl_alloc(&map->arena, sizeof(uint32) * size);
	uint32 *counters;

	if (ref == 0)
		return;
	counters = map_get(map, uint32, ref);
	for (uint32 i = 0; i < size; i++)
		counters[i] = mentions->size > 0
						  ? map_get(map, uint32, mentions->counters)[i % mentions->size] / 2
						  : 0;
	if (mentions->size > 0)
		isl_free(&map->arena, mentions->counters, sizeof(uint32) * mentions->size);
	*mentions = (Mentions){ref, size, mentions->total, mentions->rules / 2};
}

/* Count one more rule, with a list of tokens.  Needs the exclusive lock. */
void
mentions_add(StoreMap *map, List *tokens)
{
	Mentions *mentions = &map->store->mentions;
	ListCell *cell;

	Assert(map_is_locked(map, LW_EXCLUSIVE));
	if (mentions->total >= (uint64) mentions->size * MAX_LOAD && mentions->size < MAX_COUNTERS)
		grow(map, mentions);
	foreach(cell, mentions->size > 0 ? tokens : NIL)
	{
		++*counter(map, lfirst_int(cell), 0);
		++*counter(map, lfirst_int(cell), 1);
		mentions->total += 2;
	}
	mentions->rules++;
}

/* Add to "shares" how many of the rules speak of each token.  Needs the lock. */
void
mentions_estimate(const StoreMap *map, const TokenQuery *query, double *shares)
{
	const Mentions *mentions = &map->store->mentions;

	Assert(map_is_locked(map, LW_SHARED));
	for (int i = 0; i < query->count; i++)
	{
		uint32 count = mentions->size > 0 ? Min(*counter(map, query->tokens[i], 0),
												*counter(map, query->tokens[i], 1))
										  : 0;

		shares[i] += (count + 1.0) / (double) (mentions->rules + PRIOR_RULES);
	}
}
