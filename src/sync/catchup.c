/*-------------------------------------------------------------------------
 *
 * catchup.c
 *	  Bringing a store up to a snapshot, through the change log.
 *
 * A store's progress is a set of transactions, and it holds the versions that one would see
 * who saw just those.  A snapshot is such a set too.  Wherever the two differ, in either
 * direction, we look in the log, and for each rule named there we unsettle its entries and add
 * the version that the snapshot sees.  That is harmless to repeat, and to do at once with
 * others.  If nothing has changed, it costs one descent of the log's index.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "catalog/changelog.h"
#include "store/area.h"
#include "store/entries.h"
#include "store/links.h"
#include "store/unsettled.h"
#include "sync/catchup.h"
#include "sync/filer.h"
#include "sync/tidy.h"

/* With more changes than this to catch up with, and than half the rules, we load afresh. */
#define MIN_BACKLOG 10000

/* Progress moves on after this many transactions that changed nothing, to pass dead records. */
#define MAX_LAG 1024

/* A snapshot, in 64-bit top-level xids.  Our own transaction counts as running. */
typedef struct SeenXids
{
	uint64	xmin;
	uint64	xmax;
	uint64	own;
	int		nrunning;
	uint64 *running;
} SeenXids;

typedef struct Change
{
	int64  rule_id;
	uint64 xid;
} Change;

typedef struct Sync
{
	Handle		   *handle;
	Snapshot		snapshot;
	const Progress *progress;
	SeenXids		seen;
	LogScan			log;

	Change *changes;
	size_t	nchanges;
	size_t	capacity;
	size_t	nforeign;	/* those that come before our own */
	int64	backlog;	/* how many more may be caught up with */
	uint64	oldest_new; /* the first and last transaction that the progress is to gain */
	uint64	newest_new;
} Sync;

static bool
contains(const uint64 *xids, int count, uint64 xid)
{
	for (int i = 0; i < count; i++)
	{
		if (xids[i] == xid)
			return true;
	}
	return false;
}

#define is_pending(progress, xid) contains((progress)->pending, (progress)->npending, xid)

static bool
sees(const SeenXids *seen, uint64 xid)
{
	return xid < seen->xmax && !contains(seen->running, seen->nrunning, xid);
}

/* A standby's snapshots list all xids as subtransactions.  Real ones are in no record. */
static SeenXids
seen_xids(Snapshot snapshot)
{
	FullTransactionId	 near = ReadNextFullTransactionId();
	const TransactionId *xids = snapshot->takenDuringRecovery ? snapshot->subxip : snapshot->xip;
	SeenXids			 seen = {.xmin = widen_xid(snapshot->xmin, near).value,
								 .xmax = widen_xid(snapshot->xmax, near).value,
								 .own = GetTopFullTransactionIdIfAny().value,
								 .nrunning =
						 snapshot->takenDuringRecovery ? snapshot->subxcnt : (int) snapshot->xcnt};

	seen.running = palloc(sizeof(uint64) * (seen.nrunning + 1));
	for (int i = 0; i < seen.nrunning; i++)
		seen.running[i] = widen_xid(xids[i], near).value;
	if (seen.own != 0)
		seen.running[seen.nrunning++] = seen.own;
	return seen;
}

static int
compare_xids(const void *a, const void *b)
{
	return (*(const uint64 *) a > *(const uint64 *) b) -
		   (*(const uint64 *) a < *(const uint64 *) b);
}

/* Add what a snapshot sees before "next", or as much of it as can be described. */
static void
advance(Progress *progress, SeenXids *seen, uint64 next)
{
	int kept = 0;

	for (int i = 0; i < progress->npending; i++)
	{
		if (!sees(seen, progress->pending[i]))
			progress->pending[kept++] = progress->pending[i];
	}
	progress->high = Max(progress->high, next - 1);

	qsort(seen->running, seen->nrunning, sizeof(uint64), compare_xids);
	for (int i = 0; i < seen->nrunning && seen->running[i] < next; i++)
	{
		if (seen->running[i] < progress->next)
			continue;
		if (kept == MAX_PENDING)
			next = seen->running[i];
		else
			progress->pending[kept++] = seen->running[i];
	}
	progress->npending = kept;
	progress->next = Max(progress->next, next);
}

/* The progress of a store that is loaded with a snapshot. */
void
progress_start(Progress *progress, Snapshot snapshot)
{
	SeenXids seen = seen_xids(snapshot);

	*progress = (Progress){0};
	advance(progress, &seen, seen.xmax);
}

static void
note_change(Sync *sync)
{
	if (sync->nchanges == sync->capacity)
	{
		sync->capacity = Max(sync->capacity * 2, 16);
		sync->changes = sync->changes
							? repalloc_huge(sync->changes, sizeof(Change) * sync->capacity)
							: palloc(sizeof(Change) * sync->capacity);
	}
	sync->changes[sync->nchanges++] = (Change){sync->log.rule_id, sync->log.xid.value};
}

/* The current record is of a transaction that the snapshot sees as over, and the store not. */
static void
note_new_change(Sync *sync)
{
	if (log_scan_is_visible(&sync->log, sync->snapshot))
	{
		note_change(sync);
		sync->backlog--;
	}
}

static void
read_single_transactions(Sync *sync)
{
	const Progress *progress = sync->progress;

	for (int i = 0; i < progress->npending; i++)
	{
		if (!sees(&sync->seen, progress->pending[i]))
			continue;
		sync->oldest_new = Min(sync->oldest_new, progress->pending[i]);
		log_scan_transaction(&sync->log, FullTransactionIdFromU64(progress->pending[i]),
							 FirstCommandId);
		while (sync->backlog >= 0 && log_scan_next(&sync->log))
			note_new_change(sync);
	}

	for (int i = 0; i < sync->seen.nrunning; i++)
	{
		uint64 xid = sync->seen.running[i];

		if (xid >= progress->next || xid == sync->seen.own || is_pending(progress, xid))
			continue;
		log_scan_transaction(&sync->log, FullTransactionIdFromU64(xid), FirstCommandId);
		while (log_scan_next(&sync->log))
			note_change(sync);
	}
}

static void
read_later_transactions(Sync *sync)
{
	const Progress *progress = sync->progress;

	log_scan_from(&sync->log, FullTransactionIdFromU64(Min(progress->next, sync->seen.xmax)));
	while (sync->backlog >= 0 && log_scan_next(&sync->log))
	{
		uint64 xid = sync->log.xid.value;

		sync->oldest_new = Min(sync->oldest_new, progress->next);
		if (sees(&sync->seen, xid))
		{
			sync->newest_new = xid;
			note_new_change(sync);
		}
		else if (xid <= progress->high && xid != sync->seen.own && !is_pending(progress, xid))
			note_change(sync);
		else if (xid + 1 >= sync->seen.xmax && xid >= progress->high)
			break;
		else
			log_scan_from(&sync->log, FullTransactionIdFromU64(xid + 1));
	}
}

static void
read_own_changes(Sync *sync, CommandId from)
{
	if (sync->seen.own == 0 || from >= sync->snapshot->curcid || !log_written_since(from))
		return;
	log_scan_transaction(&sync->log, FullTransactionIdFromU64(sync->seen.own), from);
	while (log_scan_next(&sync->log) && sync->log.command < sync->snapshot->curcid)
	{
		if (log_scan_is_visible(&sync->log, sync->snapshot))
			note_change(sync);
	}
}

/* Returns false if the log cannot tell what has changed, or it is too much. */
static bool
read_log(Sync *sync, CommandId own_from)
{
	bool usable;

	log_scan_begin(&sync->log, sync->handle->table);
	read_single_transactions(sync);
	read_later_transactions(sync);
	usable = sync->backlog >= 0 &&
			 (sync->oldest_new == PG_UINT64_MAX ||
			  log_purged_through(&sync->log, sync->snapshot).value < sync->oldest_new);
	sync->nforeign = sync->nchanges;
	if (usable)
		read_own_changes(sync, own_from);
	log_scan_end(&sync->log);
	return usable;
}

static bool
unsettle_rule(StoreMap *map, const Change *change)
{
	Entry *entry;

	if (!map_lock(map, LW_EXCLUSIVE))
		return false;
	for (IslRef ref = links_first(map, &map->store->entries, hash_rule_id(change->rule_id));
		 ref != 0; ref = entry->link.next)
	{
		entry = map_get(map, Entry, ref);
		if (entry->filings[0].item.id == change->rule_id && (entry->flags & ENTRY_SETTLED))
		{
			entry_set_settled(map, entry, false);
			queue_push(map, ref, change->xid);
		}
	}
	map_unlock(map);
	return true;
}

static bool
add_draft(StoreMap *map, const Draft *draft, uint64 xid)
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

/* Returns false if there is no memory.  If the store is gone, the caller will find out. */
bool
sync_add_draft(StoreMap *map, const Draft *draft, uint64 xid)
{
	if (add_draft(map, draft, xid))
		return true;
	tidy_store(map, true);
	tidy_other_tables(draft->rule->table);
	return add_draft(map, draft, xid);
}

static bool
add_versions(Filer *filer, const Change *change)
{
	MemoryContext caller = MemoryContextSwitchTo(filer->scratch);
	bool		  fits = true;
	RuleScan	  scan;

	rule_scan_by_id(&scan, change->rule_id, NULL);
	while (fits && rule_scan_next(&scan))
	{
		Draft *draft = filer_draft(filer, &scan, true);

		fits = draft == NULL || sync_add_draft(filer->map, draft, change->xid);
	}
	rule_scan_end(&scan);
	MemoryContextSwitchTo(caller);
	filer_next(filer);
	return fits;
}

/*
 * If our own change does not fit, we must fail, so that nobody else does later.  Changes that
 * are committed may yet fit, in a store without the versions that they replaced.
 */
static SyncResult
apply_changes(Sync *sync, Relation table, CommandId own_from)
{
	StoreMap  *map = &sync->handle->map;
	uint64	   generation = map->generation;
	SyncResult result = SYNC_DONE;
	Filer	   filer;

	filer_begin(&filer, map, table, sync->snapshot, FirstCommandId);
	for (size_t i = 0; i < sync->nchanges && result == SYNC_DONE; i++)
	{
		if (i == sync->nforeign)
			filer.own_from = own_from;
		if (map->generation != generation || !unsettle_rule(map, &sync->changes[i]))
			result = SYNC_RETRY;
		else if (!add_versions(&filer, &sync->changes[i]))
			result = SYNC_RELOAD;
		if (result == SYNC_RELOAD && i >= sync->nforeign)
			report_out_of_memory(sync->handle->table);
	}
	filer_end(&filer);
	return result == SYNC_DONE && map->generation != generation ? SYNC_RETRY : result;
}

static SyncResult
record_progress(Sync *sync)
{
	StoreMap *map = &sync->handle->map;
	uint64	  next = sync->progress->next;

	if (sync->newest_new == 0 && sync->oldest_new >= next && sync->seen.xmin < next + MAX_LAG)
		return SYNC_DONE;
	if (!map_lock(map, LW_EXCLUSIVE))
		return SYNC_RETRY;
	advance(&map->store->progress, &sync->seen, Max(sync->newest_new + 1, sync->seen.xmin));
	map_unlock(map);
	return SYNC_DONE;
}

/* The progress and the number of entries were read from the handle's map, at any time. */
SyncResult
sync_store(Handle *handle, Relation table, Snapshot snapshot, const Progress *progress,
		   uint32 nentries)
{
	Sync	   sync = {.handle = handle,
					   .snapshot = snapshot,
					   .progress = progress,
					   .seen = seen_xids(snapshot),
					   .backlog = Max(MIN_BACKLOG, nentries / 2),
					   .oldest_new = PG_UINT64_MAX};
	CommandId  own_from = handle->synced_generation == handle->map.generation &&
								  handle->synced.own.value == sync.seen.own
							  ? handle->own_next
							  : FirstCommandId;
	SyncResult result = read_log(&sync, own_from) ? SYNC_DONE : SYNC_RELOAD;

	if (result == SYNC_DONE && sync.nchanges > 0)
		result = apply_changes(&sync, table, own_from);
	if (result == SYNC_DONE)
		result = record_progress(&sync);

	pfree(sync.seen.running);
	if (sync.changes != NULL)
		pfree(sync.changes);
	return result;
}
