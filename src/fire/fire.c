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
#include "utils/timestamp.h"

#include "alarms/move.h"
#include "catalog/citus.h"
#include "catalog/events.h"
#include "catalog/forget.h"
#include "catalog/restore.h"
#include "catalog/trigger.h"
#include "catalog/write.h"
#include "fire/imported.h"
#include "fire/insert.h"
#include "fire/run.h"
#include "search/cursors.h"
#include "search/lookahead.h"
#include "search/search.h"
#include "search/skip.h"
#include "store/activity.h"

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
	int64			 rule_at_work;					/* whose turn it is, or zero */
	PartitionSearch *partitions;					/* NULL if another trigger does the work */
	TableFiring		 tables[FLEXIBLE_ARRAY_MEMBER]; /* one for each part of that */
} FireState;

/* What one match needs to fire. */
typedef struct Turn
{
	TableSearch *part;
	TableFiring *table;
	TriggerData *event;
	bool		 fired;
} Turn;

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
		citus_check_connection(origin);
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
	activity_open();
	state->missed_import = statement_missed_import(tables);
	if (tables != NIL)
		state->partitions = partition_search_create(event->tg_relation, tables, context);
	return state;
}

/* Is this the firing of a "once" rule, or of such a row of a set? */
static bool
spend(const TableSearch *part)
{
	const Match *match = part->match;
	StateKey	 key;

	if (match->source_key == NULL)
		return rule_spend(&match->version, part->snapshot);
	key = state_key(part->table, match->version.id, match->name, match->source_key);
	return state_spend(&key, &match->version, part->snapshot);
}

/* All that a firing writes, and so all that "skip" undoes. */
static void
take_turn(void *arg)
{
	Turn		*turn = arg;
	const Match *match = turn->part->match;

	if (((match->events & EVENTS_ALARM) && !alarms_move(turn->table->alarms)) ||
		!table_search_peek_source(turn->part) || (match->once && !spend(turn->part)))
		return;
	if (action_is_set(&match->action->action))
		runner_fire(turn->table->runner, turn->event);
	turn->fired = true;
}

/* Returns whether the part's match has fired. */
static bool
fire_match(FireState *state, TableSearch *part, TriggerData *event)
{
	const Match *match = part->match;
	Turn		 turn = {part, &state->tables[part - state->partitions->parts], event, false};

	if (unlikely(turn.table->runner == NULL) && action_is_set(&match->action->action))
		turn.table->runner = runner_create(part, state->context);
	if (likely(!match->skip))
		take_turn(&turn);
	else if (!run_or_skip(part->search, match, take_turn, &turn))
		return false;
	if (match->once)
		search_exclude(part->search, match->version.id, !turn.fired);
	return turn.fired;
}

static void
fire_matches(FireState *state, TriggerData *event)
{
	TimestampTz	 now = 0;
	TableSearch *part;

	for (int i = 0; i < state->partitions->count; i++)
	{
		part = &state->partitions->parts[i];
		if (part->new_row != NULL)
			look_ahead(part, event->tg_relation,
					   part->old_row ? event->tg_newslot : event->tg_trigslot);
		alarms_begin_row(&state->tables[i].alarms, part, state->context);
	}
	while ((part = partition_search_next(state->partitions)) != NULL)
	{
		int64 rule = match_rule_id(part->match);
		bool  fired;

		state->rule_at_work = rule;
		fired = fire_match(state, part, event);
		state->rule_at_work = 0;
		if (!fired)
			continue;
		if (now == 0)
			now = GetCurrentTimestamp();
		activity_note_firing(rule, now);
		if (part->match->stop)
			break;
	}
}

/* Count the error that is on its way against the rule, if any, whose code raised it. */
static void
note_error(const FireState *state)
{
	MemoryContext caller = MemoryContextSwitchTo(state->context);
	int64		  rule = state->rule_at_work;

	for (int i = 0; rule == 0 && i < state->partitions->count; i++)
		rule = search_rule_in_test(state->partitions->parts[i].search);
	if (rule != 0)
	{
		ErrorData *error = CopyErrorData();

		activity_note_error(rule, error->message);
		FreeErrorData(error);
	}
	MemoryContextSwitchTo(caller);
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

static void
fire_row(FireState *state, TriggerData *event)
{
	int operation = TRIGGER_FIRED_BY_INSERT(event->tg_event)   ? EVENT_INSERT
					: TRIGGER_FIRED_BY_UPDATE(event->tg_event) ? EVENT_UPDATE
															   : EVENT_DELETE;

	if (unlikely(state->missed_import))
		push_snapshot_after_import();
	else if (state->partitions->count == 1 &&
			 search_pass_over(state->partitions->parts[0].search, GetActiveSnapshot(), operation))
		return;

	if (operation == EVENT_INSERT)
		partition_search_row(state->partitions, GetActiveSnapshot(), operation, NULL,
							 event->tg_trigslot, 0);
	else
		partition_search_row(state->partitions, GetActiveSnapshot(), operation, event->tg_trigslot,
							 operation == EVENT_UPDATE ? event->tg_newslot : NULL, 0);
	PG_TRY();
	{
		fire_matches(state, event);
	}
	PG_CATCH();
	{
		note_error(state);
		PG_RE_THROW();
	}
	PG_END_TRY();
	finish_row(state, event);
	if (unlikely(state->missed_import))
		PopActiveSnapshot();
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

	/* That is the last call, which finish_row asked for. */
	if (TRIGGER_FIRED_BY_TRUNCATE(event->tg_event))
	{
		state->last_call_is_queued = false;
		inserts_end();
	}
	else
		fire_row(state, event);
	return PointerGetDatum(NULL);
}
