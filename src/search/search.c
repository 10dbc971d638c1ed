/*-------------------------------------------------------------------------
 *
 * search.c
 *	  Asking a question, and testing the candidates that the index offers.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "executor/executor.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "catalog/objects.h"
#include "common/errors.h"
#include "search/batch.h"
#include "search/cache.h"
#include "search/evaluate.h"
#include "search/range.h"
#include "search/search.h"
#include "search/skip.h"

#define MAX_WARNINGS 16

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
		search->knows_pers = search->repeat.possible = false;
		search->idle_operations = 0;
	}
	MemoryContextReset(search->row_context);
	search->memo = (ComparisonMemo){0};
	search->included = NIL;
	search->row++;
	search->rows_tested++;
	search->doubtful = false;
	batch_start(search, expected);
}

/* If an earlier row has shown that no rule is for this operation, count one more and say so. */
bool
search_pass_over(Search *search, Snapshot snapshot, int operation)
{
	if (!(search->idle_operations & operation) || search->pers != NIL ||
		!reader_has_snapshot(&search->reader, snapshot))
		return false;
	search->rows_tested++;
	return true;
}

void
search_row(Search *search, Snapshot snapshot, int operation, TupleTableSlot *old_row,
		   TupleTableSlot *new_row, int expected)
{
	search->range = NULL;
	start(search, snapshot, expected);
	search->operation = operation;
	search->rows[SIDE_CURRENT] = new_row ? new_row : old_row;
	search->rows[SIDE_BEFORE] = search->old_row = old_row;
}

void
search_range(Search *search, Snapshot snapshot, const RangeQuestion *question, int expected)
{
	search->range = question;
	start(search, snapshot, expected);
	search->operation = 0;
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
			catalog_is_updated()
				? errhint("Drop the rule, or give it a new owner with islist.reassign_rules().")
				: errhint(
					  "Drop the rule, or give it a new owner by altering its condition or action."));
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
	return search->in_test ? match_rule_id(&search->in_test->match) : search->term_for;
}

static bool
test_candidate(Search *search, Candidate *candidate)
{
	bool	both_rows = search->operation == EVENT_UPDATE && (candidate->flags & EVENTS_CROSSING);
	Recheck check = {search, candidate, both_rows, false};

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
			{
				if (search->repeat.in_use && search->range == NULL)
					pass_false_candidates(search);
				continue;
			}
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
		batch_fetch(search);
	}
}
