/*-------------------------------------------------------------------------
 *
 * phase.c
 *	  How one row moves a series of an alarm.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/int.h"

#include "alarms/phase.h"
#include "catalog/events.h"

bool
has_lasted(TimestampTz from, int64 length, TimestampTz to)
{
	TimestampTz end;

	return !pg_add_s64_overflow(from, length, &end) && end <= to;
}

/* Time never runs backwards within a series. */
static TimestampTz
time_of(const State *state, const Reading *reading)
{
	return Max(reading->time, Max(state->since, state->fired));
}

bool
series_has_cooled(const State *state, const Reading *reading)
{
	return state->fired == NEVER ||
		   has_lasted(state->fired, reading->cooldown, time_of(state, reading));
}

/*
 * Move a state, and return the event, if any, whether or not the alarm lists it.  A state that
 * stays in its phase changes only if it repeats at a later time.
 */
int
series_advance(State *state, const Reading *reading)
{
	TimestampTz time = time_of(state, reading);
	bool		cooled = series_has_cooled(state, reading);

	if (state->phase == PHASE_IDLE && reading->holds)
	{
		state->phase = PHASE_WAITING;
		state->since = time;
	}

	if (state->phase == PHASE_WAITING && reading->holds)
	{
		if (!cooled || !has_lasted(state->since, reading->held_for, time))
			return 0;
		state->phase = PHASE_ACTIVE;
		state->since = state->fired = time;
		return ALARM_ENTER;
	}

	if (state->phase == PHASE_WAITING || (state->phase == PHASE_ACTIVE && reading->ends))
	{
		int event = state->phase == PHASE_ACTIVE ? ALARM_LEAVE : 0;

		state->phase = PHASE_IDLE;
		state->since = NEVER;
		if (cooled)
			state->fired = NEVER;
		return event;
	}

	if (state->phase == PHASE_ACTIVE && reading->holds && cooled && reading->repeats)
	{
		state->fired = time;
		return ALARM_REPEAT;
	}
	return 0;
}
