/*-------------------------------------------------------------------------
 *
 * selectivity.c
 *	  The share of a table's rows whose term lies in a set of keys.
 *
 * The planner's estimators want a query, and take microseconds.  We need an estimate for each
 * of a million rules, so we read a column's statistics once, as keys.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/selfuncs.h"
#include "utils/syscache.h"

#include "condition/expression.h"
#include "core/search.h"
#include "placement/selectivity.h"

/* Without statistics.  Unlike the planner, we take a range to be wider than a point. */
#define DEFAULT_POINT	  DEFAULT_EQ_SEL
#define DEFAULT_BOUNDED	  0.02
#define DEFAULT_ONE_SIDED DEFAULT_INEQ_SEL
#define DEFAULT_BOOLEAN	  0.5

typedef struct Sample
{
	IslBound bound;		/* just before the value */
	double	 frequency; /* of this value and those before it, if it is a common one */
} Sample;

typedef struct Samples
{
	int		count;
	Sample *items; /* in order */
} Samples;

typedef struct ColumnStatistics
{
	AttrNumber column;
	KeyType	  *key;
	bool	   known;
	double	   nulls;
	double	   uncommon;	  /* the share of rows with none of the common values */
	double	   each_uncommon; /* the share with any one other value */
	Samples	   common;
	Samples	   histogram;
} ColumnStatistics;

static int
compare_samples(const void *a, const void *b, void *env)
{
	return isl_compare_bounds(env, &((const Sample *) a)->bound, &((const Sample *) b)->bound);
}

/* Sorting also makes a histogram of some use under another collation than its own. */
static Samples
read_samples(HeapTuple tuple, int kind, KeyType *key)
{
	bool		 common = kind == STATISTIC_KIND_MCV;
	IslEnv		 env = key_env(key);
	Samples		 samples = {0, NULL};
	AttStatsSlot slot;

	if (!get_attstatsslot(&slot, tuple, kind, InvalidOid,
						  ATTSTATSSLOT_VALUES | (common ? ATTSTATSSLOT_NUMBERS : 0)))
		return samples;

	samples = (Samples){slot.nvalues, palloc(sizeof(Sample) * slot.nvalues)};
	for (int i = 0; i < samples.count; i++)
		samples.items[i] = (Sample){{key_from_datum(key, slot.values[i]), ISL_BEFORE},
									common ? slot.numbers[i] : 0};
	qsort_arg(samples.items, samples.count, sizeof(Sample), compare_samples, &env);
	for (int i = 1; i < samples.count; i++)
		samples.items[i].frequency += samples.items[i - 1].frequency;
	return samples;
}

static double
frequency_before(const Samples *samples, int count)
{
	return count > 0 ? samples->items[count - 1].frequency : 0;
}

/* A column's row of pg_statistic, to be released to the system cache, or NULL. */
HeapTuple
column_statistics(Relation table, AttrNumber column)
{
	return SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(RelationGetRelid(table)),
						   Int16GetDatum(column),
						   BoolGetDatum(table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE));
}

static void
read_statistics(ColumnStatistics *stats, Relation table)
{
	HeapTuple tuple = column_statistics(table, stats->column);
	double	  distinct;

	if (!HeapTupleIsValid(tuple))
		return;
	stats->known = true;
	stats->nulls = ((Form_pg_statistic) GETSTRUCT(tuple))->stanullfrac;
	distinct = ((Form_pg_statistic) GETSTRUCT(tuple))->stadistinct;
	if (stats->key)
	{
		stats->common = read_samples(tuple, STATISTIC_KIND_MCV, stats->key);
		stats->histogram = read_samples(tuple, STATISTIC_KIND_HISTOGRAM, stats->key);
	}
	ReleaseSysCache(tuple);

	if (distinct <= 0)
		distinct = distinct < 0 ? -distinct * table->rd_rel->reltuples : DEFAULT_NUM_DISTINCT;
	stats->uncommon =
		Max(1 - stats->nulls - frequency_before(&stats->common, stats->common.count), 0);
	stats->each_uncommon = stats->uncommon / Max(distinct - stats->common.count, 1);
}

/* The key type may be NULL, if only the share of nulls is wanted. */
static const ColumnStatistics *
get_statistics(TemplateCache *cache, Relation table, AttrNumber column, KeyType *key)
{
	ColumnStatistics *stats;
	MemoryContext	  caller;
	ListCell		 *cell;

	foreach(cell, cache->statistics)
	{
		stats = lfirst(cell);
		if (stats->column == column && stats->key == key)
			return stats;
	}

	caller = MemoryContextSwitchTo(cache->cache.context);
	stats = palloc0(sizeof(ColumnStatistics));
	stats->column = column;
	stats->key = key;
	read_statistics(stats, table);
	cache->statistics = lappend(cache->statistics, stats);
	MemoryContextSwitchTo(caller);
	return stats;
}

static int
count_below(KeyType *key, const Samples *samples, const IslBound *bound)
{
	IslEnv env = key_env(key);
	int	   low = 0;
	int	   high = samples->count;

	while (low < high)
	{
		int middle = low + (high - low) / 2;

		if (isl_compare_bounds(&env, &samples->items[middle].bound, bound) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static double
key_as_number(const KeyType *type, const IslKey *key)
{
	return type->kind == KEY_FLOAT ? key_to_float(key) : (double) key_to_integer(key);
}

/* The share of the histogram that lies below a cut. */
static double
histogram_position(KeyType *key, const Samples *histogram, const IslBound *bound)
{
	int	   below = count_below(key, histogram, bound);
	double from;
	double within;

	if (below == 0 || below == histogram->count)
		return below > 0;
	from = key_as_number(key, &histogram->items[below - 1].bound.key);
	within = (key_as_number(key, &bound->key) - from) /
			 (key_as_number(key, &histogram->items[below].bound.key) - from);
	if (!isfinite(within) || within < 0 || within > 1)
		within = 0.5;
	return (below - 1 + within) / (histogram->count - 1);
}

static double
default_selectivity(KeyType *key, const IslInterval *interval)
{
	int open_ends =
		(interval->lower.side == ISL_BELOW_ALL) + (interval->upper.side == ISL_ABOVE_ALL);

	if (key->type == BOOLOID || open_ends == 2)
		return open_ends == 2 ? 1 : DEFAULT_BOOLEAN;
	if (open_ends == 1)
		return DEFAULT_ONE_SIDED;
	return interval_is_point(key, interval) ? DEFAULT_POINT : DEFAULT_BOUNDED;
}

static double
interval_selectivity(const ColumnStatistics *stats, const IslInterval *interval)
{
	KeyType *key = stats->key;
	double	 common =
		frequency_before(&stats->common, count_below(key, &stats->common, &interval->upper)) -
		frequency_before(&stats->common, count_below(key, &stats->common, &interval->lower));
	double share;

	if (interval_is_point(key, interval))
		return common > 0 ? common : stats->each_uncommon;
	if (stats->histogram.count < 2)
		share = default_selectivity(key, interval);
	else
		share = histogram_position(key, &stats->histogram, &interval->upper) -
				histogram_position(key, &stats->histogram, &interval->lower);
	return common + Max(share * stats->uncommon, stats->each_uncommon);
}

static double
null_test_selectivity(TemplateCache *cache, Relation table, const NullTest *test,
					  const IntervalSet *set)
{
	Expr  *arg = strip_labels(test->arg);
	double nulls = DEFAULT_UNK_SEL;

	if (IsA(arg, Var))
	{
		const ColumnStatistics *stats = get_statistics(cache, table, ((Var *) arg)->varattno, NULL);

		if (stats->known)
			nulls = stats->nulls;
	}
	if (set->count > 1)
		return 1;
	return (key_to_integer(&set->items[0].lower.key) != 0) == (test->nulltesttype == IS_NULL)
			   ? nulls
			   : 1 - nulls;
}

/* Never zero, so that a product of several still tells them apart. */
double
estimate_selectivity(TemplateCache *cache, Relation table, const Term *term, const IntervalSet *set)
{
	const ColumnStatistics *stats = NULL;
	double					total = 0;

	if (term_form(term) == FORM_TOKENS)
		total = set->share;
	else if (term_form(term) == FORM_BOX)
		total = set->count * pow(DEFAULT_BOUNDED, term->type->ndims);
	else if (IsA(term->expr, NullTest))
		total = null_test_selectivity(cache, table, (NullTest *) term->expr, set);
	else
	{
		if (term->column != InvalidAttrNumber)
			stats = get_statistics(cache, table, term->column, term->type->key);
		for (int i = 0; i < set->count; i++)
			total += stats && stats->known ? interval_selectivity(stats, &set->items[i])
										   : default_selectivity(term->type->key, &set->items[i]);

		/* With no statistics, "<>" is two one-sided intervals. */
		if (!(stats && stats->known) && set->count > 1 &&
			set->items[0].lower.side == ISL_BELOW_ALL &&
			set->items[set->count - 1].upper.side == ISL_ABOVE_ALL)
			total = 1 - DEFAULT_POINT;
	}
	return Min(Max(total, 1e-12), 1);
}
