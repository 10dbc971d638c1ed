/*-------------------------------------------------------------------------
 *
 * catchup.h
 *	  Bringing a store up to a snapshot, through the change log.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_CATCHUP_H
#define ISLIST_SYNC_CATCHUP_H

#include "store/draft.h"
#include "sync/local.h"

typedef enum SyncResult
{
	SYNC_DONE,
	SYNC_RETRY, /* the store was replaced */
	SYNC_RELOAD /* it must be */
} SyncResult;

extern bool		  unsettle_rule(StoreMap *map, int64 rule_id, uint64 xid);
extern bool		  add_version(StoreMap *map, const Draft *draft, uint64 xid);
extern SyncResult catch_up(LocalStore *local, Relation table, Snapshot snapshot);

#endif /* ISLIST_SYNC_CATCHUP_H */
