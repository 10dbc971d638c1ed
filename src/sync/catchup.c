/*-------------------------------------------------------------------------
 *
 * catchup.c
 *	  Bringing a store up to a snapshot, through the change log.
 *
 * A store's progress is a set of transactions, and so is a snapshot.  Wherever the two differ, in
 * either direction, we look in the log, and for each rule named there we unsettle its entry and add
 * the version that the snapshot sees.  If nothing has changed, that costs one descent of the log's
 * index.  README says why it is enough.
 *
 * All functions here are called without the store's lock.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "utils/rel.h"

#include "catalog/changelog.h"
#include "store/area.h"
#include "store/entries.h"
#include "store/unsettled.h"
#include "sync/catchup.h"
#include "sync/filer.h"
#include "sync/handover.h"
#include "sync/tidy.h"
#include "sync/xids.h"

/* With more changes than this to catch up with, and than half the rules, we load afresh. */
#define MIN_BACKLOG 10000

/* Progress moves on after this many transactions that changed nothing, to pass dead records. */
#define MAX_LAG 1024

/* What the log says of one rule. */
typedef struct Change
{
	int64  rule_id;
	uint64 xid; /* the last transaction that made it */
	int64  nrecords;
} Change;

typedef struct CatchUp
{
	LocalStore *local;
	Relation	table;
	Snapshot	snapshot;
	uint64		own; /* our transaction, or zero */
	XidSet		seen;
	XidSet		progress; /* as it was when we began */
	LogScan		log;

	Change *changes;
	size_t	nchanges;
	size_t	capacity;
	int64	backlog; /* records that the snapshot sees, and the progress does not */
	int64	max_backlog;
	uint64	oldest_new;	 /* the first transaction that the progress is to gain */
	uint64	newest_read; /* the last with records, over or not, that it can now pass */
} CatchUp;

#define ST_SORT			 sort_changes
#define ST_ELEMENT_TYPE	 Change
#define ST_COMPARE(a, b) (((a)->rule_id > (b)->rule_id) - ((a)->rule_id < (b)->rule_id))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static void
note_record(CatchUp *work)
{
	if (work->nchanges == work->capacity)
	{
		work->capacity = Max(work->capacity * 2, 16);
		work->changes = work->changes
							? repalloc_huge(work->changes, sizeof(Change) * work->capacity)
							: palloc(sizeof(Change) * work->capacity);
	}
	work->changes[work->nchanges++] = (Change){work->log.rule_id, work->log.xid.value, 1};
}

/* The current record is of a transaction that the snapshot sees as over, and the store not. */
static void
note_new_record(CatchUp *work)
{
	handover_prepare(work->local);
	if (log_scan_is_visible(&work->log, work->snapshot))
	{
		note_record(work);
		work->backlog++;
	}
}

/* Read the records of the transactions that one set lists as running, and the other has. */
static void
read_listed_transactions(CatchUp *work)
{
	for (int i = 0; i < work->progress.nexcept; i++)
	{
		uint64 xid = work->progress.except[i];

		if (!xids_contain(&work->seen, xid))
			continue;
		work->oldest_new = Min(work->oldest_new, xid);
		log_scan_transaction(&work->log, FullTransactionIdFromU64(xid), FirstCommandId);
		while (work->backlog <= work->max_backlog && log_scan_next(&work->log))
			note_new_record(work);
	}

	for (int i = 0; i < work->seen.nexcept; i++)
	{
		uint64 xid = work->seen.except[i];

		if (!xids_contain(&work->progress, xid))
			continue;
		log_scan_transaction(&work->log, FullTransactionIdFromU64(xid), FirstCommandId);
		while (log_scan_next(&work->log))
			note_record(work);
	}
}

/* Read those of the transactions between the two sets' ends, skipping any that is in neither. */
static void
read_later_transactions(CatchUp *work)
{
	uint64 end = Max(work->progress.next, work->seen.next);

	log_scan_from(&work->log, FullTransactionIdFromU64(Min(work->progress.next, work->seen.next)));
	while (work->backlog <= work->max_backlog && log_scan_next(&work->log))
	{
		uint64 xid = work->log.xid.value;

		work->oldest_new = Min(work->oldest_new, work->progress.next);
		if (xid < work->seen.next)
			work->newest_read = xid;
		if (xids_contain(&work->seen, xid))
			note_new_record(work);
		else if (xids_contain(&work->progress, xid))
			note_record(work);
		else if (xid + 1 >= end)
			break;
		else
			log_scan_from(&work->log, FullTransactionIdFromU64(xid + 1));
	}
}

/* Returns false if the log cannot tell what others have changed, or it is too much. */
static bool
read_other_transactions(CatchUp *work)
{
	bool usable;

	log_scan_begin(&work->log, work->local->table);
	read_listed_transactions(work);
	read_later_transactions(work);
	usable = work->backlog <= work->max_backlog &&
			 (work->oldest_new == PG_UINT64_MAX ||
			  log_purged_through(&work->log, work->snapshot).value < work->oldest_new);
	log_scan_end(&work->log);
	return usable;
}

/* Leave one change for each rule, in the order of their ids. */
static void
merge_changes(CatchUp *work)
{
	size_t count = 0;

	sort_changes(work->changes, work->nchanges);
	for (size_t i = 0; i < work->nchanges; i++)
	{
		const Change *change = &work->changes[i];

		if (count == 0 || work->changes[count - 1].rule_id != change->rule_id)
			work->changes[count++] = *change;
		else
		{
			work->changes[count - 1].xid = Max(work->changes[count - 1].xid, change->xid);
			work->changes[count - 1].nrecords++;
		}
	}
	work->nchanges = count;
}

/* Afterwards the rule has no settled entry.  Returns false if the store is gone. */
bool
unsettle_rule(StoreMap *map, int64 rule_id, uint64 xid)
{
	Entry *entry;

	if (!map_lock(map, LW_EXCLUSIVE))
		return false;
	if ((entry = unconstify(Entry *, store_find_settled(map, rule_id))) != NULL)
	{
		entry_set_settled(map, entry, false);
		queue_push(map, entry->filings[0].item.tag, xid);
	}
	Assert(store_find_settled(map, rule_id) == NULL);
	map_unlock(map);
	return true;
}

static bool
try_to_add(StoreMap *map, const Draft *draft, uint64 xid)
{
	ComparisonMemo memo = {0};

	while (map_lock(map, LW_EXCLUSIVE))
	{
		bool added = store_find_entry(map, &draft->rule->version) != 0 ||
					 store_insert(map, draft, xid, &memo);

		map_unlock(map);
		if (added || !memo_fill(&memo, draft->keys))
			return added;
	}
	return true;
}

/*
 * Make sure that a version has an entry.  A new one is unsettled until all see "xid" as over.
 * Returns false if there is no memory.  If the store is gone, the caller's next map_lock says so.
 */
bool
add_version(StoreMap *map, const Draft *draft, uint64 xid)
{
	Assert(map_is_unlocked(map) && xid != 0);
	if (try_to_add(map, draft, xid))
		return true;
	tidy_store(map, true);
	tidy_other_tables(draft->rule->table);
	return try_to_add(map, draft, xid);
}

/* As add_version, for the version that a scan is at, if the filer wants it. */
static bool
add_scanned_version(Filer *filer, RuleScan *scan, uint64 xid)
{
	MemoryContext caller = MemoryContextSwitchTo(filer->scratch);
	Draft		 *draft = filer_draft(filer, scan, true);
	bool		  fits = draft == NULL || add_version(filer->map, draft, xid);

	MemoryContextSwitchTo(caller);
	filer_next(filer);
	return fits;
}

/*
 * Add the versions of a rule that a change calls for, and read no more of them than that takes.
 * Others' changes call for the last of their versions that the snapshot sees.  Our own call for the
 * versions that they wrote, which are at most one a record.
 */
static bool
add_changed_versions(Filer *filer, const Change *change, bool own)
{
	int64	 wanted = own ? change->nrecords : 1;
	bool	 fits = true;
	RuleScan scan;

	rule_scan_by_id(&scan, change->rule_id, NULL);
	while (fits && wanted > 0 && rule_scan_next(&scan))
	{
		HeapTupleHeader row = scan.tuple->t_data;

		if (!TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(row)))
			wanted -= !own && rule_scan_is_visible(&scan, filer->snapshot);
		else if (own && HeapTupleHeaderGetCmin(row) >= filer->own_from &&
				 HeapTupleHeaderGetCmin(row) < filer->snapshot->curcid)
			wanted--;
		fits = add_scanned_version(filer, &scan, change->xid);
	}
	rule_scan_end(&scan);
	return fits;
}

/* Apply the changes that were noted, and forget them.  SYNC_RELOAD means that they do not fit. */
static SyncResult
apply_changes(CatchUp *work, bool own, CommandId own_from)
{
	StoreMap  *map = &work->local->map;
	uint64	   generation = map->generation;
	SyncResult result = SYNC_DONE;
	Filer	   filer;

	if (work->nchanges == 0)
		return SYNC_DONE;
	merge_changes(work);
	filer_begin(&filer, map, work->table, work->snapshot, own_from);
	for (size_t i = 0; i < work->nchanges && result == SYNC_DONE; i++)
	{
		if (!unsettle_rule(map, work->changes[i].rule_id, work->changes[i].xid))
			result = SYNC_RETRY;
		else if (!add_changed_versions(&filer, &work->changes[i], own))
			result = SYNC_RELOAD;

		/* A rule's constants can run code that makes this backend adopt another store. */
		if (map->generation != generation)
			result = SYNC_RETRY;
	}
	filer_end(&filer);
	work->nchanges = 0;
	return result;
}

/* For a snapshot that is older than the log: add all that it sees, and the store lacks. */
static SyncResult
add_all_versions(CatchUp *work, FullTransactionId log_start)
{
	StoreMap *map = &work->local->map;
	uint64	  generation = map->generation;
	bool	  fits = true;
	RuleScan  scan;
	Filer	  filer;

	filer_begin(&filer, map, work->table, work->snapshot, FirstCommandId);
	rule_scan_by_table(&scan, work->local->table, NULL);
	while (fits && rule_scan_next(&scan))
		fits = add_scanned_version(&filer, &scan, log_start.value);
	rule_scan_end(&scan);
	filer_end(&filer);
	return map->generation != generation ? SYNC_RETRY : fits ? SYNC_DONE : SYNC_RELOAD;
}

/* All changes that the snapshot sees have been applied.  Say so, if that will spare others work. */
static SyncResult
record_progress(CatchUp *work)
{
	StoreMap *map = &work->local->map;
	uint64	  oldest_running = work->seen.nexcept > 0 ? work->seen.except[0] : work->seen.next;

	if (work->newest_read == 0 && work->oldest_new >= work->progress.next &&
		oldest_running < work->progress.next + MAX_LAG)
		return SYNC_DONE;
	if (!map_lock(map, LW_EXCLUSIVE))
		return SYNC_RETRY;
	progress_add(&map->store->progress, &work->seen, Max(work->newest_read + 1, oldest_running));
	map_unlock(map);
	return SYNC_DONE;
}

/* Changes that do not fit here may yet fit in a new store, without the versions they replaced. */
static SyncResult
follow_others(CatchUp *work)
{
	StoreMap		 *map = &work->local->map;
	FullTransactionId log_start;
	bool			  precedes_log;
	SyncResult		  result;

	if (!map_lock(map, LW_SHARED))
		return SYNC_RETRY;
	work->progress = xids_of_progress(&map->store->progress);
	work->max_backlog = Max(MIN_BACKLOG, map->store->entries.count / 2);
	log_start = map->store->progress.log_start;
	precedes_log = map->store->progress.precedes_log;
	map_unlock(map);

	work->seen = xids_of_snapshot(work->snapshot);
	if (unlikely(snapshot_misses(work->snapshot, log_start)))
		result = add_all_versions(work, log_start);
	else
		result = precedes_log && !is_own_transaction(log_start) ? SYNC_RELOAD : SYNC_DONE;

	if (result == SYNC_DONE)
		result = read_other_transactions(work) ? apply_changes(work, false, FirstCommandId)
											   : SYNC_RELOAD;
	if (result == SYNC_DONE)
		result = record_progress(work);
	xids_free(&work->seen);
	xids_free(&work->progress);
	return result;
}

/* If a change of our own does not fit, we must fail, so that nobody else does later. */
static SyncResult
follow_own(CatchUp *work, CommandId from)
{
	SyncResult result;

	if (work->own == 0 || from >= work->snapshot->curcid || !log_written_since(from))
		return SYNC_DONE;
	log_scan_begin(&work->log, work->local->table);
	log_scan_transaction(&work->log, FullTransactionIdFromU64(work->own), from);
	while (log_scan_next(&work->log) && work->log.command < work->snapshot->curcid)
	{
		if (log_scan_is_visible(&work->log, work->snapshot))
			note_record(work);
	}
	log_scan_end(&work->log);

	if ((result = apply_changes(work, true, from)) == SYNC_RELOAD)
		report_out_of_memory(work->local->table);
	return result;
}

/* With SYNC_DONE, the adopted store is complete and sound for the snapshot, while it lasts. */
SyncResult
catch_up(LocalStore *local, Relation table, Snapshot snapshot)
{
	CatchUp	   work = {.local = local,
					   .table = table,
					   .snapshot = snapshot,
					   .own = GetTopFullTransactionIdIfAny().value,
					   .oldest_new = PG_UINT64_MAX};
	CommandId  own_from = first_own_command(local);
	SyncResult result = SYNC_DONE;

	Assert(map_is_unlocked(&local->map));
	if (local->generation != local->map.generation ||
		!same_transactions(&local->snapshot, snapshot))
		result = follow_others(&work);
	if (result == SYNC_DONE)
		result = follow_own(&work, own_from);
	if (result == SYNC_DONE)
		note_caught_up(local, snapshot);
	if (work.changes != NULL)
		pfree(work.changes);
	return result;
}
