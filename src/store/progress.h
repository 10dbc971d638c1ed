/*-------------------------------------------------------------------------
 *
 * progress.h
 *	  How far a store has followed the catalog.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_PROGRESS_H
#define ISLIST_STORE_PROGRESS_H

#include "access/transam.h"
#include "utils/dsa.h"

#include "catalog/fingerprint.h"

/* Only the files of src/sync use this; sync/README says what it guarantees. */
typedef struct Progress
{
	/* The transactions whose changes the store reflects: all before "next" but the pending. */
	uint64		next;
	dsa_pointer pending; /* a sorted array of uint64 */
	int			npending;
	int			max_pending;

	/* The log has all changes since this transaction, but may lack earlier ones. */
	FullTransactionId log_start;
	bool			  precedes_log; /* did the load's snapshot not see it? */

	/* If set, it lacks versions that only this (sub)transaction, from this command, can't see. */
	TransactionId private_to;
	CommandId	  private_from;
} Progress;

#endif /* ISLIST_STORE_PROGRESS_H */
