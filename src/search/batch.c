/*-------------------------------------------------------------------------
 *
 * batch.c
 *	  Copying candidates out of the store, a batch at a time.
 *
 * Batches start no larger than the caller is likely to use, and end at a "stop" rule, so that the
 * cost follows the answer.  They grow, so that starting again does not add up.  A row that meets
 * the same sets as the one before, as each does where rules are unindexed, gets the same batch
 * again.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "search/alarms.h"
#include "search/batch.h"
#include "search/cache.h"
#include "search/cursors.h"
#include "search/probe.h"
#include "search/range.h"

#define FIRST_BATCH		256
#define MAX_ROW_BATCH	32768
#define MAX_RANGE_BATCH (1024 * 1024) /* starting again is costly for a range */
#define MAX_TAIL_BYTES	(64 * 1024 * 1024)

static void
note_alarm(Search *search, Candidate *candidate, const Entry *entry)
{
	const StoreMap *map = search->reader.map;

	candidate->included = search_includes(search, &entry->filings[0].item);
	candidate->match.is_true = true;
	if (entry->flags & ENTRY_NO_VALUES)
		return;
	candidate->match.alarm =
		search_cache_alarm(search, map_get(map, Blob, entry_alarm(entry).parts));
	candidate->match.per = search_cache_alarm(search, map_get(map, Blob, entry_alarm(entry).per));
}

/* "Last" is the entry of the previous candidate, if any.  Most rules are like the one before. */
static void
add_candidate(Search *search, const Entry *entry, const Filing *filing, const Entry *last)
{
	const StoreMap *map = search->reader.map;
	Candidate	   *candidate;

	if (unlikely(search->nbatch == search->max_batch))
	{
		int capacity = Max(search->max_batch * 2, 8);

		if (search->tails.data == NULL)
		{
			MemoryContext caller = MemoryContextSwitchTo(search->context);

			initStringInfo(&search->tails);
			MemoryContextSwitchTo(caller);
		}
		search->batch = search_grow_array(search, search->batch, sizeof(Candidate) * capacity);
		search->max_batch = capacity;
	}

	candidate = &search->batch[search->nbatch++];
	candidate->match.version = entry_version(entry);
	candidate->match.priority = filing->item.priority;
	candidate->match.action = last && last->action == entry->action
								  ? candidate[-1].match.action
								  : search_cache_action(search, map_get(map, Blob, entry->action));
	candidate->condition =
		last && last->condition == entry->condition
			? candidate[-1].condition
			: search_cache_condition(search, map_get(map, Blob, entry->condition));
	candidate->flags = entry->flags;
	candidate->exact = filing->exact;
	candidate->tail = search->tails.len;
	appendBinaryStringInfoNT(&search->tails, entry_tail(entry), (int) entry->tail_size);
	candidate->tail_end = search->tails.len;
	candidate->included = false;
	candidate->values = NULL;
	if (entry->flags & EVENTS_ALARM)
		note_alarm(search, candidate, entry);
}

/* Needs the lock.  Of a rule's versions and filings, which come together, we keep one. */
static void
merge_batch(Search *search)
{
	const StoreMap *map = search->reader.map;
	int				stops = search->operation != 0 ? search->stops : INT_MAX;
	IslRef			previous = 0;
	const Entry	   *last = NULL;
	bool			taken = false;
	IslMerge		merge;
	IslRef			ref;

	isl_merge_begin(&map->arena, &merge, search->cursors, search->ncursors);
	while ((ref = isl_merge_next(&map->arena, &merge)) != 0)
	{
		const Filing *filing = map_get(map, Filing, ref);
		const Entry	 *entry = map_get(map, Entry, filing->item.tag);

		if (filing->item.tag == previous)
		{
			if (taken)
				search->batch[search->nbatch - 1].exact |= filing->exact;
			continue;
		}
		if (search->nbatch == search->limit || stops == 0 || search->tails.len > MAX_TAIL_BYTES ||
			(search->reach != NULL && item_fires_before(search->reach, &filing->item)))
			return;

		previous = filing->item.tag;
		search->candidates++;
		taken = search_can_use(search, entry);
		search->wasted += !taken;
		if (taken)
		{
			add_candidate(search, entry, filing, last);
			last = entry;
			search->last = filing->item;
			stops -= (entry->flags & ENTRY_STOP) != 0;
		}
	}
	search->exhausted = search->reach == NULL;
}

/* Are the cursors those of whole sets, and few enough to be remembered? */
static bool
can_repeat(const Search *search)
{
	return !search->resumed && search->included == NIL && search->nsets == search->ncursors &&
		   search->nsets <= MAX_REPEATED_SETS;
}

static void
make_batch(Search *search)
{
	const StoreMap *map = search->reader.map;
	Repeat		   *repeat = &search->repeat;
	bool			whole = can_repeat(search);

	repeat->possible = false;
	if (repeat->values != NULL)
		MemoryContextReset(repeat->values);
	search->tails.len = 0;
	merge_batch(search);

	repeat->possible = whole && search->exhausted;
	repeat->in_use = false;
	repeat->store_generation = map->generation;
	repeat->entries_generation = map->store->entries_generation;
	repeat->nbatch = search->nbatch;
	repeat->nsets = search->nsets;
	memcpy(repeat->sets, search->sets, sizeof(repeat->sets));
}

/* Returns false if the last batch that was made will not do for this row.  Needs the lock. */
static bool
repeat_batch(Search *search)
{
	const StoreMap *map = search->reader.map;
	Repeat		   *repeat = &search->repeat;

	if (!repeat->possible || !can_repeat(search) || repeat->nsets != search->nsets ||
		memcmp(repeat->sets, search->sets, sizeof(IslSet) * search->nsets) != 0 ||
		repeat->store_generation != map->generation ||
		repeat->entries_generation != map->store->entries_generation)
		return false;

	if (repeat->values == NULL)
		repeat->values =
			AllocSetContextCreate(search->context, "islist values", ALLOCSET_DEFAULT_SIZES);
	repeat->in_use = search->exhausted = true;
	search->nbatch = repeat->nbatch;
	search->candidates += repeat->nbatch;
	return true;
}

/*
 * Get ready for a new question, of whose matches "expected" will be wanted, or all.  If the last
 * one took several batches to the end, the next may well do so too.
 */
void
batch_start(Search *search, int expected)
{
	if (expected > 0)
		search->limit = Min(expected, MAX_ROW_BATCH);
	else if (search->range != NULL)
		search->limit = MAX_RANGE_BATCH;
	else
		search->limit = search->exhausted ? Max(search->limit, FIRST_BATCH) : FIRST_BATCH;
	search->stops = 1;
	search->nbatch = search->position = 0;
	search->exhausted = search->resumed = false;
}

/* Replace the batch with the next.  It may be empty, even if it is not the last. */
void
batch_fetch(Search *search)
{
	MemoryContext caller = MemoryContextSwitchTo(search->row_context);

	if (unlikely(search->has_grown))
	{
		if (cache_is_full(&search->local->cache) || context_is_full(search->scope))
			search_cache_attach(search);
		search->has_grown = false;
	}
	if (search->resumed)
	{
		search->limit = Min(search->limit * 4, search->range ? MAX_RANGE_BATCH : MAX_ROW_BATCH);
		search->stops = Min(search->stops * 4, MAX_ROW_BATCH);
	}
	search->nbatch = search->position = 0;

	if (search->range)
		probe_range(search);
	else
		probe_row(search);
	if (search->included != NIL)
		search_open_included(search);
	if (search->ncursors == 0)
		search->exhausted = true;
	else if (!repeat_batch(search))
		make_batch(search);
	reader_unlock(&search->reader);

	search->resumed = true;
	MemoryContextSwitchTo(caller);
}
