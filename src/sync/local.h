/*-------------------------------------------------------------------------
 *
 * local.h
 *	  What a backend knows of a table's store.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_LOCAL_H
#define ISLIST_SYNC_LOCAL_H

#include "common/cache.h"
#include "store/map.h"
#include "sync/snapshots.h"

typedef struct LocalStore
{
	Cache	 cache;
	Oid		 table;
	StoreMap map;

	/* The store of this generation has caught up with this snapshot. */
	uint64		 generation;
	SnapshotCopy snapshot;
	CommandId	 own_next; /* and with that transaction's own changes before this command */
	uint64		 schema;   /* the schema's generation at the time */
} LocalStore;

/* The first of our transaction's commands whose changes the adopted store may lack. */
static inline CommandId
first_own_command(const LocalStore *local)
{
	return local->generation == local->map.generation &&
				   FullTransactionIdEquals(local->snapshot.own, GetTopFullTransactionIdIfAny())
			   ? local->own_next
			   : FirstCommandId;
}

/* The adopted store is now complete and sound for a snapshot. */
static inline void
note_caught_up(LocalStore *local, Snapshot snapshot)
{
	CommandId own_next = Max(first_own_command(local), snapshot->curcid);

	snapshot_copy(&local->snapshot, snapshot, local->cache.context);
	local->generation = local->map.generation;
	local->own_next = own_next;
	local->schema = schema_generation();
}

#endif /* ISLIST_SYNC_LOCAL_H */
