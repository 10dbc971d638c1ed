/*-------------------------------------------------------------------------
 *
 * changes.c
 *	  The functions of the triggers on a set's source.
 *
 * A trigger's event only tells us which keys to look at.  By the time it fires, another trigger may
 * have changed the row again, or given its key to another, so we mirror what has that key now.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "commands/trigger.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/objects.h"
#include "catalog/source.h"
#include "catalog/timescale.h"
#include "catalog/trigger.h"
#include "common/cache.h"
#include "compat.h"
#include "sets/refresh.h"
#include "sets/triggers.h"
#include "sync/reader.h"

/* Of the sets whose source a table is, or is part of. */
typedef struct MirrorPlans
{
	Cache cache;
	List *triggers; /* OIDs */
	List *plans;	/* for each of those */
} MirrorPlans;

/* Kept for a statement, or until the schema changes. */
typedef struct MirrorState
{
	MemoryContext context;
	MemoryContext scratch;
	uint64		  generation;
	MirrorWriter  writer;
	RowConverter  old_rows;
	RowConverter  new_rows;
	SourceReader *reader; /* made on first use */
} MirrorState;

static const CacheKind mirror_plans_kind = {"mirror plans", sizeof(MirrorPlans),
											CACHE_UNTIL_ANY_CHANGE};

/* The caller has written to the table, which keeps the set from changing once it is locked. */
static Rule *
lock_definition(Relation table, const Trigger *trigger)
{
	Oid		   source = generic_trigger_origin(table, trigger);
	TriggerRow row;
	Rule	  *definition =
		 trigger_row_find(trigger->tgoid, &row) ? set_of_trigger(source, NameStr(row.tgname)) : NULL;

	timescale_check_source(source);

	if (definition == NULL || (definition = set_lock(definition->set, NoLock)) == NULL)
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("the rule set of trigger \"%s\" on table \"%s\" does not exist", trigger->tgname,
				   RelationGetRelationName(table)),
			errhint("Call islist.reindex() for the table that it watches, or drop the trigger."));
	return definition;
}

/* The result lasts as long as the current memory context. */
static const MirrorPlan *
get_plan(Relation table, const Trigger *trigger)
{
	MirrorPlans *known =
		cache_acquire(&mirror_plans_kind, RelationGetRelid(table), CurrentMemoryContext);
	MemoryContext caller;
	MirrorPlan	 *plan;

	for (int i = 0; i < list_length(known->triggers); i++)
	{
		if (list_nth_oid(known->triggers, i) == trigger->tgoid)
			return list_nth(known->plans, i);
	}
	caller = MemoryContextSwitchTo(known->cache.context);
	plan = mirror_plan(lock_definition(table, trigger));
	known->plans = lappend(known->plans, plan);
	known->triggers = lappend_oid(known->triggers, trigger->tgoid);
	MemoryContextSwitchTo(caller);
	return plan;
}

/* If the schema changes while we wait for the watched table, the caller comes again. */
static MirrorState *
create_state(const TriggerData *event, MemoryContext parent)
{
	MemoryContext context = AllocSetContextCreate(parent, "islist mirror", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	MirrorState	 *state = palloc0(sizeof(MirrorState));
	const MirrorPlan *plan;

	state->context = context;
	state->scratch = AllocSetContextCreate(context, "islist mirror row", 32 * 1024, 32 * 1024,
										   ALLOCSET_DEFAULT_MAXSIZE);
	state->generation = schema_generation();
	plan = get_plan(event->tg_relation, event->tg_trigger);
	LockRelationOid(plan->pattern.table, AccessShareLock);
	if (state->generation == schema_generation())
	{
		citus_note_source_write(plan->set.definition);
		state->writer = mirror_writer(plan);
		state->old_rows = row_converter(plan, event->tg_relation);
		state->new_rows = row_converter(plan, event->tg_relation);
	}
	MemoryContextSwitchTo(caller);
	return state;
}

static MirrorState *
get_state(FunctionCallInfo fcinfo)
{
	const TriggerData *event = (TriggerData *) fcinfo->context;
	MirrorState		  *state = fcinfo->flinfo->fn_extra;

	while (state == NULL || state->writer.plan == NULL || state->generation != schema_generation())
	{
		fcinfo->flinfo->fn_extra = NULL;
		if (state != NULL)
			MemoryContextDelete(state->context);
		fcinfo->flinfo->fn_extra = state = create_state(event, fcinfo->flinfo->fn_mcxt);
		if (state->writer.plan != NULL)
			break;
	}
	return state;
}

static bool
columns_differ(List *columns, TupleTableSlot *a, TupleTableSlot *b)
{
	ListCell *cell;

	foreach(cell, columns)
	{
		Form_pg_attribute column = TupleDescAttr(a->tts_tupleDescriptor, lfirst_int(cell) - 1);
		bool			  a_null;
		bool			  b_null;
		Datum			  x = slot_getattr(a, lfirst_int(cell), &a_null);
		Datum			  y = slot_getattr(b, lfirst_int(cell), &b_null);

		if (a_null != b_null || (!a_null && !datumIsEqual(x, y, column->attbyval, column->attlen)))
			return true;
	}
	return false;
}

static void
put_row(MirrorState *state, TupleTableSlot *row, char *key)
{
	Rule		rule;
	RuleVersion before;

	if (mirror_put(&state->writer, row, key, REFRESH_ROWS, SnapshotSelf, &rule, &before))
	{
		Relation table = table_open(rule.table, NoLock);

		if (before.id == 0)
			index_add(table, &rule, true);
		else
			index_replace(table, &rule, &before);
		table_close(table, NoLock);
	}
}

/* Mirror the row, if any, that now has the key of one that is gone, spelled in the same way. */
static void
revisit_key(MirrorState *state, TupleTableSlot *gone)
{
	const MirrorPlan *plan = state->writer.plan;
	char			 *key = key_text_print(plan->key, gone);
	TupleTableSlot	 *row;

	if (state->reader == NULL)
		state->reader = source_reader_create(state->context);
	row = source_fetch(state->reader, plan->pattern.source, key,
					   &(SourceAddress){.partition = gone->tts_tableOid}, SnapshotSelf);
	if (row != NULL && strcmp(key_text_print(plan->key, row), key) == 0)
		put_row(state, row, key);
	else
		mirror_remove(plan->set.definition, key);
}

static void
mirror_change(MirrorState *state, Relation table, TupleTableSlot *old_slot,
			  TupleTableSlot *new_slot)
{
	const MirrorPlan *plan = state->writer.plan;
	TupleTableSlot	 *old_row = old_slot ? row_convert(&state->old_rows, old_slot) : NULL;
	TupleTableSlot	 *new_row = new_slot ? row_convert(&state->new_rows, new_slot) : NULL;

	if (old_row != NULL && new_row != NULL && !columns_differ(plan->used_columns, old_row, new_row))
		return;
	if (old_row != NULL &&
		(new_row == NULL || columns_differ(plan->pattern.key_columns, old_row, new_row)))
		revisit_key(state, old_row);
	if (new_row == NULL)
		return;
	if (table_tuple_satisfies_snapshot(table, new_slot, SnapshotSelf))
		put_row(state, new_row, key_text_print(plan->key, new_row));
	else
		revisit_key(state, new_row);
}

PG_FUNCTION_INFO_V1(islist_mirror);

Datum
islist_mirror(PG_FUNCTION_ARGS)
{
	const TriggerData *event = (TriggerData *) fcinfo->context;
	MirrorState		  *state;
	MemoryContext	   caller;

	if (!CALLED_AS_TRIGGER(fcinfo) || !is_mirror_trigger(event->tg_trigger))
		ereport(
			ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
			errmsg("islist.mirror() must be fired after each inserted, updated or deleted row"));
	state = get_state(fcinfo);
	caller = MemoryContextSwitchTo(state->scratch);
	if (TRIGGER_FIRED_BY_INSERT(event->tg_event))
		mirror_change(state, event->tg_relation, NULL, event->tg_trigslot);
	else
		mirror_change(state, event->tg_relation, event->tg_trigslot,
					  TRIGGER_FIRED_BY_UPDATE(event->tg_event) ? event->tg_newslot : NULL);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(state->scratch);
	return PointerGetDatum(NULL);
}

/* The partitions of a source that are empty, and must stay so because we have them locked. */
static List *
empty_partitions(Oid source)
{
	List	 *empty = NIL;
	ListCell *cell;

	foreach(cell, source_partitions(source, NoLock))
	{
		LOCKTAG	 tag;
		Relation partition;

		SET_LOCKTAG_RELATION(tag, MyDatabaseId, lfirst_oid(cell));
		if (!LockHeldByMe(&tag, AccessExclusiveLock, false))
			continue;
		partition = table_open(lfirst_oid(cell), NoLock);
		if (RelationGetNumberOfBlocks(partition) == 0)
			empty = lappend_oid(empty, lfirst_oid(cell));
		table_close(partition, NoLock);
	}
	return empty;
}

/*
 * Each partition has a trigger, and all fire after all are empty.  The first does the work of the
 * others, which find that nothing has been written since.
 */
static void
follow_truncate(const Rule *definition, Oid partition)
{
	static int64			 done_set;
	static FullTransactionId done_in;
	static SubTransactionId	 done_within;
	static CommandId		 done_at;
	List					*empty;

	CommandCounterIncrement();
	if (done_set == definition->set &&
		FullTransactionIdEquals(done_in, GetTopFullTransactionId()) &&
		done_within == GetCurrentSubTransactionId() && done_at == GetCurrentCommandId(false))
		return;

	/* An earlier trigger may have inserted rows. */
	empty = empty_partitions(definition->source);
	if (!list_member_oid(empty, partition))
	{
		set_refresh(definition, REFRESH_ROWS);
		return;
	}
	set_keep_partitions(definition, empty);
	done_set = definition->set;
	done_in = GetTopFullTransactionId();
	done_within = GetCurrentSubTransactionId();
	done_at = GetCurrentCommandId(false);
}

PG_FUNCTION_INFO_V1(islist_mirror_truncate);

Datum
islist_mirror_truncate(PG_FUNCTION_ARGS)
{
	const TriggerData *event = (TriggerData *) fcinfo->context;
	TriggerDesc		  *triggers;

	if (!CALLED_AS_TRIGGER(fcinfo) || !is_truncate_trigger(event->tg_trigger))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("islist.mirror_truncate() must be fired after TRUNCATE"));
	if (event->tg_relation->rd_rel->relkind != RELKIND_RELATION)
		return PointerGetDatum(NULL);

	triggers = CopyTriggerDesc(event->tg_relation->trigdesc);
	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		if (is_mirror_trigger(&triggers->triggers[i]))
			follow_truncate(lock_definition(event->tg_relation, &triggers->triggers[i]),
							RelationGetRelid(event->tg_relation));
	}
	return PointerGetDatum(NULL);
}

PG_FUNCTION_INFO_V1(islist_keep_sets);

/*
 * The trigger on the catalog, for logical replication.  A subscriber makes the rows of its sets
 * from its own sources, and must not take the publisher's, whose ids mean something else there.
 */
Datum
islist_keep_sets(PG_FUNCTION_ARGS)
{
	const TriggerData *event = (TriggerData *) fcinfo->context;

	if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_BEFORE(event->tg_event) ||
		!TRIGGER_FIRED_FOR_ROW(event->tg_event) ||
		RelationGetRelid(event->tg_relation) != catalog_get().rules)
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("islist.keep_sets() must be fired before each row of islist.rule_catalog"));
	if (!slot_attisnull(event->tg_trigslot, RULE_SET))
		return PointerGetDatum(NULL);
	return PointerGetDatum(TRIGGER_FIRED_BY_UPDATE(event->tg_event) ? event->tg_newtuple
																	: event->tg_trigtuple);
}
