/*-------------------------------------------------------------------------
 *
 * load.h
 *	  Loading a store from the catalog.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_LOAD_H
#define ISLIST_SYNC_LOAD_H

#include "utils/snapshot.h"

#include "sync/local.h"

#define ANY_GENERATION PG_UINT64_MAX

extern bool load_store(LocalStore *local, Relation table, Snapshot snapshot, uint64 unwanted);

#endif /* ISLIST_SYNC_LOAD_H */
