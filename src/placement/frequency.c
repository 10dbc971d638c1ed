/*-------------------------------------------------------------------------
 *
 * frequency.c
 *	  How many of a column's values have a token, going by its statistics.
 *
 * The server counts the commonest elements of arrays and words of tsvectors.  For other types, its
 * histogram and common values are a sample of the column, whose tokens we count.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_statistic.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "placement/frequency.h"
#include "placement/selectivity.h"

typedef struct TokenFrequency
{
	Token  token;
	int	   counted_in; /* the last value of the sample that had it */
	double share;
} TokenFrequency;

typedef struct TokenStatistics
{
	AttrNumber		column;
	const TermType *type;
	HTAB		   *frequencies; /* NULL if the column was never analysed */
	int				nvalues;
} TokenStatistics;

/* A sample of long texts has more n-grams than a cache should hold. */
#define MAX_TOKENS 16384

static void
count_token(TokenStatistics *stats, Token token, double share)
{
	bool			found;
	TokenFrequency *frequency = hash_search(
		stats->frequencies, &token,
		hash_get_num_entries(stats->frequencies) < MAX_TOKENS ? HASH_ENTER : HASH_FIND, &found);

	if (frequency == NULL || (found && frequency->counted_in == stats->nvalues))
		return;
	*frequency = (TokenFrequency){token, stats->nvalues, share + (found ? frequency->share : 0)};
}

static bool
count_elements(TokenStatistics *stats, HeapTuple tuple)
{
	const TermType *type = stats->type;
	AttStatsSlot	slot;

	if (type->kind->element_token == NULL ||
		!get_attstatsslot(&slot, tuple, STATISTIC_KIND_MCELEM, InvalidOid,
						  ATTSTATSSLOT_VALUES | ATTSTATSSLOT_NUMBERS))
		return false;
	for (int i = 0; i < slot.nvalues; i++)
		count_token(stats, type->kind->element_token(type, slot.valuetype, slot.values[i]),
					slot.numbers[i]);
	free_attstatsslot(&slot);
	return true;
}

static void
count_sample(TokenStatistics *stats, HeapTuple tuple, int kind)
{
	bool		 common = kind == STATISTIC_KIND_MCV;
	AttStatsSlot slot;

	if (!get_attstatsslot(&slot, tuple, kind, InvalidOid,
						  ATTSTATSSLOT_VALUES | (common ? ATTSTATSSLOT_NUMBERS : 0)))
		return;
	for (int i = 0; i < slot.nvalues; i++, stats->nvalues++)
	{
		RowKeys keys = {.state = KEYS_KNOWN};

		stats->type->kind->read(stats->type, slot.values[i], &keys);
		for (int j = 0; keys.state == KEYS_KNOWN && j < keys.tokens->count; j++)
			count_token(stats, keys.tokens->items[j],
						common ? slot.numbers[i] : 1.0 / slot.nvalues);
	}
	free_attstatsslot(&slot);
}

static TokenStatistics *
read_statistics(TemplateCache *cache, Relation table, const Term *term)
{
	TokenStatistics *stats = MemoryContextAlloc(cache->cache.context, sizeof(TokenStatistics));
	HeapTuple		 tuple = column_statistics(table, term->column);

	*stats = (TokenStatistics){term->column, term->type, NULL, 0};
	if (!HeapTupleIsValid(tuple))
		return stats;
	stats->frequencies = create_hash_table("islist tokens", 256, sizeof(Token),
										   sizeof(TokenFrequency), cache->cache.context);
	if (!count_elements(stats, tuple))
	{
		count_sample(stats, tuple, STATISTIC_KIND_MCV);
		count_sample(stats, tuple, STATISTIC_KIND_HISTOGRAM);
	}
	ReleaseSysCache(tuple);
	return stats;
}

static const TokenStatistics *
get_statistics(TemplateCache *cache, Relation table, const Term *term)
{
	TokenStatistics *stats;
	MemoryContext	 caller;
	ListCell		*cell;

	foreach(cell, cache->token_statistics)
	{
		stats = lfirst(cell);
		if (stats->column == term->column && stats->type == term->type)
			return stats;
	}
	stats = read_statistics(cache, table, term);
	caller = MemoryContextSwitchTo(cache->cache.context);
	cache->token_statistics = lappend(cache->token_statistics, stats);
	MemoryContextSwitchTo(caller);
	return stats;
}

/* Add to "shares" what is known of each token.  Nothing is, unless the term is a column. */
void
estimate_token_shares(TemplateCache *cache, Relation table, const Term *term,
					  const TokenQuery *query, double *shares)
{
	HTAB *frequencies = term->column ? get_statistics(cache, table, term)->frequencies : NULL;

	for (int i = 0; frequencies != NULL && i < query->count; i++)
	{
		const TokenFrequency *known = hash_search(frequencies, &query->tokens[i], HASH_FIND, NULL);

		if (known != NULL)
			shares[i] += known->share;
	}
}
