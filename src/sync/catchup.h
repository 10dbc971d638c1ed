/*-------------------------------------------------------------------------
 *
 * catchup.h
 *	  Bringing a store up to a snapshot, through the change log.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_CATCHUP_H
#define ISLIST_SYNC_CATCHUP_H

#include "utils/snapshot.h"

#include "store/draft.h"
#include "sync/handle.h"

typedef enum SyncResult
{
	SYNC_DONE,
	SYNC_RETRY, /* the store was replaced */
	SYNC_RELOAD
} SyncResult;

extern void		  progress_start(Progress *progress, Snapshot snapshot);
extern bool		  sync_add_draft(StoreMap *map, const Draft *draft, uint64 xid);
extern SyncResult sync_store(Handle *handle, Relation table, Snapshot snapshot,
							 const Progress *progress, uint32 nentries);

#endif /* ISLIST_SYNC_CATCHUP_H */
