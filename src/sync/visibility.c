/*-------------------------------------------------------------------------
 *
 * visibility.c
 *	  Who sees an entry.
 *
 * An unsettled entry is as visible as its row in the catalog.  The row may have been vacuumed
 * away, and its place taken, so we go by the rule's id and the row's xmin too.
 *
 * These functions may be called with a store's lock held.  They lock one buffer at a time, and
 * nobody waits for a store while it has a buffer locked.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/heapam.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/changelog.h"
#include "sync/visibility.h"

/* Returns the row's buffer, locked, or InvalidBuffer if the row is gone. */
static Buffer
lock_row(CatalogReader *reader, const RuleVersion *version, HeapTuple tuple)
{
	BlockNumber	 block = ItemPointerGetBlockNumber(&version->tid);
	OffsetNumber offset = ItemPointerGetOffsetNumber(&version->tid);
	Buffer		 buffer;
	Page		 page;
	bool		 isnull;

	if (block >= reader->nblocks &&
		block >= (reader->nblocks = RelationGetNumberOfBlocks(reader->catalog)))
		return InvalidBuffer;
	buffer = ReadBuffer(reader->catalog, block);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	page = BufferGetPage(buffer);

	if (offset <= PageGetMaxOffsetNumber(page) && ItemIdIsNormal(PageGetItemId(page, offset)))
	{
		*tuple = (HeapTupleData){ItemIdGetLength(PageGetItemId(page, offset)), version->tid,
								 RelationGetRelid(reader->catalog),
								 (HeapTupleHeader) PageGetItem(page, PageGetItemId(page, offset))};
		if (HeapTupleHeaderGetRawXmin(tuple->t_data) == version->xmin &&
			DatumGetInt64(heap_getattr(tuple, RULE_ID, RelationGetDescr(reader->catalog),
									   &isnull)) == version->id)
			return buffer;
	}
	UnlockReleaseBuffer(buffer);
	return InvalidBuffer;
}

bool
version_is_visible(CatalogReader *reader, const RuleVersion *version, Snapshot snapshot)
{
	HeapTupleData tuple;
	Buffer		  buffer = lock_row(reader, version, &tuple);
	bool		  visible;

	if (!BufferIsValid(buffer))
		return false;
	visible = HeapTupleSatisfiesVisibility(&tuple, snapshot, buffer);
	UnlockReleaseBuffer(buffer);
	return visible;
}

/* As version_awaits.  Needs the row's buffer locked. */
static uint64
row_awaits(Relation catalog, HeapTuple tuple, Buffer buffer, bool *live)
{
	TransactionId xid = InvalidTransactionId;
	HTSV_Result	  state = HeapTupleSatisfiesVacuumHorizon(tuple, buffer, &xid);

	if (state == HEAPTUPLE_LIVE || state == HEAPTUPLE_INSERT_IN_PROGRESS)
		xid = HeapTupleHeaderGetXmin(tuple->t_data);
	else if (state == HEAPTUPLE_DELETE_IN_PROGRESS)
		xid = HeapTupleHeaderGetUpdateXid(tuple->t_data);

	*live = state == HEAPTUPLE_LIVE;
	if (!TransactionIdIsNormal(xid) ||
		((state == HEAPTUPLE_LIVE || state == HEAPTUPLE_RECENTLY_DEAD) &&
		 GlobalVisTestIsRemovableXid(GlobalVisTestFor(catalog), xid)))
		return 0;
	return widen_xid(xid, ReadNextFullTransactionId()).value;
}

/*
 * The transaction that all snapshots must see as over before they agree on a version.  Zero if they
 * agree now, and then "live" says whether all see it or none.
 */
uint64
version_awaits(CatalogReader *reader, const RuleVersion *version, bool *live)
{
	HeapTupleData tuple;
	Buffer		  buffer = lock_row(reader, version, &tuple);
	uint64		  xid;

	*live = false;
	if (!BufferIsValid(buffer))
		return 0;
	xid = row_awaits(reader->catalog, &tuple, buffer, live);
	UnlockReleaseBuffer(buffer);
	return xid;
}

/* The same, for the version that a scan is at. */
uint64
scanned_version_awaits(const RuleScan *scan, bool *live)
{
	Buffer buffer = ((BufferHeapTupleTableSlot *) scan->scan->slot)->buffer;
	uint64 xid;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	xid = row_awaits(scan->catalog, scan->tuple, buffer, live);
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	return xid;
}
