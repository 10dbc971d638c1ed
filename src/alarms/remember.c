/*-------------------------------------------------------------------------
 *
 * remember.c
 *	  Finding the state of a series, and moving it, among other writers.
 *
 * A row reads its series' state without a lock.  If it changes nothing it is done, and has come
 * before any transaction that is still at work on that state.  Otherwise it goes about it as UPDATE
 * does: it waits for that transaction, and then starts again from the new state or, above READ
 * COMMITTED, fails.
 *
 * An idle series has a state only while it cools.  No row may ever come to show that it has, so
 * those who leave such a state behind remove a few others.  Writers of different series must not
 * wait for each other over that.  So an idle state is never updated: a series that wakes gets a new
 * state, and the idle one goes if nobody else is removing it.  Thus a series can have idle states
 * beside the one that counts.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "alarms/filter.h"
#include "alarms/remember.h"
#include "catalog/events.h"
#include "catalog/forget.h"
#include "condition/alarm.h"

#define SWEPT_AT_ONCE 4

/*
 * The states with a hash, in the order of key.rule; perhaps only those of one rule.  Under READ
 * COMMITTED they are the latest, since we may have waited for one that the snapshot misses.
 */
List *
states_of_series(Oid table, int64 hash, const StateKey *only, Snapshot snapshot)
{
	List	 *states = NIL;
	StateScan scan;
	State	 *state;

	snapshot = RegisterSnapshot(IsolationUsesXactSnapshot() ? snapshot : GetLatestSnapshot());
	state_scan_series(&scan, table, hash, only, snapshot);
	while ((state = state_scan_next(&scan)) != NULL)
		states = lappend(states, state);
	state_scan_end(&scan);
	UnregisterSnapshot(snapshot);
	return states;
}

/* The position of the first of some states whose rule is not before a given one. */
static int
find_rule(List *states, int64 rule)
{
	int low = 0;
	int high = list_length(states);

	while (low < high)
	{
		int middle = low + (high - low) / 2;

		if (((const State *) list_nth(states, middle))->key.rule < rule)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static bool
supersedes(const State *state, const State *other)
{
	return other->phase == PHASE_IDLE &&
		   (state->phase != PHASE_IDLE || state->fired > other->fired);
}

/* The one that counts among the results of states_of_series, or else an idle one. */
State
subject_state(const Subject *subject, List *states)
{
	State best = {.key = subject->key,
				  .phase = PHASE_IDLE,
				  .hash = subject->hash,
				  .since = NEVER,
				  .fired = NEVER};

	for (int i = find_rule(states, subject->key.rule); i < list_length(states); i++)
	{
		const State *state = list_nth(states, i);

		if (state->key.rule != subject->key.rule)
			break;
		if (state->phase != PHASE_SPENT && supersedes(state, &best) &&
			state_key_equal(&state->key, &subject->key) &&
			series_equal(subject->series, state->series))
			best = *state;
	}
	return best;
}

/*
 * Remove a few of an alarm's idle states that have cooled.  The clock of one series says little
 * of another's, which may be sent later.  So the cooldown must have passed on the server's too.
 */
static void
sweep(const Subject *subject, const Reading *reading)
{
	Snapshot	latest = RegisterSnapshot(GetLatestSnapshot());
	TimestampTz now = GetCurrentTimestamp();
	StateScan	scan;

	state_scan_idle(&scan, &subject->key, latest);
	for (int i = 0; i < SWEPT_AT_ONCE; i++)
	{
		const State *state = state_scan_next(&scan);

		if (state == NULL || !has_lasted(state->fired, reading->cooldown, reading->time))
			break;
		if (state_key_equal(&state->key, &subject->key) &&
			has_lasted(state->written, reading->cooldown, now))
			(void) state_delete(state, false);
	}
	state_scan_end(&scan);
	UnregisterSnapshot(latest);
}

/* A schema change rewrites the text, but is no revision. */
static bool
has_same_series(const Rule *seen, const Rule *latest)
{
	if (!(latest->events & EVENTS_ALARM))
		return false;
	if ((seen->version.id == latest->version.id && seen->revision == latest->revision) ||
		alarm_same_per(&seen->condition, &latest->condition))
		return true;
	if (IsolationUsesXactSnapshot())
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("could not serialize access due to concurrent update"),
				errdetail("Another transaction has given the alarm a new \"per\"."));
	return false;
}

/* These two return false if another writer has moved the series since we read it. */
static bool
wake(const Subject *subject, const State *before, State *after)
{
	State current;

	filters_note(subject->key.table, subject->hash);
	after->series = series_texts(subject->series);
	current = subject_state(subject, state_claim(after));
	if (supersedes(&current, before))
	{
		state_unclaim(after);
		return false;
	}
	state_insert(after);
	if (ItemPointerIsValid(&current.tid))
		(void) state_delete(&current, false);
	return true;
}

static bool
rewrite(const Subject *subject, State *after, const Reading *reading)
{
	if (after->phase == PHASE_IDLE && after->fired == NEVER)
		return state_delete(after, true);
	if (!state_update(after))
		return false;
	if (after->phase == PHASE_IDLE)
		sweep(subject, reading);
	return true;
}

/* Move a series from the state that it was found in.  Returns the event, as series_advance does. */
int
subject_move(const Subject *subject, State state, const Reading *reading)
{
	for (;;)
	{
		State after = state;
		int	  event = series_advance(&after, reading);

		after.rule_id = subject->rule->id;
		if (after.phase == state.phase && after.fired == state.fired)
		{
			if (state.phase == PHASE_IDLE && ItemPointerIsValid(&state.tid) &&
				series_has_cooled(&state, reading))
				(void) state_delete(&state, false);
			return event;
		}
		if (state.phase == PHASE_IDLE &&
			!state_hold_rule(&subject->key, subject->rule, subject->snapshot, has_same_series))
			return 0;
		if (state.phase == PHASE_IDLE ? wake(subject, &state, &after)
									  : rewrite(subject, &after, reading))
			return event;

		if (IsolationUsesXactSnapshot())
			ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
					errmsg("could not serialize access due to concurrent update"),
					errdetail("Another transaction has changed the state of the row's series."));
		state = subject_state(subject, states_of_series(subject->key.table, subject->hash,
														&subject->key, subject->snapshot));
	}
}
