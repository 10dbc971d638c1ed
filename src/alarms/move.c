/*-------------------------------------------------------------------------
 *
 * move.c
 *	  Letting a row move the series of a table's alarms.
 *
 * The index finds the alarms whose condition is true.  A row can also move those that its series
 * has a state for.  So, for each distinct "per" of the table, we look up the states of the row's
 * series, and have the search give their alarms too, each in its place in the firing order.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "alarms/filter.h"
#include "alarms/move.h"
#include "alarms/parts.h"
#include "alarms/remember.h"
#include "catalog/events.h"
#include "catalog/read.h"
#include "common/errors.h"
#include "condition/alarm.h"
#include "search/alarms.h"

/* The current row's series under one "per". */
typedef struct RowSeries
{
	Alarms		  *alarms;
	CompiledParts *per;
	Series		   series; /* no type until it has been computed */
	int64		   hash;
	List		  *states;
	uint64		   generation; /* in which those were read */
} RowSeries;

struct Alarms
{
	const TableSearch *part;
	MemoryContext	   context;
	MemoryContext	   row_context;
	MemoryContext	   move_context;
	PartsRunner		  *runner;
	SeriesFilter	  *filter;
	List			  *series; /* of RowSeries, for the "per"s that we have met */
};

static Alarms *
create_alarms(const TableSearch *part, MemoryContext context)
{
	Alarms *alarms = MemoryContextAllocZero(context, sizeof(Alarms));

	alarms->part = part;
	alarms->context = context;
	alarms->row_context = AllocSetContextCreate(context, "islist series", ALLOCSET_DEFAULT_SIZES);
	alarms->runner = parts_runner_create(part->table, context);
	alarms->filter = filter_create(part->table, context);
	return alarms;
}

/* The hint is where it is likely to be. */
static RowSeries *
find_series(Alarms *alarms, const AlarmCode *per, int hint)
{
	int			  count = list_length(alarms->series);
	MemoryContext caller;
	RowSeries	 *row;

	for (int i = 0; i < count; i++)
	{
		row = list_nth(alarms->series, hint + i < count ? hint + i : (hint + i) % count);
		if (row->per->id == per->id)
			return row;
	}
	caller = MemoryContextSwitchTo(alarms->context);
	row = palloc0(sizeof(RowSeries));
	row->alarms = alarms;
	row->per = parts_compile(alarms->runner, per);
	alarms->series = lappend(alarms->series, row);
	MemoryContextSwitchTo(caller);
	return row;
}

static void
read_series(void *arg)
{
	RowSeries		  *row = arg;
	Alarms			  *alarms = row->alarms;
	const TableSearch *part = alarms->part;
	MemoryContext	   caller = MemoryContextSwitchTo(alarms->row_context);
	Series			   series = parts_compute_series(alarms->runner, row->per, part->new_row);

	row->hash = series_hash(&series);
	row->generation = state_generation;
	row->states = NIL;
	if (filter_passes(alarms->filter, row->hash))
		row->states = states_of_series(part->table, row->hash, NULL, part->snapshot);
	row->series = series;
	MemoryContextSwitchTo(caller);
}

/* A state may be left of an alarm that the snapshot does not see yet. */
static void
include_alarm(const TableSearch *part, const State *state)
{
	const StateKey *key = &state->key;
	bool			single = key->set_name[0] == '\0';
	const Rule	   *rule;

	if (search_include_settled(part->search, state->rule_id, single ? NULL : key->set_name,
							   key->source_key))
		return;
	rule = single ? rule_find(key->rule, part->snapshot)
				  : rule_find_in_set(key->table, key->set_name, key->source_key, part->snapshot);
	if (rule != NULL)
		search_include(part->search, &rule->version);
}

static void
report_per(void *table)
{
	errcontext("\"per\" of the alarms on table \"%s\"", get_rel_name(*(const Oid *) table));
}

/*
 * If "per" fails under "skip", the row is in no series that has a state.  An alarm that it matches
 * computes it again, and fails in its turn.
 */
static void
include_open_alarms(RowSeries *row, const AlarmCode *per)
{
	const TableSearch	*part = row->alarms->part;
	ErrorContextCallback callback = {error_context_stack, report_per,
									 unconstify(Oid *, &part->table)};
	ListCell			*cell;

	if (OidIsValid(per->owner.role) && !role_exists(per->owner.role))
		return;
	error_context_stack = &callback;
	if (per->skip)
		(void) tolerate(read_series, row);
	else
		read_series(row);
	error_context_stack = callback.previous;

	foreach(cell, row->series.type != NULL ? row->states : NIL)
	{
		if (((const State *) lfirst(cell))->phase != PHASE_SPENT)
			include_alarm(part, lfirst(cell));
	}
}

/* "Alarms" stays NULL, at next to no cost, if there are none. */
void
alarms_begin_row(Alarms **alarms, const TableSearch *part, MemoryContext context)
{
	List		 *pers = part->new_row ? search_pers(part->search) : NIL;
	MemoryContext caller;
	ListCell	 *cell;

	if (likely(pers == NIL && *alarms == NULL))
		return;
	if (*alarms == NULL)
		*alarms = create_alarms(part, context);
	if (parts_runner_trim((*alarms)->runner))
	{
		list_free_deep((*alarms)->series);
		(*alarms)->series = NIL;
	}
	foreach(cell, (*alarms)->series)
		((RowSeries *) lfirst(cell))->series.type = NULL;

	MemoryContextReset((*alarms)->row_context);
	caller = MemoryContextSwitchTo((*alarms)->row_context);
	foreach(cell, pers)
		include_open_alarms(find_series(*alarms, lfirst(cell), foreach_current_index(cell)),
							lfirst(cell));
	MemoryContextSwitchTo(caller);
}

/* Parts other than "per" are numbered from "until". */
static NullableDatum
compute(Alarms *alarms, CompiledParts *parts, AlarmPart part, ParamListInfo values)
{
	return parts_compute(alarms->runner, parts, (int) part - PART_UNTIL, alarms->part->new_row,
						 values);
}

static int64
length_or_zero(NullableDatum interval)
{
	return interval.isnull ? 0 : Max(interval_length(interval.value), 0);
}

static Reading
read_row(Alarms *alarms, const Match *match)
{
	CompiledParts *parts = parts_compile(alarms->runner, match->alarm);
	ParamListInfo  values = match_values(match, parts->value_types);
	NullableDatum  until = compute(alarms, parts, PART_UNTIL, values);
	NullableDatum  clock = compute(alarms, parts, PART_CLOCK, values);
	bool		   ended = !until.isnull && DatumGetBool(until.value);

	return (Reading){.holds = match->is_true && !ended,
					 .ends = until.isnull ? !match->is_true : ended,
					 .time = clock.isnull ? GetCurrentStatementStartTimestamp()
										  : DatumGetTimestampTz(clock.value),
					 .held_for = length_or_zero(compute(alarms, parts, PART_HELD_FOR, values)),
					 .cooldown = length_or_zero(compute(alarms, parts, PART_COOLDOWN, values)),
					 .repeats = (match->events & ALARM_REPEAT) != 0};
}

/* An earlier alarm's action may have written rows of its own, and moved the series. */
static int
move_series(Alarms *alarms, const Match *match)
{
	const TableSearch *part = alarms->part;
	RowSeries		  *row = find_series(alarms, match->per, 0);
	Series			   series;
	Subject			   subject = {
				   .key = state_key(part->table, match->version.id, match->name, match->source_key),
				   .rule = &match->version,
				   .snapshot = part->snapshot,
				   .series = &series};
	State	state;
	Reading reading;

	if (row->series.type == NULL)
		read_series(row);
	series = row->series;
	subject.hash = row->hash;
	state = subject_state(
		&subject, row->generation == state_generation
					  ? row->states
					  : states_of_series(part->table, row->hash, &subject.key, part->snapshot));
	if (!match->is_true && !ItemPointerIsValid(&state.tid))
		return 0;
	reading = read_row(alarms, match);
	return subject_move(&subject, state, &reading);
}

/*
 * Move the row's series of the part's current match.  Returns whether the alarm is to fire, and
 * sets the match's event.  Aborting the current subtransaction undoes it.
 */
bool
alarms_move(Alarms *alarms)
{
	const Match		*match = alarms->part->match;
	MemoryContext	 caller;
	RuleErrorContext context;
	int				 event;

	Assert(match->events & EVENTS_ALARM);
	if (alarms->move_context == NULL)
		alarms->move_context =
			AllocSetContextCreate(alarms->context, "islist alarm", ALLOCSET_DEFAULT_SIZES);
	MemoryContextReset(alarms->move_context);
	caller = MemoryContextSwitchTo(alarms->move_context);
	push_rule_context(&context, "series", match->name, alarms->part->table);
	event = move_series(alarms, match);
	pop_error_context(&context);
	MemoryContextSwitchTo(caller);
	unconstify(Match *, match)->event = event;
	return (event & match->events) != 0;
}
