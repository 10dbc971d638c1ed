/*-------------------------------------------------------------------------
 *
 * xids.h
 *	  Sets of transactions: a snapshot's, and a store's progress.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_XIDS_H
#define ISLIST_SYNC_XIDS_H

#include "utils/snapshot.h"

#include "store/progress.h"

/* The top-level transactions before "next", except some.  Xids have 64 bits. */
typedef struct XidSet
{
	uint64	next;
	int		nexcept;
	uint64 *except; /* in order, each once, and all before "next" */
} XidSet;

extern XidSet xids_of_snapshot(Snapshot snapshot);
extern XidSet xids_of_progress(const Progress *progress);
extern bool	  xids_contain(const XidSet *set, uint64 xid);
extern void	  xids_free(XidSet *set);
extern void	  progress_add(Progress *progress, const XidSet *set, uint64 next);
extern void	  progress_start(Progress *progress, Snapshot snapshot);

#endif /* ISLIST_SYNC_XIDS_H */
