/*-------------------------------------------------------------------------
 *
 * run.h
 *	  Running actions as their owners.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_RUN_H
#define ISLIST_FIRE_RUN_H

#include "commands/trigger.h"

#include "search/partitions.h"

/* A runner serves one table in one statement.  What it leaves to do is in insert.h. */
typedef struct Runner Runner;

extern Runner *runner_create(TableSearch *part, MemoryContext context);
extern void	   runner_fire(Runner *runner, TriggerData *trigger);

#endif /* ISLIST_FIRE_RUN_H */
