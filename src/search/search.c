/*-------------------------------------------------------------------------
 *
 * search.c
 *	  Turning the sets that a question meets into matches, a batch at a time.
 *
 * Batches start no larger than the caller is likely to use, and end at a "stop" rule, so that
 * the cost follows the answer.  They grow, so that starting again does not add up.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "executor/executor.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "common/errors.h"
#include "search/alarms.h"
#include "search/cache.h"
#include "search/cursors.h"
#include "search/evaluate.h"
#include "search/probe.h"
#include "search/range.h"
#include "search/search.h"
#include "search/skip.h"

#define FIRST_BATCH		256
#define MAX_ROW_BATCH	4096
#define MAX_RANGE_BATCH (1024 * 1024) /* starting again is costly for a range */
#define MAX_TAIL_BYTES	(64 * 1024 * 1024)
#define MAX_WARNINGS	16

typedef struct Recheck
{
	Search	  *search;
	Candidate *candidate;
	bool	   both_rows;
	bool	   passed;
} Recheck;

/* The control may have gone to another table meanwhile; these are only statistics. */
static void
report_counts(void *arg)
{
	Search		 *search = arg;
	StoreControl *control = search->reader.map->control;

	if (control == NULL || control->table != search->table || search->rows_tested == 0)
		return;
	pg_atomic_fetch_add_u64(&control->rows_tested, search->rows_tested);
	pg_atomic_fetch_add_u64(&control->candidates, search->candidates);
	pg_atomic_fetch_add_u64(&control->matches, search->matches);
}

Search *
search_create(Oid table, MemoryContext context)
{
	Search				  *search = MemoryContextAllocZero(context, sizeof(Search));
	MemoryContextCallback *callback = MemoryContextAlloc(context, sizeof(MemoryContextCallback));

	search->table = table;
	search->context = context;
	search->scope = AllocSetContextCreate(context, "islist search", ALLOCSET_SMALL_SIZES);
	search->row_context = AllocSetContextCreate(context, "islist row", ALLOCSET_DEFAULT_SIZES);
	reader_init(&search->reader, table, context);
	search_cache_attach(search);

	/* Callbacks run in reverse order, so this one still has the reader's handle. */
	callback->func = report_counts;
	callback->arg = search;
	MemoryContextRegisterResetCallback(context, callback);
	return search;
}

/* Have questions without an operation find the rows of one set, in place of the single rules. */
void
search_only_set(Search *search, int64 set)
{
	search->set = set;
}

static void
start(Search *search, Snapshot snapshot, int expected)
{
	if (reader_set_snapshot(&search->reader, snapshot))
	{
		search->routes_generation = search->passed_store = 0;
		search->knows_pers = false;
		search->idle_operations = 0;
	}
	MemoryContextReset(search->row_context);
	search->memo = (ComparisonMemo){0};
	search->included = NIL;
	search->row++;
	search->rows_tested++;
	search->nbatch = search->position = 0;
	search->exhausted = search->resumed = search->doubtful = false;
	search->limit = expected > 0 ? Min(expected, MAX_ROW_BATCH) : FIRST_BATCH;
	search->stops = 1;
}

void
search_row(Search *search, Snapshot snapshot, int operation, TupleTableSlot *old_row,
		   TupleTableSlot *new_row, int expected)
{
	start(search, snapshot, expected);
	search->range = NULL;
	search->operation = operation;
	search->rows[SIDE_CURRENT] = new_row ? new_row : old_row;
	search->rows[SIDE_BEFORE] = search->old_row = old_row;
}

void
search_range(Search *search, Snapshot snapshot, const RangeQuestion *question, int expected)
{
	start(search, snapshot, expected);
	search->range = question;
	search->operation = 0;
	if (expected == 0)
		search->limit = MAX_RANGE_BATCH;
}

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

static void
add_candidate(Search *search, const Entry *entry, const Filing *filing)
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
	candidate->match.action = search_cache_action(search, map_get(map, Blob, entry->action));
	candidate->condition = search_cache_condition(search, map_get(map, Blob, entry->condition));
	candidate->flags = entry->flags;
	candidate->exact = filing->exact;
	candidate->tail = search->tails.len;
	appendBinaryStringInfoNT(&search->tails, entry_tail(entry), (int) entry->tail_size);
	candidate->tail_end = search->tails.len;
	candidate->included = false;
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
			add_candidate(search, entry, filing);
			search->last = filing->item;
			stops -= (entry->flags & ENTRY_STOP) != 0;
		}
	}
	search->exhausted = search->reach == NULL;
}

static void
fetch_batch(Search *search)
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
	search->nbatch = search->position = search->tails.len = 0;

	if (search->range)
		probe_range(search);
	else
		probe_row(search);
	if (search->included != NIL)
		search_open_included(search);
	if (search->ncursors > 0)
		merge_batch(search);
	else
		search->exhausted = true;
	reader_unlock(&search->reader);

	search->resumed = true;
	MemoryContextSwitchTo(caller);
}

static void
warn_of_lost_owner(Search *search, const char *name)
{
	MemoryContext caller = MemoryContextSwitchTo(search->context);

	if (list_length(search->warned_of) < MAX_WARNINGS &&
		!list_member(search->warned_of, &(String){T_String, unconstify(char *, name)}))
	{
		search->warned_of = lappend(search->warned_of, makeString(pstrdup(name)));
		ereport(
			WARNING, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("rule \"%s\" on table \"%s\" was skipped, because its owner does not exist",
				   name, get_rel_name(search->table)),
			errhint("Drop the rule, or give it a new owner by altering its condition or action."));
	}
	MemoryContextSwitchTo(caller);
}

static bool
has_owner(RuleAction *action)
{
	if (unlikely(!action->owner_checked))
	{
		if (OidIsValid(action->source))
			action->owner.role = source_owner(action->source, action->owner.role);
		action->owner_exists = role_exists(action->owner.role);
		action->owner_checked = true;
	}
	return action->owner_exists;
}

/* The event for which a rule fires, given whether its condition holds for each row, or zero. */
static int
choose_event(int operation, int events, bool now, bool before)
{
	if (operation == EVENT_DELETE)
		return !now ? 0 : (events & EVENT_LEAVE) ? EVENT_LEAVE : EVENT_DELETE;
	if (now && !before && (events & EVENT_ENTER))
		return EVENT_ENTER;
	if (!now && before)
		return events & EVENT_LEAVE;
	return now ? events & operation : 0;
}

static bool
recheck(Search *search, Candidate *candidate, bool both_rows)
{
	ExprContext		*econtext = search_econtext(search);
	MemoryContext	 caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	RuleErrorContext context;
	bool			 now;
	bool			 before = false;

	push_rule_context(&context, "condition", candidate->match.name, search->table);
	if (search->range)
		now = range_admits(search, candidate);
	else
	{
		ParamListInfo values = candidate_values(search, candidate);

		now = evaluate_condition(search, candidate->condition, values, SIDE_CURRENT);
		if (both_rows && (candidate->flags & (now ? EVENT_ENTER | EVENT_LEAVE : EVENT_LEAVE)))
			before = evaluate_condition(search, candidate->condition, values, SIDE_BEFORE);
	}
	pop_error_context(&context);
	MemoryContextSwitchTo(caller);
	ResetExprContext(econtext);

	candidate->match.event = choose_event(search->operation, candidate->flags, now, before);
	return search->operation == 0 ? now : candidate->match.event != 0;
}

static void
run_recheck(void *arg)
{
	Recheck *check = arg;

	check->passed = recheck(check->search, check->candidate, check->both_rows);
}

/* Returns false if the condition has failed, and the rule is one whose errors are skipped. */
static inline bool
recheck_or_skip(Recheck *check)
{
	Search	  *search = check->search;
	Candidate *candidate = check->candidate;
	bool	   answered = true;

	search->in_test = candidate;
	if (likely(!(candidate->flags & ENTRY_SKIP)) || search->operation == 0 ||
		!condition_may_fail(search, candidate->condition))
		run_recheck(check);
	else if (!(answered = run_or_skip(search, &candidate->match, run_recheck, check)))
	{
		/* What its functions kept may have belonged to the subtransaction. */
		code_state(search, &candidate->condition->code)->state = NULL;
		ResetExprContext(search_econtext(search));
		search->has_grown = true;
	}
	search->in_test = NULL;
	return answered;
}

/* After an error in search_next: the rule or set whose condition raised it, or zero. */
int64
search_rule_in_test(const Search *search)
{
	return search->in_test ? match_rule_id(&search->in_test->match) : 0;
}

static bool
test_candidate(Search *search, Candidate *candidate)
{
	bool	both_rows = search->operation == EVENT_UPDATE && (candidate->flags & EVENTS_CROSSING);
	Recheck check = {search, candidate, both_rows};

	candidate->match.name = search->tails.data + candidate->tail;
	if (unlikely((candidate->flags & ENTRY_NO_VALUES) ||
				 (!search->range && !has_owner(candidate->match.action))))
	{
		warn_of_lost_owner(search, candidate->match.name);
		return false;
	}
	if (candidate->included)
	{
		if (!recheck_or_skip(&check))
			return false;
		candidate->match.is_true = check.passed;
		search->matches -= !check.passed;
		return true;
	}
	if (!candidate->exact || both_rows || search->range || search->doubtful)
		return recheck_or_skip(&check) && check.passed;
	candidate->match.event = choose_event(search->operation, candidate->flags, true, false);
	return true;
}

const Match *
search_next(Search *search)
{
	for (;;)
	{
		while (search->position < search->nbatch)
		{
			Candidate *candidate = &search->batch[search->position++];

			CHECK_FOR_INTERRUPTS();
			if (!test_candidate(search, candidate))
				continue;
			candidate->match.events = candidate->flags & EVENTS_ALL;
			candidate->match.skip = candidate->flags & ENTRY_SKIP;
			candidate->match.once = candidate->flags & ENTRY_ONCE;
			candidate->match.stop = candidate->flags & ENTRY_STOP;
			candidate->match.has_payload = candidate->flags & ENTRY_PAYLOAD;
			candidate->match.source_key = NULL;
			if (candidate->match.action->set != 0)
				candidate->match.source_key = tail_source_row(
					search->tails.data + candidate->tail_end, &candidate->match.source_row);
			search->matches++;
			return &candidate->match;
		}
		if (search->exhausted ||
			((search->idle_operations & search->operation) && search->included == NIL))
			return NULL;
		fetch_batch(search);
	}
}
