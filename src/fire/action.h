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

#define MAX_INSERT_BATCH 32

/* One statement's use of a DirectInsert.  Rows may wait in it until it is closed. */
typedef struct Inserter
{
	MemoryContext	context; /* of the rows */
	DirectInsert   *insert;	 /* that they are for */
	bool			open;
	int				count;
	TupleTableSlot *rows[MAX_INSERT_BATCH];
} Inserter;

extern DirectInsert *direct_insert_prepare(Query *query);
extern bool			 inserter_open(Inserter *inserter, DirectInsert *insert);
extern void			 inserter_add(Inserter *inserter, ParamListInfo parameters);
extern void			 inserter_close(Inserter *inserter);

/* run.c: a runner serves one table in one statement.  Call runner_pause after each row. */
typedef struct Runner Runner;

extern Runner *runner_create(const Member *member, MemoryContext context);
extern void	   runner_fire(Runner *runner, TriggerData *trigger);
extern void	   runner_pause(Runner *runner);

#endif /* ISLIST_ACTION_H */
