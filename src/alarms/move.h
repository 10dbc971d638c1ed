/*-------------------------------------------------------------------------
 *
 * move.h
 *	  Letting a row move the series of a table's alarms.
 *
 * After search_row, and before the first search_next, call alarms_begin_row.  Then call alarms_move
 * for each match that is an alarm, in its turn.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ALARMS_MOVE_H
#define ISLIST_ALARMS_MOVE_H

#include "search/partitions.h"

/* Serves one table in one statement. */
typedef struct Alarms Alarms;

extern void alarms_begin_row(Alarms **alarms, const TableSearch *part, MemoryContext context);
extern bool alarms_move(Alarms *alarms);

#endif /* ISLIST_ALARMS_MOVE_H */
