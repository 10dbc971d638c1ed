/*-------------------------------------------------------------------------
 *
 * xids.c
 *	  Sets of transactions: a snapshot's, and a store's progress.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/changelog.h"
#include "store/area.h"
#include "sync/snapshots.h"
#include "sync/xids.h"

#define ST_SORT			 sort_xids
#define ST_ELEMENT_TYPE	 uint64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_SCOPE		 static
#define ST_DEFINE
#include "lib/sort_template.h"

/* The transactions that a snapshot sees as over.  Our own is never among them. */
XidSet
xids_of_snapshot(Snapshot snapshot)
{
	FullTransactionId	 near = ReadNextFullTransactionId();
	uint64				 own = GetTopFullTransactionIdIfAny().value;
	int					 count;
	const TransactionId *running = snapshot_running(snapshot, &count);
	XidSet set = {widen_xid(snapshot->xmax, near).value, 0, palloc(sizeof(uint64) * (count + 1))};

	for (int i = 0; i < count; i++)
		set.except[i] = widen_xid(running[i], near).value;
	if (own != 0)
		set.except[count++] = own;
	sort_xids(set.except, count);
	for (int i = 0; i < count && set.except[i] < set.next; i++)
	{
		if (set.nexcept == 0 || set.except[i] != set.except[set.nexcept - 1])
			set.except[set.nexcept++] = set.except[i];
	}
	return set;
}

/* A copy.  Needs the store's lock. */
XidSet
xids_of_progress(const Progress *progress)
{
	XidSet set = {progress->next, progress->npending, palloc(sizeof(uint64) * progress->npending)};

	if (set.nexcept > 0)
		memcpy(set.except, dsa_get_address(area_get(), progress->pending),
			   sizeof(uint64) * set.nexcept);
	return set;
}

bool
xids_contain(const XidSet *set, uint64 xid)
{
	int low = 0;
	int high = xid < set->next ? set->nexcept : 0;

	while (low < high)
	{
		int middle = low + (high - low) / 2;

		if (set->except[middle] == xid)
			return false;
		if (set->except[middle] < xid)
			low = middle + 1;
		else
			high = middle;
	}
	return xid < set->next;
}

void
xids_free(XidSet *set)
{
	pfree(set->except);
}

/* The server's settings bound this list, so it is not charged: a full store must catch up too. */
static uint64 *
reserve_pending(Progress *progress, int count)
{
	dsa_area *area = area_get();

	if (count > progress->max_pending)
	{
		dsa_pointer larger = dsa_allocate(area, sizeof(uint64) * count * 2);

		if (DsaPointerIsValid(progress->pending))
		{
			memcpy(dsa_get_address(area, larger), dsa_get_address(area, progress->pending),
				   sizeof(uint64) * progress->npending);
			dsa_free(area, progress->pending);
		}
		progress->pending = larger;
		progress->max_pending = count * 2;
	}
	return dsa_get_address(area, progress->pending);
}

/*
 * Add a set's transactions before "next" to the progress, or fail and add none.  Needs the store's
 * exclusive lock.
 */
void
progress_add(Progress *progress, const XidSet *set, uint64 next)
{
	uint64 *pending = reserve_pending(progress, progress->npending + set->nexcept);
	int		count = 0;

	Assert(next <= set->next);
	for (int i = 0; i < progress->npending; i++)
	{
		if (!xids_contain(set, pending[i]))
			pending[count++] = pending[i];
	}
	for (int i = 0; i < set->nexcept && set->except[i] < next; i++)
	{
		if (set->except[i] >= progress->next)
			pending[count++] = set->except[i];
	}
	progress->npending = count;
	progress->next = Max(progress->next, next);
}

/* Set the progress of a new store that is being loaded with a snapshot. */
void
progress_start(Progress *progress, Snapshot snapshot)
{
	XidSet seen = xids_of_snapshot(snapshot);

	progress_add(progress, &seen, seen.next);
	xids_free(&seen);

	/* If it is we who made the log, our snapshot may be from before the last changes it lacks. */
	progress->log_start = log_start();
	progress->precedes_log =
		snapshot_misses(snapshot, progress->log_start) || is_own_transaction(progress->log_start);
}
