/*-------------------------------------------------------------------------
 *
 * state.c
 *	  Reading and writing what rules remember.
 *
 * As in the catalog of rules, we scan all versions and test each, so as to take no predicate locks.
 * Those would cover whole pages, and make writers of different series conflict.
 *
 * No index is unique, because different series can have one hash.  state_claim does that job.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "common/hashfn.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "catalog/objects.h"
#include "catalog/state.h"
#include "common/arrays.h"
#include "common/locks.h"
#include "compat.h"

uint64 state_generation;

static uint64
hash_text(const char *text, uint64 seed)
{
	return hash_bytes_extended((const unsigned char *) text, (int) strlen(text), seed);
}

/* The source key is NULL for a single rule.  The texts are not copied. */
StateKey
state_key(Oid table, int64 id, const char *name, const char *source_key)
{
	if (source_key == NULL)
		return (StateKey){table, id, "", ""};
	return (StateKey){table, (int64) hash_text(source_key, hash_text(name, 0)), name, source_key};
}

bool
state_key_equal(const StateKey *a, const StateKey *b)
{
	return a->table == b->table && a->rule == b->rule && strcmp(a->set_name, b->set_name) == 0 &&
		   strcmp(a->source_key, b->source_key) == 0;
}

static void
init_key(ScanKey key, StateColumn column, RegProcedure equality, Datum value)
{
	ScanKeyInit(key, (AttrNumber) column, BTEqualStrategyNumber, equality, value);
}

/*
 * A scan sees all that our own transaction has done, in whichever command.  Of other transactions
 * it sees what the snapshot does, which must last until the scan ends.
 */
static void
begin_scan(StateScan *scan, Oid index, ScanKey keys, int nkeys, Snapshot snapshot)
{
	scan->context = CurrentMemoryContext;
	scan->filter = *snapshot;
	scan->filter.curcid = InvalidCommandId;
	scan->relation = table_open(catalog_get().states, AccessShareLock);
	scan->index = index_open(index, AccessShareLock);
	InitNonVacuumableSnapshot(scan->any, GlobalVisTestFor(scan->relation));
	scan->scan = systable_beginscan_ordered(scan->relation, scan->index, &scan->any, nkeys, keys);
}

/* The states whose series have one hash, in the order of key.rule; perhaps only of one rule. */
void
state_scan_series(StateScan *scan, Oid table, int64 hash, const StateKey *only, Snapshot snapshot)
{
	ScanKeyData keys[3];

	init_key(&keys[0], STATE_TABLE, F_OIDEQ, ObjectIdGetDatum(table));
	init_key(&keys[1], STATE_HASH, F_INT8EQ, Int64GetDatum(hash));
	if (only != NULL)
		init_key(&keys[2], STATE_RULE, F_INT8EQ, Int64GetDatum(only->rule));
	begin_scan(scan, catalog_get().states_by_series, keys, only ? 3 : 2, snapshot);
}

static int
init_rule_keys(ScanKey keys, Oid table, const char *set_name, const int64 *rule)
{
	init_key(&keys[0], STATE_TABLE, F_OIDEQ, ObjectIdGetDatum(table));
	if (set_name == NULL)
		return 1;
	init_key(&keys[1], STATE_SET_NAME, F_TEXTEQ, CStringGetTextDatum(set_name));
	if (rule == NULL)
		return 2;
	init_key(&keys[2], STATE_RULE, F_INT8EQ, Int64GetDatum(*rule));
	return 3;
}

/* The states of a table, narrowed by as many parts of their key as are not NULL. */
void
state_scan_rules(StateScan *scan, Oid table, const char *set_name, const int64 *rule,
				 Snapshot snapshot)
{
	ScanKeyData keys[3];
	int			nkeys = init_rule_keys(keys, table, set_name, rule);

	begin_scan(scan, catalog_get().states_by_rule, keys, nkeys, snapshot);
}

/* The idle states of a rule, in the order in which they last fired. */
void
state_scan_idle(StateScan *scan, const StateKey *key, Snapshot snapshot)
{
	ScanKeyData keys[4];
	int			nkeys = init_rule_keys(keys, key->table, key->set_name, &key->rule);

	init_key(&keys[nkeys++], STATE_PHASE, F_CHAREQ, CharGetDatum(PHASE_IDLE));
	begin_scan(scan, catalog_get().states_by_rule, keys, nkeys, snapshot);
}

static State *
read_state(TupleTableSlot *row)
{
	State *state = palloc(sizeof(State));
	Datum  values[STATE_COLUMNS + 1]; /* indexed by column number */

	slot_getallattrs(row);
	for (int column = 1; column <= STATE_COLUMNS; column++)
	{
		if (row->tts_isnull[column - 1])
			ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
					errmsg("unexpected null value in column %d of islist.rule_state", column));
		values[column] = row->tts_values[column - 1];
	}
	*state =
		(State){.key = {DatumGetObjectId(values[STATE_TABLE]), DatumGetInt64(values[STATE_RULE]),
						TextDatumGetCString(values[STATE_SET_NAME]),
						TextDatumGetCString(values[STATE_SOURCE_KEY])},
				.rule_id = DatumGetInt64(values[STATE_RULE_ID]),
				.phase = DatumGetChar(values[STATE_PHASE]),
				.hash = DatumGetInt64(values[STATE_HASH]),
				.series = text_array_with_nulls_to_list(values[STATE_SERIES]),
				.since = DatumGetTimestampTz(values[STATE_SINCE]),
				.fired = DatumGetTimestampTz(values[STATE_FIRED]),
				.written = DatumGetTimestampTz(values[STATE_WRITTEN]),
				.tid = row->tts_tid};
	return state;
}

/* An index scan allocates as it goes, and the caller's context may not last. */
static HeapTuple
next_version(StateScan *scan)
{
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	HeapTuple	  version = systable_getnext_ordered(scan->scan, ForwardScanDirection);

	MemoryContextSwitchTo(caller);
	CHECK_FOR_INTERRUPTS();
	return version;
}

static bool
is_visible(StateScan *scan)
{
	return table_tuple_satisfies_snapshot(scan->relation, scan->scan->slot, &scan->filter);
}

State *
state_scan_next(StateScan *scan)
{
	while (next_version(scan) != NULL)
	{
		if (is_visible(scan))
			return read_state(scan->scan->slot);
	}
	return NULL;
}

void
state_scan_end(StateScan *scan)
{
	systable_endscan_ordered(scan->scan);
	index_close(scan->index, NoLock);
	table_close(scan->relation, NoLock);
}

/*
 * Note the hash of every series of a table that anybody may see a state of, and perhaps of others.
 * This reads the index alone.  Returns false if it has stopped at the limit.
 */
bool
state_list_hashes(Oid table, int64 limit, void (*note)(int64 hash, void *arg), void *arg)
{
	ScanKeyData	  key;
	StateScan	  scan;
	IndexScanDesc index;
	bool		  isnull;

	init_key(&key, STATE_TABLE, F_OIDEQ, ObjectIdGetDatum(table));
	begin_scan(&scan, catalog_get().states_by_series, &key, 1, GetActiveSnapshot());
	index = scan.scan->iscan;
	index->xs_want_itup = true;
	index_rescan(index, &key, 1, NULL, 0);
	while (index_getnext_tid(index, ForwardScanDirection) != NULL && limit-- > 0)
	{
		CHECK_FOR_INTERRUPTS();
		note(DatumGetInt64(index_getattr(index->xs_itup, 2, index->xs_itupdesc, &isnull)), arg);
	}
	state_scan_end(&scan);
	return limit >= 0;
}

static uint32
lock_detail(const State *state)
{
	return (uint32) hash_combine64(state->hash, state->key.rule);
}

/* Who wrote a version, if the scan's snapshot cannot tell whether it will count. */
static TransactionId
undecided_writer(StateScan *scan, HeapTuple version)
{
	TransactionId writer = HeapTupleHeaderGetXmin(version->t_data);

	if (!TransactionIdIsCurrentTransactionId(writer) && XidInMVCCSnapshot(writer, &scan->filter) &&
		!TransactionIdDidAbort(writer))
		return writer;
	return InvalidTransactionId;
}

/*
 * Get ready to insert a state.  Returns the states with its rule and hash as they now are, having
 * waited for any transaction that is adding one.  Nobody adds another until the caller calls
 * state_insert or state_unclaim, which it must do next.
 */
List *
state_claim(const State *state)
{
	for (;;)
	{
		TransactionId writer = InvalidTransactionId;
		List		 *states = NIL;
		Snapshot	  latest;
		StateScan	  scan;
		HeapTuple	  version;

		lock_acquire(LOCK_TO_REMEMBER, state->key.table, lock_detail(state), true);
		latest = RegisterSnapshot(GetLatestSnapshot());
		state_scan_series(&scan, state->key.table, state->hash, &state->key, latest);
		while (!TransactionIdIsValid(writer) && (version = next_version(&scan)) != NULL)
		{
			if (is_visible(&scan))
				states = lappend(states, read_state(scan.scan->slot));
			else
				writer = undecided_writer(&scan, version);
		}
		state_scan_end(&scan);
		UnregisterSnapshot(latest);
		if (!TransactionIdIsValid(writer))
			return states;

		state_unclaim(state);
		XactLockTableWait(writer, NULL, NULL, XLTW_None);
	}
}

void
state_unclaim(const State *state)
{
	lock_release(LOCK_TO_REMEMBER, state->key.table, lock_detail(state));
}

/* A command cannot change what it has itself written, so each write starts a new one. */
static Relation
begin_write(void)
{
	CommandCounterIncrement();
	state_generation++;
	return table_open(catalog_get().states, RowExclusiveLock);
}

static HeapTuple
form_tuple(Relation relation, const State *state)
{
	Datum values[STATE_COLUMNS + 1] = {[STATE_TABLE] = ObjectIdGetDatum(state->key.table),
									   [STATE_PHASE] = CharGetDatum((char) state->phase),
									   [STATE_RULE] = Int64GetDatum(state->key.rule),
									   [STATE_RULE_ID] = Int64GetDatum(state->rule_id),
									   [STATE_HASH] = Int64GetDatum(state->hash),
									   [STATE_SINCE] = TimestampTzGetDatum(state->since),
									   [STATE_FIRED] = TimestampTzGetDatum(state->fired),
									   [STATE_WRITTEN] = TimestampTzGetDatum(GetCurrentTimestamp()),
									   [STATE_SET_NAME] = CStringGetTextDatum(state->key.set_name),
									   [STATE_SOURCE_KEY] =
										   CStringGetTextDatum(state->key.source_key),
									   [STATE_SERIES] = list_to_text_array(state->series)};
	bool  nulls[STATE_COLUMNS] = {false};

	return heap_form_tuple(RelationGetDescr(relation), values + 1, nulls);
}

/* The state must have been claimed. */
void
state_insert(State *state)
{
	Relation  relation = begin_write();
	HeapTuple tuple = form_tuple(relation, state);

	simple_heap_insert(relation, tuple);
	catalog_index_tuple(relation, tuple);
	table_close(relation, NoLock);
	state_unclaim(state);
	state->tid = tuple->t_self;
}

/* Waits for whoever is changing it.  Returns false if somebody else got there first. */
bool
state_update(State *state)
{
	Relation  relation = begin_write();
	HeapTuple tuple = form_tuple(relation, state);
	bool	  updated =
		update_heap_tuple(relation, &state->tid, tuple, GetCurrentCommandId(true)) == TM_Ok;

	if (updated)
	{
		catalog_index_tuple(relation, tuple);
		state->tid = tuple->t_self;
	}
	table_close(relation, NoLock);
	return updated;
}

/* Returns false if somebody else got there first, or is at it and we are not to wait. */
bool
state_delete(const State *state, bool wait)
{
	Relation		relation = begin_write();
	ItemPointerData tid = state->tid;
	TM_FailureData	failure;
	bool deleted = heap_delete(relation, &tid, GetCurrentCommandId(true), InvalidSnapshot, wait,
							   &failure, false) == TM_Ok;

	table_close(relation, NoLock);
	return deleted;
}
