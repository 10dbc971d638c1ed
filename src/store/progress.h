/*-------------------------------------------------------------------------
 *
 * progress.h
 *	  How far a store has followed the catalog.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_PROGRESS_H
#define ISLIST_STORE_PROGRESS_H

#include "catalog/fingerprint.h"

#define MAX_PENDING 64

/*
 * The transactions whose changes a store reflects: those before "next", except the pending.
 * Of those from "next" to "high", it may reflect some.
 */
typedef struct Progress
{
	uint64 next;
	uint64 high;
	int	   npending;
	uint64 pending[MAX_PENDING];

	/* If set, it lacks versions that only this (sub)transaction, from this command, can't see. */
	TransactionId private_to;
	CommandId	  private_from;
} Progress;

#endif /* ISLIST_STORE_PROGRESS_H */
