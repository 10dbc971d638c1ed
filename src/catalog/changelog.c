/*-------------------------------------------------------------------------
 *
 * changelog.c
 *	  The log of changed rules.
 *
 * A record says only that a command of a transaction changed a rule.  Records are indexed by
 * table and top-level transaction, so that a reader can ask for exactly the transactions on
 * which its snapshot and the index disagree.
 *
 * Writers purge old records as they go, and leave a record with xid PURGE_XID that says how far.
 * They always keep the latest, so a reader that has missed a purged record still finds newer ones,
 * and only then has to ask about purges.  A record with a negative xid is a LogMark.
 *
 * The library of 1.0.0 may be using the same log, so what it reads must keep its meaning.  It
 * never looks below PURGE_XID.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "commands/trigger.h"
#include "storage/procarray.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/changelog.h"
#include "catalog/dependencies.h"
#include "catalog/forget.h"
#include "catalog/objects.h"
#include "catalog/rule.h"
#include "common/cache.h"
#include "common/locks.h"
#include "compat.h"

#define KEPT_RECORDS   10000
#define PURGE_INTERVAL 1024 /* records that a backend writes between purges */
#define PURGE_LIMIT	   4096 /* records deleted by one */

/* A transaction loses some of its records only when this many follow, by which time it was read. */
#define FOLLOWING_RECORDS 100

#define PURGE_XID 0

enum
{
	LOG_TABLE = 1,
	LOG_XID,
	LOG_COMMAND,
	LOG_RULE,
	LOG_COLUMNS = LOG_RULE
};

/* When this backend will next purge a table's log.  A new backend does at its first change. */
typedef struct NextPurge
{
	Cache			  cache;
	int				  after_records;
	FullTransactionId not_in; /* it has written all the records that are kept */
} NextPurge;

typedef struct LastImport
{
	Cache			  cache;
	bool			  known;
	FullTransactionId xid;
} LastImport;

static const CacheKind next_purge_kind = {"next purge", sizeof(NextPurge), CACHE_FOR_GOOD};
static const CacheKind last_import_kind = {"last import", sizeof(LastImport),
										   CACHE_UNTIL_ANY_CHANGE};

/* This backend's last record, of any table. */
static FullTransactionId last_xid;
static CommandId		 last_command;

/* The 64-bit form of an xid that is less than two thousand million away from another. */
FullTransactionId
widen_xid(TransactionId xid, FullTransactionId near)
{
	return FullTransactionIdFromU64(near.value + (int32) (xid - XidFromFullTransactionId(near)));
}

/* The 64-bit form of the xid that inserted a row, or an invalid one if that was long ago. */
static FullTransactionId
inserter(HeapTuple tuple)
{
	FullTransactionId next = ReadNextFullTransactionId();
	TransactionId	  xid = HeapTupleHeaderGetXmin(tuple->t_data);

	/* A cached copy of a row is never frozen, so its xid may have wrapped around. */
	if (!TransactionIdIsNormal(xid) || !TransactionIdPrecedes(xid, XidFromFullTransactionId(next)))
		return InvalidFullTransactionId;
	return widen_xid(xid, next);
}

/* Is it our transaction, or a subtransaction of it that has not been rolled back? */
bool
is_own_transaction(FullTransactionId xid)
{
	return FullTransactionIdIsValid(GetTopFullTransactionIdIfAny()) &&
		   FullTransactionIdFollowsOrEquals(xid, GetTopFullTransactionIdIfAny()) &&
		   TransactionIdIsCurrentTransactionId(XidFromFullTransactionId(xid));
}

/* Does a snapshot see another's transaction or subtransaction, of any age, as still running? */
bool
snapshot_misses(Snapshot snapshot, FullTransactionId xid)
{
	return FullTransactionIdIsValid(xid) &&
		   XidInMVCCSnapshot(XidFromFullTransactionId(xid), snapshot) &&
		   FullTransactionIdFollowsOrEquals(
			   xid, widen_xid(snapshot->xmin, ReadNextFullTransactionId())) &&
		   !is_own_transaction(xid);
}

/*
 * The transaction that created or last truncated the log, or a later one; invalid if it was long
 * ago.  Needs a lock on the log.
 */
FullTransactionId
log_start(void)
{
	HeapTuple		  tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(catalog_get().log));
	FullTransactionId xid;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for relation %u", catalog_get().log);
	xid = inserter(tuple);
	ReleaseSysCache(tuple);
	return xid;
}

static void
begin_scan(LogScan *scan, Oid table, LOCKMODE mode)
{
	Catalog catalog = catalog_get();

	*scan = (LogScan){.table = table, .snapshot = SnapshotAny};
	scan->log = table_open(catalog.log, mode);
	scan->index = index_open(catalog.log_order, mode);
}

/* Records come whatever became of their transactions, so that a reader can skip past them. */
void
log_scan_begin(LogScan *scan, Oid table)
{
	begin_scan(scan, table, AccessShareLock);
}

/* Start at a transaction's records from a command on, or at all from a transaction on. */
static void
seek(LogScan *scan, bool one_transaction, int64 xid, CommandId from)
{
	ScanKeyData keys[3];

	ScanKeyInit(&keys[0], LOG_TABLE, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(scan->table));
	ScanKeyInit(&keys[1], LOG_XID,
				one_transaction ? BTEqualStrategyNumber : BTGreaterEqualStrategyNumber,
				one_transaction ? F_INT8EQ : F_INT8GE, Int64GetDatum(xid));
	if (one_transaction)
		ScanKeyInit(&keys[2], LOG_COMMAND, BTGreaterEqualStrategyNumber, F_INT8GE,
					Int64GetDatum(from));
	if (scan->scan)
		systable_endscan_ordered(scan->scan);
	scan->scan = systable_beginscan_ordered(scan->log, scan->index, scan->snapshot,
											one_transaction ? 3 : 2, keys);
}

void
log_scan_from(LogScan *scan, FullTransactionId xid)
{
	seek(scan, false, (int64) xid.value, 0);
}

void
log_scan_transaction(LogScan *scan, FullTransactionId xid, CommandId from)
{
	seek(scan, true, (int64) xid.value, from);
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
	seek(scan, true, PURGE_XID, 0);
	while (step(scan, BackwardScanDirection))
	{
		if (log_scan_is_visible(scan, snapshot))
			return FullTransactionIdFromU64(scan->command);
	}
	return InvalidFullTransactionId;
}

static void
insert_record(Relation log, Oid table, int64 xid, int64 command, int64 rule_id)
{
	Datum	  values[LOG_COLUMNS] = {ObjectIdGetDatum(table), Int64GetDatum(xid),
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

/*
 * Leave the scan at the oldest of the records that are kept, and return the first transaction that
 * must stay whole; or zero if there are too few.  Nothing goes that is not before the horizon,
 * because to miss a purged transaction costs a reader a load.
 */
static uint64
first_to_keep(LogScan *scan)
{
	FullTransactionId horizon =
		widen_xid(GetOldestNonRemovableTransactionId(scan->log), GetTopFullTransactionId());
	FullTransactionId previous = InvalidFullTransactionId;
	int				  following = 0;

	seek(scan, false, PURGE_XID + 1, 0);
	for (int count = 0; count < KEPT_RECORDS; count++)
	{
		if (!step(scan, BackwardScanDirection))
			return 0;
		if (!FullTransactionIdEquals(scan->xid, previous))
			following = count;
		previous = scan->xid;
	}
	return Min(scan->xid.value + (following >= FOLLOWING_RECORDS), horizon.value);
}

/*
 * Delete the oldest records, up to the one that the scan is at or a transaction, and return how
 * many.  To keep the cost linear, the limit grows by those that we have to step over.
 */
static int64
purge(LogScan *scan, uint64 keep, Snapshot latest)
{
	ItemPointerData first_kept = scan->scan->slot->tts_tid;
	uint64			before = log_purged_through(scan, latest).value;
	uint64			through = 0;
	int64			limit = PURGE_LIMIT;
	int64			count = 0;

	seek(scan, false, (int64) Max(before, PURGE_XID + 1), 0);
	while (count < limit && log_scan_next(scan) && scan->xid.value < keep &&
		   !ItemPointerEquals(&scan->scan->slot->tts_tid, &first_kept))
	{
		if (!log_scan_is_visible(scan, latest))
		{
			limit++;
			continue;
		}
		through = scan->xid.value;
		delete_record(scan);
		count++;
	}

	if (through > before)
	{
		if (FullTransactionIdIsValid(log_purged_through(scan, latest)))
			delete_record(scan);
		insert_record(scan->log, scan->table, PURGE_XID, (int64) through, 0);
	}
	return count;
}

/* After a purge that has reached its limit, the very next change goes on with it. */
static void
consider_purging(Oid table, FullTransactionId xid)
{
	NextPurge	*next = cache_acquire(&next_purge_kind, table, CurrentMemoryContext);
	SnapshotData not_dead;
	Snapshot	 latest;
	LogScan		 scan;
	uint64		 keep;
	int64		 count = 0;

	if (FullTransactionIdEquals(next->not_in, xid) || next->after_records-- > 0)
		return;
	next->after_records = PURGE_INTERVAL;
	if (!lock_acquire(LOCK_TO_PURGE, table, 0, false))
		return;

	CommandCounterIncrement();
	latest = RegisterSnapshot(GetLatestSnapshot());
	begin_scan(&scan, table, RowExclusiveLock);
	InitNonVacuumableSnapshot(not_dead, GlobalVisTestFor(scan.log));
	scan.snapshot = &not_dead;
	if ((keep = first_to_keep(&scan)) != 0)
	{
		bool all_ours = FullTransactionIdEquals(scan.xid, xid);

		if ((count = purge(&scan, keep, latest)) >= PURGE_LIMIT)
			next->after_records = 0;
		else if (all_ours)
			next->not_in = xid;
	}
	log_scan_end(&scan);
	UnregisterSnapshot(latest);
	if (count == 0)
		lock_release(LOCK_TO_PURGE, table, 0);
}

/* Record that the current command has changed a rule.  May advance the command counter. */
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
	insert_record(log, table, (int64) xid.value, last_command, rule_id);
	table_close(log, NoLock);
	consider_purging(table, xid);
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

/* Make a mark anew, or remove it.  The caller's lock must keep others from doing the same. */
void
log_set_mark(Oid table, LogMark mark, bool on)
{
	LogScan scan;

	begin_scan(&scan, table, RowExclusiveLock);
	seek(&scan, true, mark, 0);
	while (log_scan_next(&scan))
	{
		if (log_scan_is_visible(&scan, SnapshotSelf))
			delete_record(&scan);
	}
	if (on)
		insert_record(scan.log, table, mark, 0, 0);
	log_scan_end(&scan);
	CommandCounterIncrement();
}

/* As now committed.  If it is there, sets the transaction that made it, as inserter() does. */
static bool
find_mark(Oid table, LogMark mark, FullTransactionId *xid)
{
	bool	found = false;
	LogScan scan;

	log_scan_begin(&scan, table);
	seek(&scan, true, mark, 0);
	while (log_scan_next(&scan))
	{
		if (!log_scan_is_visible(&scan, SnapshotSelf))
			continue;
		*xid = inserter(ExecFetchSlotHeapTuple(scan.scan->slot, false, NULL));
		found = true;
	}
	log_scan_end(&scan);
	return found;
}

bool
log_has_mark(Oid table, LogMark mark)
{
	FullTransactionId xid;

	return find_mark(table, mark, &xid);
}

/*
 * The transaction that last imported triggers of the table, whether we see it or not, or an invalid
 * one.  An import changes the table's triggers, and so discards what we have cached.
 */
FullTransactionId
log_last_import(Oid table)
{
	LastImport *last = cache_acquire(&last_import_kind, table, CurrentMemoryContext);

	if (unlikely(!last->known))
		(void) find_mark(table, MARK_IMPORTED, &last->xid);
	last->known = true;
	return last->xid;
}

/* Delete all records of a table that has been dropped. */
void
log_forget_table(Oid table)
{
	Snapshot latest;
	LogScan	 scan;

	latest = RegisterSnapshot(GetLatestSnapshot());
	begin_scan(&scan, table, RowExclusiveLock);
	seek(&scan, false, PG_INT64_MIN, 0);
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
	if (!TRIGGER_FIRED_BY_INSERT(trigger->tg_event))
		state_follow_row(trigger->tg_trigslot,
						 TRIGGER_FIRED_BY_UPDATE(trigger->tg_event) ? trigger->tg_newslot : NULL);
	if (!TRIGGER_FIRED_BY_DELETE(trigger->tg_event))
		dependencies_record_row(TRIGGER_FIRED_BY_UPDATE(trigger->tg_event) ? trigger->tg_newslot
																		   : trigger->tg_trigslot);
	return PointerGetDatum(NULL);
}
