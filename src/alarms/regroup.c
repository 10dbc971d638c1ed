/*-------------------------------------------------------------------------
 *
 * regroup.c
 *	  Keeping the states of an alarm true to the types of its "per".
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_type.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "alarms/regroup.h"
#include "alarms/remember.h"
#include "common/errors.h"
#include "condition/alarm.h"

typedef struct Regrouping
{
	List	   *per;
	SeriesType *type;
	State		state;
	Series		series;
} Regrouping;

static List *
list_states(const StateKey *key)
{
	Snapshot  latest = RegisterSnapshot(GetLatestSnapshot());
	List	 *states = NIL;
	StateScan scan;
	State	 *state;

	state_scan_rules(&scan, key->table, key->set_name, &key->rule, latest);
	while ((state = state_scan_next(&scan)) != NULL)
	{
		if (state_key_equal(&state->key, key) && state->phase != PHASE_SPENT)
			states = lappend(states, state);
	}
	state_scan_end(&scan);
	UnregisterSnapshot(latest);
	return states;
}

static void
relabel(Regrouping *work, const AlterEnumStmt *statement)
{
	Oid		  type = typenameTypeId(NULL, makeTypeNameFromNameList(statement->typeName));
	ListCell *expr;
	ListCell *text;

	forboth(expr, work->per, text, work->state.series)
	{
		if (getBaseType(exprType(lfirst(expr))) == type && lfirst(text) != NULL &&
			strcmp(lfirst(text), statement->oldVal) == 0)
			lfirst(text) = pstrdup(statement->newVal);
	}
}

static void
read_again(void *arg)
{
	Regrouping *work = arg;

	work->series = series_read(work->type, work->state.series);
	work->state.hash = series_hash(&work->series);
	work->state.series = series_texts(&work->series);
}

/* Of the states of series that have become one, the first that is not idle stays. */
static void
put_back(Regrouping *work)
{
	Subject subject = {.key = work->state.key, .series = &work->series, .hash = work->state.hash};

	if (subject_state(&subject, state_claim(&work->state)).phase == PHASE_IDLE)
		state_insert(&work->state);
	else
		state_unclaim(&work->state);
}

/*
 * Read each series of an alarm as values of the types that its "per" now has, and store it anew.
 * One that cannot be read so is forgotten.  The statement is the one that changed them.
 */
void
alarm_regroup(const Rule *rule, const Node *statement)
{
	StateKey	  key = rule_state_key(rule);
	List		 *states = list_states(&key);
	Regrouping	  work;
	MemoryContext scratch;
	ListCell	 *cell;

	if (states == NIL)
		return;
	work.per = list_copy_tail(
		alarm_call_arguments(shape_read(rule->table, &rule->condition.shape).expr), PART_PER);
	work.type = series_type_create(work.per, rule->owner.role);
	foreach(cell, states)
	{
		if (!state_delete(lfirst(cell), true))
			ereport(
				ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("could not serialize access due to concurrent update"),
				errdetail("Another transaction has changed a state of alarm \"%s\".", rule->name));
	}

	scratch = AllocSetContextCreate(CurrentMemoryContext, "islist regroup", ALLOCSET_DEFAULT_SIZES);
	foreach(cell, states)
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		work.state = *(State *) lfirst(cell);
		if (IsA(statement, AlterEnumStmt) && ((const AlterEnumStmt *) statement)->oldVal != NULL)
			relabel(&work, (const AlterEnumStmt *) statement);
		if (list_length(work.state.series) == list_length(work.per) &&
			attempt(read_again, &work) == NULL)
			put_back(&work);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	MemoryContextDelete(scratch);
}
