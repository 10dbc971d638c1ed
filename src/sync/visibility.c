/*-------------------------------------------------------------------------
 *
 * visibility.c
 *	  Who sees an entry.
 *
 * An unsettled entry is as visible as its row in the catalog.  The row may have been vacuumed
 * away, and its place taken, so we go by the rule's id and the row's xmin too.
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

/* Needs the row's buffer locked. */
static Fate
row_fate(Relation catalog, HeapTuple tuple, Buffer buffer, uint64 *decided_by)
{
	TransactionId xid = InvalidTransactionId;
	HTSV_Result	  state = HeapTupleSatisfiesVacuumHorizon(tuple, buffer, &xid);

	if (state == HEAPTUPLE_LIVE || state == HEAPTUPLE_INSERT_IN_PROGRESS)
		xid = HeapTupleHeaderGetXmin(tuple->t_data);
	else if (state == HEAPTUPLE_DELETE_IN_PROGRESS)
		xid = HeapTupleHeaderGetUpdateXid(tuple->t_data);

	if (!TransactionIdIsNormal(xid) ||
		((state == HEAPTUPLE_LIVE || state == HEAPTUPLE_RECENTLY_DEAD) &&
		 GlobalVisTestIsRemovableXid(GlobalVisTestFor(catalog), xid)))
		return state == HEAPTUPLE_LIVE ? FATE_VISIBLE_TO_ALL : FATE_DEAD_TO_ALL;
	*decided_by = widen_xid(xid, ReadNextFullTransactionId()).value;
	return FATE_OPEN;
}

/* If the fate is open, sets the transaction that must be over for all before it is not. */
Fate
version_fate(CatalogReader *reader, const RuleVersion *version, uint64 *decided_by)
{
	HeapTupleData tuple;
	Buffer		  buffer = lock_row(reader, version, &tuple);
	Fate		  fate;

	if (!BufferIsValid(buffer))
		return FATE_DEAD_TO_ALL;
	fate = row_fate(reader->catalog, &tuple, buffer, decided_by);
	UnlockReleaseBuffer(buffer);
	return fate;
}

/* The same, for the version that a scan is at. */
Fate
scanned_version_fate(const RuleScan *scan, uint64 *decided_by)
{
	Buffer buffer = ((BufferHeapTupleTableSlot *) scan->scan->slot)->buffer;
	Fate   fate;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	fate = row_fate(scan->catalog, scan->tuple, buffer, decided_by);
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	return fate;
}
