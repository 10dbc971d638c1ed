/*-------------------------------------------------------------------------
 *
 * changelog.c
 *	  The log of changed rules.
 *
 * A record says only that a command of a transaction changed a rule.  Records are indexed by
 * table and top-level transaction, so that a reader can ask for exactly the transactions on
 * which its snapshot and the index disagree.
 *
 * Writers purge old records as they go, and leave a record with a zero xid that says how far.
 * They always keep the latest KEPT_RECORDS, so a reader that has missed a purged record still
 * finds newer ones, and only then has to ask about purges.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "commands/trigger.h"
#include "common/hashfn.h"
#include "storage/procarray.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/changelog.h"
#include "catalog/objects.h"
#include "catalog/rule.h"
#include "common/locks.h"
#include "compat.h"

#define KEPT_RECORDS   10000
#define PURGE_INTERVAL 1024 /* records written, on average, between purges */
#define PURGE_LIMIT	   4096 /* records deleted by one */

enum
{
	LOG_TABLE = 1,
	LOG_XID,
	LOG_COMMAND,
	LOG_RULE,
	LOG_COLUMNS = LOG_RULE
};

/* This backend's last record, of any table. */
static FullTransactionId last_xid;
static CommandId		 last_command;

/* The 64-bit form of an xid that is less than two thousand million away from another. */
FullTransactionId
widen_xid(TransactionId xid, FullTransactionId near)
{
	return FullTransactionIdFromU64(near.value + (int32) (xid - XidFromFullTransactionId(near)));
}

static void
begin_scan(LogScan *scan, Oid table, LOCKMODE mode)
{
	Catalog catalog = catalog_get();

	*scan = (LogScan){.table = table};
	scan->log = table_open(catalog.log, mode);
	scan->index = index_open(catalog.log_order, mode);
}

void
log_scan_begin(LogScan *scan, Oid table)
{
	begin_scan(scan, table, AccessShareLock);
}

/* Records come whatever became of their transactions, so that a reader can skip past them. */
static void
seek(LogScan *scan, bool one_transaction, uint64 xid, CommandId from)
{
	ScanKeyData keys[3];

	ScanKeyInit(&keys[0], LOG_TABLE, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(scan->table));
	ScanKeyInit(&keys[1], LOG_XID,
				one_transaction ? BTEqualStrategyNumber : BTGreaterEqualStrategyNumber,
				one_transaction ? F_INT8EQ : F_INT8GE, Int64GetDatum((int64) xid));
	if (one_transaction)
		ScanKeyInit(&keys[2], LOG_COMMAND, BTGreaterEqualStrategyNumber, F_INT8GE,
					Int64GetDatum(from));
	if (scan->scan)
		systable_endscan_ordered(scan->scan);
	scan->scan = systable_beginscan_ordered(scan->log, scan->index, SnapshotAny,
											one_transaction ? 3 : 2, keys);
}

void
log_scan_from(LogScan *scan, FullTransactionId xid)
{
	seek(scan, false, xid.value, 0);
}

void
log_scan_transaction(LogScan *scan, FullTransactionId xid, CommandId from)
{
	seek(scan, true, xid.value, from);
}

static bool
step(LogScan *scan, ScanDirection direction)
{
	HeapTuple tuple = systable_getnext_ordered(scan->scan, direction);
	Datum	  values[LOG_COLUMNS + 1];
	bool	  nulls[LOG_COLUMNS + 1];

	CHECK_FOR_INTERRUPTS();
	if (tuple == NULL)
		return false;
	heap_deform_tuple(tuple, RelationGetDescr(scan->log), values + 1, nulls + 1);
	scan->xid = FullTransactionIdFromU64(DatumGetInt64(values[LOG_XID]));
	scan->command = DatumGetInt64(values[LOG_COMMAND]);
	scan->rule_id = DatumGetInt64(values[LOG_RULE]);
	return true;
}

bool
log_scan_next(LogScan *scan)
{
	return step(scan, ForwardScanDirection);
}

bool
log_scan_is_visible(LogScan *scan, Snapshot snapshot)
{
	return table_tuple_satisfies_snapshot(scan->log, scan->scan->slot, snapshot);
}

void
log_scan_end(LogScan *scan)
{
	if (scan->scan)
		systable_endscan_ordered(scan->scan);
	index_close(scan->index, NoLock);
	table_close(scan->log, NoLock);
}

/* Records of this transaction, and earlier ones, may be gone.  Stops on the purge record. */
FullTransactionId
log_purged_through(LogScan *scan, Snapshot snapshot)
{
	seek(scan, true, 0, 0);
	while (step(scan, BackwardScanDirection))
	{
		if (log_scan_is_visible(scan, snapshot))
			return FullTransactionIdFromU64(scan->command);
	}
	return InvalidFullTransactionId;
}

static void
insert_record(Relation log, Oid table, uint64 xid, int64 command, int64 rule_id)
{
	Datum	  values[LOG_COLUMNS] = {ObjectIdGetDatum(table), Int64GetDatum((int64) xid),
									 Int64GetDatum(command), Int64GetDatum(rule_id)};
	bool	  nulls[LOG_COLUMNS] = {false};
	HeapTuple tuple = heap_form_tuple(RelationGetDescr(log), values, nulls);

	simple_heap_insert(log, tuple);
	catalog_index_tuple(log, tuple);
	heap_freetuple(tuple);
}

static void
delete_record(LogScan *scan)
{
	simple_heap_delete(scan->log, &scan->scan->slot->tts_tid);
}

/* The first transaction whose records must stay: it is recent, or some snapshot misses it. */
static uint64
first_to_keep(LogScan *scan, Snapshot latest)
{
	FullTransactionId horizon =
		widen_xid(GetOldestNonRemovableTransactionId(scan->log), GetTopFullTransactionId());
	int count = 0;

	seek(scan, false, 1, 0);
	while (step(scan, BackwardScanDirection))
	{
		if (log_scan_is_visible(scan, latest) && ++count == KEPT_RECORDS)
			return Min(scan->xid.value, horizon.value);
	}
	return 0;
}

/* Returns whether there may be more to purge. */
static bool
purge(LogScan *scan, Snapshot latest)
{
	uint64 keep = first_to_keep(scan, latest);
	uint64 before = log_purged_through(scan, latest).value;
	uint64 through = 0;
	int	   count = 0;

	seek(scan, false, Max(before, 1), 0);
	while (count < PURGE_LIMIT && log_scan_next(scan) && scan->xid.value < keep)
	{
		if (!log_scan_is_visible(scan, latest))
			continue;
		through = scan->xid.value;
		delete_record(scan);
		count++;
	}

	if (through > before)
	{
		if (FullTransactionIdIsValid(log_purged_through(scan, latest)))
			delete_record(scan);
		insert_record(scan->log, scan->table, 0, (int64) through, 0);
	}
	return count == PURGE_LIMIT;
}

/* A transaction that writes many records goes on purging for as long as it finds work. */
static void
consider_purging(Oid table, FullTransactionId xid, int64 rule_id)
{
	static FullTransactionId finished_in;
	static Oid				 finished_table;
	Snapshot				 latest;
	LogScan					 scan;

	if (murmurhash32(murmurhash32((uint32) xid.value) + (uint32) rule_id + last_command) %
				PURGE_INTERVAL !=
			0 ||
		(FullTransactionIdEquals(finished_in, xid) && finished_table == table) ||
		!lock_acquire(LOCK_TO_PURGE, table, 0, false))
		return;

	CommandCounterIncrement();
	latest = RegisterSnapshot(GetLatestSnapshot());
	begin_scan(&scan, table, RowExclusiveLock);
	if (!purge(&scan, latest))
	{
		finished_in = xid;
		finished_table = table;
	}
	log_scan_end(&scan);
	UnregisterSnapshot(latest);
}

void
log_append(Oid table, int64 rule_id)
{
	FullTransactionId xid = GetTopFullTransactionId();
	Relation		  log;

	if (!OidIsValid(table))
		return;
	log = table_open(catalog_get().log, RowExclusiveLock);
	last_xid = xid;
	last_command = GetCurrentCommandId(true);
	insert_record(log, table, xid.value, last_command, rule_id);
	table_close(log, NoLock);
	consider_purging(table, xid, rule_id);
}

/* May our transaction have a record from this command, or a later one? */
bool
log_written_since(CommandId command)
{
	return IsParallelWorker() ||
		   (FullTransactionIdIsValid(last_xid) &&
			FullTransactionIdEquals(last_xid, GetTopFullTransactionIdIfAny()) &&
			last_command >= command);
}

void
log_forget_table(Oid table)
{
	Snapshot latest;
	LogScan	 scan;

	latest = RegisterSnapshot(GetLatestSnapshot());
	begin_scan(&scan, table, RowExclusiveLock);
	seek(&scan, false, 0, 0);
	while (log_scan_next(&scan))
	{
		if (log_scan_is_visible(&scan, latest))
			delete_record(&scan);
	}
	log_scan_end(&scan);
	UnregisterSnapshot(latest);
}

PG_FUNCTION_INFO_V1(islist_log_change);

/* The trigger on the catalog, for changes that come by SQL, restore or replication. */
Datum
islist_log_change(PG_FUNCTION_ARGS)
{
	TriggerData *trigger = (TriggerData *) fcinfo->context;
	Oid			 table = InvalidOid;
	int64		 id = 0;

	if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_AFTER(trigger->tg_event) ||
		!TRIGGER_FIRED_FOR_ROW(trigger->tg_event) ||
		RelationGetRelid(trigger->tg_relation) != catalog_get().rules)
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("islist.log_change() must be fired after each row of islist.rule_catalog"));

	for (int i = 0; i <= TRIGGER_FIRED_BY_UPDATE(trigger->tg_event); i++)
	{
		TupleTableSlot *row = i == 0 ? trigger->tg_trigslot : trigger->tg_newslot;
		bool			isnull;
		Oid				row_table = DatumGetObjectId(slot_getattr(row, RULE_TABLE, &isnull));
		int64			row_id = DatumGetInt64(slot_getattr(row, RULE_ID, &isnull));

		if (row_table != table || row_id != id)
			log_append(table = row_table, id = row_id);
	}
	return PointerGetDatum(NULL);
}
