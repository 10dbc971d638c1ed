/*-------------------------------------------------------------------------
 *
 * remember.h
 *	  Finding the state of a series, and moving it, among other writers.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ALARMS_REMEMBER_H
#define ISLIST_ALARMS_REMEMBER_H

#include "alarms/phase.h"
#include "alarms/series.h"

/* One alarm's part in one series. */
typedef struct Subject
{
	StateKey		   key;
	const RuleVersion *rule;
	Snapshot		   snapshot; /* that sees the rule */
	Series			  *series;
	int64			   hash;
} Subject;

extern List *states_of_series(Oid table, int64 hash, const StateKey *only, Snapshot snapshot);
extern State subject_state(const Subject *subject, List *states);
extern int	 subject_move(const Subject *subject, State state, const Reading *reading);

#endif /* ISLIST_ALARMS_REMEMBER_H */
