/*-------------------------------------------------------------------------
 *
 * snapshots.h
 *	  Remembering what a snapshot sees, to recognise one that sees the same.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_SNAPSHOTS_H
#define ISLIST_SYNC_SNAPSHOTS_H

#include "access/xact.h"
#include "utils/snapshot.h"

/* Starts as zeroes, which equal no snapshot. */
typedef struct SnapshotCopy
{
	FullTransactionId own; /* a snapshot does not list its own transaction */
	CommandId		  curcid;
	TransactionId	  xmax;
	int				  nrunning;
	int				  max_running;
	TransactionId	 *running;
} SnapshotCopy;

/*
 * The transactions before xmax that a snapshot sees as running, in any order and perhaps with
 * repeats.  On a standby subtransactions are among them, which does no harm: no record names one.
 */
static inline const TransactionId *
snapshot_running(Snapshot snapshot, int *count)
{
	*count = snapshot->takenDuringRecovery ? snapshot->subxcnt : (int) snapshot->xcnt;
	return snapshot->takenDuringRecovery ? snapshot->subxip : snapshot->xip;
}

/* If true, both see the same of other transactions.  An xid that we got since is past xmax. */
static inline bool
same_transactions(const SnapshotCopy *copy, Snapshot snapshot)
{
	int					 count;
	const TransactionId *running = snapshot_running(snapshot, &count);

	return copy->xmax == snapshot->xmax && copy->nrunning == count &&
		   (count == 0 || memcmp(copy->running, running, sizeof(TransactionId) * count) == 0) &&
		   (!FullTransactionIdIsValid(copy->own) ||
			FullTransactionIdEquals(copy->own, GetTopFullTransactionIdIfAny()));
}

/* The copy's memory is in the context, which must be the same each time. */
static inline void
snapshot_copy(SnapshotCopy *copy, Snapshot snapshot, MemoryContext context)
{
	int					 count;
	const TransactionId *running = snapshot_running(snapshot, &count);

	if (count > copy->max_running)
	{
		TransactionId *larger = MemoryContextAlloc(context, sizeof(TransactionId) * count * 2);

		if (copy->running != NULL)
			pfree(copy->running);
		copy->running = larger;
		copy->max_running = count * 2;
	}
	if (count > 0)
		memcpy(copy->running, running, sizeof(TransactionId) * count);
	copy->nrunning = count;
	copy->xmax = snapshot->xmax;
	copy->curcid = snapshot->curcid;
	copy->own = GetTopFullTransactionIdIfAny();
}

#endif /* ISLIST_SYNC_SNAPSHOTS_H */
