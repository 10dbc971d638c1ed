/*-------------------------------------------------------------------------
 *
 * handle.h
 *	  What a backend knows of a table's index.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_HANDLE_H
#define ISLIST_SYNC_HANDLE_H

#include "access/transam.h"

#include "common/cache.h"
#include "store/map.h"

typedef struct SnapshotSummary
{
	TransactionId	  xmin;
	TransactionId	  xmax;
	uint32			  running;
	CommandId		  command;
	FullTransactionId own;
} SnapshotSummary;

/* What a backend knows of a table's index. */
typedef struct Handle
{
	Cache	 cache;
	Oid		 table;
	StoreMap map;

	uint64			synced_generation; /* the last store that we brought up to a snapshot */
	SnapshotSummary synced;			   /* that snapshot */
	uint64			synced_schema;
	CommandId		own_next; /* the store has our transaction's changes before this command */
} Handle;

#endif /* ISLIST_SYNC_HANDLE_H */
