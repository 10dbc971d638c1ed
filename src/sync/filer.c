/*-------------------------------------------------------------------------
 *
 * filer.c
 *	  Choosing the versions of rules that go into a store.
 *
 * We file only what our snapshot sees, so that nobody's write can fail on a rule that it has
 * no business with.  There is one exception.  Nobody else can learn from the log what our own
 * transaction has deleted, since we may yet roll back, and our records be vacuumed away.  So we
 * file those versions too or, where we cannot, mark the store as good for us alone.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/names.h"
#include "common/errors.h"
#include "store/entries.h"
#include "sync/filer.h"

/* Beyond this many, another load is cheaper. */
#define MAX_OWN_DELETED 10000

typedef struct Attempt
{
	Filer *filer;
	Rule  *rule;
	Draft *draft;
} Attempt;

static FullTransactionId schema_changed_in;

/* This transaction has changed the schema so that old versions of rules mean something else. */
void
index_note_schema_change(void)
{
	schema_changed_in = GetTopFullTransactionId();
}

/*
 * The table may be an ancestor of the one that we have locked (see catalog/watched.h).  The parser
 * expects a lock, so we take one for the time being if that needs no wait.
 */
void
filer_begin(Filer *filer, StoreMap *map, Relation table, Snapshot snapshot, CommandId own_from)
{
	*filer = (Filer){.map = map, .table = table, .snapshot = snapshot, .own_from = own_from};
	filer->locked = ConditionalLockRelation(table, AccessShareLock);
	filer->holder =
		AllocSetContextCreate(CurrentMemoryContext, "islist filer", ALLOCSET_SMALL_SIZES);
	filer->scratch = AllocSetContextCreate(CurrentMemoryContext, "islist draft", 32 * 1024,
										   32 * 1024, ALLOCSET_DEFAULT_MAXSIZE);
	filer->cache = template_cache_acquire(RelationGetRelid(table), filer->holder);
}

/*
 * Forget the last draft.  The templates may grow past what a backend keeps, because a shape with
 * ten wildcards has a thousand, and each costs as much to make as filing dozens of rules.
 */
void
filer_next(Filer *filer)
{
	MemoryContextReset(filer->scratch);
	if (cache_is_full(&filer->cache->cache) &&
		MemoryContextMemAllocated(filer->cache->cache.context, true) / 1024 >
			(Size) maintenance_work_mem)
	{
		MemoryContextReset(filer->holder);
		filer->cache = template_cache_acquire(RelationGetRelid(filer->table), filer->holder);
	}
}

void
filer_end(Filer *filer)
{
	if (cache_is_full(&filer->cache->cache))
		cache_retire(&filer->cache->cache);
	MemoryContextDelete(filer->scratch);
	MemoryContextDelete(filer->holder);
	if (filer->locked)
		UnlockRelation(filer->table, AccessShareLock);
}

/* The transaction that has deleted or replaced a row, whatever became of it, if any has. */
static TransactionId
deleter(HeapTupleHeader row)
{
	if ((row->t_infomask & HEAP_XMAX_INVALID) || HEAP_XMAX_IS_LOCKED_ONLY(row->t_infomask))
		return InvalidTransactionId;
	return HeapTupleHeaderGetUpdateXid(row);
}

static void
attempt_draft(void *arg)
{
	Attempt *try = arg;

	try->draft = draft_rule(try->filer->map, try->filer->cache, try->filer->table, try->rule);
}

/* A version that has been replaced may name things that are gone; that is no fault of the rule. */
static Draft *
draft_visible(Filer *filer, RuleScan *scan)
{
	Attempt try = {filer, rule_scan_read(scan), NULL};

	if (!TransactionIdIsValid(deleter(scan->tuple->t_data)) || rule_use_current_names(try.rule) ||
		!can_start_subtransaction())
		attempt_draft(&try);
	else if (attempt(attempt_draft, &try) != NULL)
		report_outdated_rule();
	return try.draft;
}

/* NULL if the version cannot be filed, and then the store has become private. */
static Draft *
draft_own_deleted(Filer *filer, RuleScan *scan)
{
	TransactionId xid = deleter(scan->tuple->t_data);
	Attempt		  try = {filer, NULL, NULL};

	if (++filer->own_deleted <= MAX_OWN_DELETED && can_start_subtransaction() &&
		!FullTransactionIdEquals(schema_changed_in, GetTopFullTransactionIdIfAny()))
	{
		try.rule = rule_scan_read(scan);
		rule_use_current_names(try.rule);
		if (attempt(attempt_draft, &try) == NULL)
			return try.draft;
	}

	/* While the latest subtransaction stands, so do all the earlier. */
	if (map_lock(filer->map, LW_EXCLUSIVE))
	{
		Progress *progress = &filer->map->store->progress;

		if (TransactionIdIsValid(progress->private_to) &&
			!TransactionIdIsCurrentTransactionId(progress->private_to))
			progress->private_from = InvalidCommandId;
		else if (!TransactionIdIsValid(progress->private_to) ||
				 TransactionIdFollows(xid, progress->private_to))
			progress->private_to = xid;
		progress->private_from = Max(progress->private_from, filer->snapshot->curcid);
		map_unlock(filer->map);
	}
	return NULL;
}

/* Also true if the store is gone. */
static bool
is_present(Filer *filer, RuleScan *scan)
{
	RuleVersion version = rule_scan_version(scan);
	bool		present = true;

	if (map_lock(filer->map, LW_SHARED))
	{
		present = store_find_entry(filer->map, &version) != 0;
		map_unlock(filer->map);
	}
	return present;
}

/*
 * A draft of the scan's current version, or NULL if it is not to be filed.  It lasts until
 * filer_next.  Drafting may run SQL, so the store must not be locked.
 */
Draft *
filer_draft(Filer *filer, RuleScan *scan, bool may_be_present)
{
	HeapTupleHeader row = scan->tuple->t_data;
	MemoryContext	caller;
	Draft		   *draft;
	bool			visible;

	Assert(map_is_unlocked(filer->map));
	if (DatumGetObjectId(rule_scan_column(scan, RULE_TABLE)) != RelationGetRelid(filer->table) ||
		!DatumGetBool(rule_scan_column(scan, RULE_ENABLED)))
		return NULL;
	visible = rule_scan_is_visible(scan, filer->snapshot);
	if (!visible && !(TransactionIdIsCurrentTransactionId(deleter(row)) &&
					  HeapTupleHeaderGetCmax(row) >= filer->own_from))
		return NULL;
	if (may_be_present && is_present(filer, scan))
		return NULL;

	caller = MemoryContextSwitchTo(filer->scratch);
	draft = visible ? draft_visible(filer, scan) : draft_own_deleted(filer, scan);
	MemoryContextSwitchTo(caller);
	return draft;
}
