/*-------------------------------------------------------------------------
 *
 * action.h
 *	  Actions: checking them when a rule is made, and running them when it fires.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ACTION_H
#define ISLIST_ACTION_H

#include "commands/trigger.h"
#include "executor/spi.h"
#include "parser/parse_node.h"

#include "index/family.h"

/* check.c: these go by the current role and search_path. */
extern Action action_parse(Relation table, const char *text);
extern void	  action_check(Relation table, const Action *action);

/* parameters.c: NEW, OLD and rule.* as the parameters of a statement. */
typedef struct Firing
{
	const Member *member;
	MemoryContext context; /* for these three, which are made on demand */
	Datum		  payload;
	Datum		  whole_rows[2];
} Firing;

extern void			 parameters_set_up_parser(ParseState *pstate, void *table);
extern ParamListInfo parameters_create(Firing *firing, int ncolumns);

/* insert.c: a plain INSERT ... VALUES, run without the planner and the executor's set-up. */
typedef struct DirectInsert DirectInsert;

extern DirectInsert *direct_insert_prepare(Query *query);
extern bool			 direct_insert_open(DirectInsert *insert);
extern void			 direct_insert_run(DirectInsert *insert, ParamListInfo parameters);
extern void			 direct_insert_close(DirectInsert *insert);

/* run.c: a runner serves one table in one statement.  Call runner_pause after each row. */
typedef struct Runner Runner;

extern Runner *runner_create(const Member *member, MemoryContext context);
extern void	   runner_fire(Runner *runner, TriggerData *trigger);
extern void	   runner_pause(Runner *runner);

#endif /* ISLIST_ACTION_H */
