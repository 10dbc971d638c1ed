/*-------------------------------------------------------------------------
 *
 * fire.c
 *	  The generic trigger's function.
 *
 * A partition has a trigger of its own, or a clone, for each table whose rules apply to it.
 * Rules fire in one order across those tables, so the first trigger does the work of all.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "alarms/move.h"
#include "catalog/events.h"
#include "catalog/restore.h"
#include "catalog/trigger.h"
#include "catalog/write.h"
#include "fire/imported.h"
#include "fire/insert.h"
#include "fire/run.h"
#include "search/cursors.h"

/* Both are made on first use. */
typedef struct TableFiring
{
	Runner *runner;
	Alarms *alarms;
} TableFiring;

/* Kept for a statement. */
typedef struct FireState
{
	MemoryContext	 context;
	bool			 missed_import;
	bool			 has_inserted;
	bool			 last_call_is_queued;
	PartitionSearch *partitions;					/* NULL if another trigger does the work */
	TableFiring		 tables[FLEXIBLE_ARRAY_MEMBER]; /* one for each part of that */
} FireState;

static bool
is_enabled(const Trigger *trigger)
{
	return trigger->tgenabled == TRIGGER_FIRES_ALWAYS ||
		   trigger->tgenabled == (SessionReplicationRole == SESSION_REPLICATION_ROLE_REPLICA
									  ? TRIGGER_FIRES_ON_REPLICA
									  : TRIGGER_FIRES_ON_ORIGIN);
}

/* The tables whose rules this trigger is to fire. */
static List *
find_tables(const TriggerData *event)
{
	TriggerDesc *triggers = event->tg_relation->trigdesc;
	TriggerDesc	 only_this = {.triggers = event->tg_trigger, .numtriggers = 1};
	List		*tables = NIL;

	triggers = triggers && triggers->numtriggers > 1 ? CopyTriggerDesc(triggers) : &only_this;
	for (int i = 0; i < triggers->numtriggers; i++)
	{
		const Trigger *trigger = &triggers->triggers[i];
		bool		   is_this = trigger->tgoid == event->tg_trigger->tgoid;
		Oid			   origin;

		if (!is_this &&
			(!is_generic_trigger(trigger, event->tg_trigger->tgfoid) || !is_enabled(trigger)))
			continue;
		if (tables == NIL && !is_this)
			return NIL;
		origin = generic_trigger_origin(event->tg_relation, trigger);
		tables = list_append_unique_oid(
			tables, OidIsValid(origin) ? origin : RelationGetRelid(event->tg_relation));
	}
	return tables;
}

static FireState *
create_state(const TriggerData *event, MemoryContext context)
{
	FireState *state;
	List	  *tables;
	ListCell  *cell;

	if (!is_generic_trigger(event->tg_trigger, catalog_get().fire))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("islist.fire() must be fired after each inserted, updated or deleted row"),
				errhint("Drop trigger \"%s\", and let islist.reindex() create the right one.",
						event->tg_trigger->tgname));

	tables = find_tables(event);
	foreach(cell, tables)
	{
		if (restore_is_loading(lfirst_oid(cell), RelationGetRelid(event->tg_relation)))
			tables = foreach_delete_current(tables, cell);
	}
	state = MemoryContextAllocZero(context, offsetof(FireState, tables) +
												sizeof(TableFiring) * list_length(tables));
	state->context = context;
	state->missed_import = statement_missed_import(tables);
	if (tables != NIL)
		state->partitions = partition_search_create(event->tg_relation, tables, context);
	return state;
}

/* Does a "once" rule fire now?  Either way the statement is done with it. */
static bool
take_turn(const TableSearch *part)
{
	bool ours = rule_spend(&part->match->version, GetActiveSnapshot());

	search_exclude(part->search, part->match->version.id, !ours);
	return ours;
}

static void
fire_matches(FireState *state, TriggerData *event)
{
	TableSearch *part;

	for (int i = 0; i < state->partitions->count; i++)
		alarms_begin_row(&state->tables[i].alarms, &state->partitions->parts[i], state->context);
	while ((part = partition_search_next(state->partitions)) != NULL)
	{
		const Match *match = part->match;
		TableFiring *own = &state->tables[part - state->partitions->parts];

		if ((match->events & EVENTS_ALARM) && !alarms_move(own->alarms))
			continue;
		if (!table_search_fetch_source(part) || (match->once && !take_turn(part)))
			continue;
		if (action_is_set(&match->action->action))
		{
			if (own->runner == NULL)
				own->runner = runner_create(part, state->context);
			runner_fire(own->runner, event);
		}
		if (match->stop)
			break;
	}
}

/* Executors are kept from the second row on, so that a statement of one row needs no last call. */
static void
finish_row(FireState *state, const TriggerData *event)
{
	inserts_flush();
	if (state->last_call_is_queued || !inserts_are_started())
		return;
	if (state->has_inserted)
		generic_trigger_queue_last_call(event->tg_relation, event->tg_trigger);
	else
		inserts_end();
	state->last_call_is_queued = state->has_inserted;
	state->has_inserted = true;
}

PG_FUNCTION_INFO_V1(islist_fire);

Datum
islist_fire(PG_FUNCTION_ARGS)
{
	TriggerData *event = (TriggerData *) fcinfo->context;
	FireState	*state = fcinfo->flinfo->fn_extra;

	if (!CALLED_AS_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("islist.fire() must be called as a trigger"));
	if (state == NULL)
		fcinfo->flinfo->fn_extra = state = create_state(event, fcinfo->flinfo->fn_mcxt);
	if (state->partitions == NULL)
		return PointerGetDatum(NULL);
	if (TRIGGER_FIRED_BY_TRUNCATE(event->tg_event))
	{
		state->last_call_is_queued = false;
		inserts_end();
		return PointerGetDatum(NULL);
	}

	if (unlikely(state->missed_import))
		push_snapshot_after_import();
	if (TRIGGER_FIRED_BY_INSERT(event->tg_event))
		partition_search_row(state->partitions, GetActiveSnapshot(), EVENT_INSERT, NULL,
							 event->tg_trigslot, 0);
	else if (TRIGGER_FIRED_BY_UPDATE(event->tg_event))
		partition_search_row(state->partitions, GetActiveSnapshot(), EVENT_UPDATE,
							 event->tg_trigslot, event->tg_newslot, 0);
	else
		partition_search_row(state->partitions, GetActiveSnapshot(), EVENT_DELETE,
							 event->tg_trigslot, NULL, 0);
	fire_matches(state, event);
	finish_row(state, event);
	if (unlikely(state->missed_import))
		PopActiveSnapshot();
	return PointerGetDatum(NULL);
}
