/*-------------------------------------------------------------------------
 *
 * forget.c
 *	  Keeping states from outliving their rules.
 *
 * This works like a foreign key.  Whoever adds a state first locks its rule's row FOR KEY SHARE.
 * Whoever forgets a rule's states has deleted that row or locked it FOR UPDATE, so each state is
 * either committed by then, or its writer comes later and sees what became of the rule.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "catalog/events.h"
#include "catalog/forget.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "common/arrays.h"
#include "compat.h"
#include "condition/alarm.h"

/* Lock a version of a rule and any later ones.  Returns whether it is surely the latest. */
static bool
lock_version(const RuleVersion *version, LockTupleMode mode)
{
	Relation	   catalog = table_open(catalog_get().rules, RowShareLock);
	HeapTupleData  tuple = {.t_self = version->tid};
	TM_FailureData failure;
	Buffer		   buffer;
	bool		   latest;

	CommandCounterIncrement();
	latest = heap_lock_tuple(catalog, &tuple, GetCurrentCommandId(true), mode, LockWaitBlock, true,
							 &buffer, &failure) == TM_Ok;
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	latest = latest && ItemPointerEquals(&tuple.t_self, &tuple.t_data->t_ctid);
	UnlockReleaseBuffer(buffer);
	table_close(catalog, NoLock);
	return latest;
}

/* By its key, since a set that is made again gives its rows new ids. */
static Rule *
find_latest(const StateKey *key)
{
	Snapshot latest = RegisterSnapshot(GetLatestSnapshot());
	Rule	*rule = key->set_name[0] == '\0'
						? rule_find(key->rule, latest)
						: rule_find_in_set(key->table, key->set_name, key->source_key, latest);

	UnregisterSnapshot(latest);
	return rule;
}

/*
 * Keep a rule that the snapshot sees from being forgotten until we end.  Returns false if it is
 * too late: the rule is gone or disabled, or has changed so that our state would not apply to it.
 */
bool
state_hold_rule(const StateKey *key, const RuleVersion *seen, Snapshot snapshot,
				bool (*still_applies)(const Rule *seen, const Rule *latest))
{
	RuleVersion version = *seen;
	const Rule *latest = NULL;

	while (!lock_version(&version, LockTupleKeyShare))
	{
		if ((latest = find_latest(key)) == NULL)
			return false;
		if (ItemPointerEquals(&version.tid, unconstify(ItemPointerData *, &latest->version.tid)))
			break;
		version = latest->version;
	}
	if (latest != NULL)
	{
		const Rule *old = rule_find(seen->id, snapshot);

		return old != NULL && latest->enabled && still_applies(old, latest);
	}
	return true;
}

/*
 * Delete the states, as now committed, that state_scan_rules finds and that are wanted, if that is
 * asked.  Returns how many of them were waiting or active.
 */
int64
state_forget_some(Oid table, const char *set_name, const int64 *rule,
				  bool (*wanted)(const State *state, const void *arg), const void *arg)
{
	MemoryContext scratch;
	int64		  count = 0;
	bool		  missed;

	if (!catalog_is_updated())
		return 0;
	scratch = AllocSetContextCreate(CurrentMemoryContext, "islist forget", ALLOCSET_DEFAULT_SIZES);
	do
	{
		Snapshot	  latest = RegisterSnapshot(GetLatestSnapshot());
		MemoryContext caller;
		StateScan	  scan;
		const State	 *state;

		missed = false;
		state_scan_rules(&scan, table, set_name, rule, latest);
		caller = MemoryContextSwitchTo(scratch);
		while ((state = state_scan_next(&scan)) != NULL)
		{
			if (wanted == NULL || wanted(state, arg))
			{
				if (state_delete(state, true))
					count += state->phase == PHASE_WAITING || state->phase == PHASE_ACTIVE;
				else
					missed = true;
			}
			MemoryContextReset(scratch);
		}
		MemoryContextSwitchTo(caller);
		state_scan_end(&scan);
		UnregisterSnapshot(latest);
	} while (missed);
	MemoryContextDelete(scratch);
	CommandCounterIncrement();
	return count;
}

static bool
has_key(const State *state, const void *key)
{
	return state_key_equal(&state->key, key);
}

/* For a single rule or a row of a set, which the caller has just deleted or written. */
void
state_forget_rule(const Rule *rule)
{
	StateKey key = rule_state_key(rule);

	(void) lock_version(&rule->version, LockTupleExclusive);
	state_forget_some(key.table, key.set_name, &key.rule, has_key, &key);
}

/* For a set whose rows the caller has deleted. */
void
state_forget_set(Oid table, const char *name)
{
	state_forget_some(table, name, NULL, NULL, NULL);
}

/* For a table whose rules the caller has deleted. */
void
state_forget_table(Oid table)
{
	state_forget_some(table, NULL, NULL, NULL, NULL);
}

static Datum
get_column(TupleTableSlot *row, RuleColumn column)
{
	bool isnull;

	return slot_getattr(row, (int) column, &isnull);
}

/* Returns false unless a row of the catalog is an enabled alarm of its own. */
static bool
read_alarm(TupleTableSlot *row, StoredCondition *call)
{
	if (row == NULL || !(DatumGetInt16(get_column(row, RULE_EVENTS)) & EVENTS_ALARM) ||
		!DatumGetBool(get_column(row, RULE_ENABLED)) ||
		DatumGetInt64(get_column(row, RULE_ID)) >= FIRST_SET_ID)
		return false;
	call->shape.text = TextDatumGetCString(get_column(row, RULE_SHAPE));
	call->shape.types = text_array_to_list(get_column(row, RULE_TYPES));
	call->constants = text_array_with_nulls_to_list(get_column(row, RULE_CONSTANTS));
	return true;
}

/* For a row of the catalog that SQL or replication has updated or, without a new one, deleted. */
void
state_follow_row(TupleTableSlot *old_row, TupleTableSlot *new_row)
{
	int64			id = DatumGetInt64(get_column(old_row, RULE_ID));
	StoredCondition before;
	StoredCondition after;

	if (read_alarm(old_row, &before) &&
		!(read_alarm(new_row, &after) &&
		  (get_column(old_row, RULE_REVISION) == get_column(new_row, RULE_REVISION) ||
		   alarm_same_per(&before, &after))))
		state_forget_some(DatumGetObjectId(get_column(old_row, RULE_TABLE)), "", &id, NULL, NULL);
}

static bool
is_spent(const StateKey *key, List *states)
{
	ListCell *cell;

	foreach(cell, states)
	{
		const State *state = lfirst(cell);

		if (state->phase == PHASE_SPENT && state_key_equal(&state->key, key))
			return true;
	}
	return false;
}

static bool
has_same_condition(const Rule *seen, const Rule *latest)
{
	return strcmp(condition_format(&seen->condition), condition_format(&latest->condition)) == 0;
}

/*
 * Spend a row of a "once" set, and return whether it is ours to fire.  Like rule_spend, this goes
 * by what is committed at every isolation level, and a row that matched an earlier condition does
 * not use it up.
 */
bool
state_spend(const StateKey *key, const RuleVersion *seen, Snapshot snapshot)
{
	State state = {
		.key = *key, .rule_id = seen->id, .phase = PHASE_SPENT, .since = NEVER, .fired = NEVER};
	bool spent = is_spent(key, state_claim(&state));

	/* We must not wait for the rule while we keep others waiting. */
	state_unclaim(&state);
	if (spent || !state_hold_rule(key, seen, snapshot, has_same_condition))
		return false;
	if (is_spent(key, state_claim(&state)))
	{
		state_unclaim(&state);
		return false;
	}
	state_insert(&state);
	return true;
}
