/*-------------------------------------------------------------------------
 *
 * phase.h
 *	  How one row moves a series of an alarm.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ALARMS_PHASE_H
#define ISLIST_ALARMS_PHASE_H

#include "catalog/state.h"

/* What an alarm makes of a row.  Lengths of time are in microseconds. */
typedef struct Reading
{
	bool		holds;
	bool		ends; /* would it end an active series? */
	TimestampTz time;
	int64		held_for;
	int64		cooldown;
	bool		repeats;
} Reading;

extern bool has_lasted(TimestampTz from, int64 length, TimestampTz to);
extern bool series_has_cooled(const State *state, const Reading *reading);
extern int	series_advance(State *state, const Reading *reading);

#endif /* ISLIST_ALARMS_PHASE_H */
