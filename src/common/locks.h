/*-------------------------------------------------------------------------
 *
 * locks.h
 *	  Our own heavyweight locks.
 *
 * They are advisory locks in a range that SQL cannot reach, so waiting for one can be
 * cancelled, deadlocks are detected, and a standby can take them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_LOCKS_H
#define ISLIST_LOCKS_H

#include "miscadmin.h"
#include "storage/lock.h"

typedef enum LockPurpose
{
	LOCK_TO_LOAD = 0x1570, /* a table's index; held while loading */
	LOCK_TO_NAME,		   /* a rule's name; held until its row is written */
	LOCK_TO_PURGE,		   /* a table's change log; held until the transaction ends */
	LOCK_TO_RESTORE,	   /* a table's trigger; held until the restore disconnects */
	LOCK_TO_REWRITE,	   /* a table's conditions; held until the transaction ends */
	LOCK_TO_REMEMBER,	   /* a rule's state for one series; held until its row is written */
	LOCK_TO_DEPEND, /* a table's rows in islist.dependency; held until the transaction ends */
	LOCK_TO_SPREAD	/* a table's rules, for one client of Citus; until the transaction ends */
} LockPurpose;

static inline LOCKTAG
lock_tag(LockPurpose purpose, Oid table, uint32 detail)
{
	LOCKTAG tag;

	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, table, detail, purpose);
	return tag;
}

static inline bool
lock_acquire(LockPurpose purpose, Oid table, uint32 detail, bool wait)
{
	LOCKTAG tag = lock_tag(purpose, table, detail);

	return LockAcquire(&tag, ExclusiveLock, false, !wait) != LOCKACQUIRE_NOT_AVAIL;
}

static inline void
lock_release(LockPurpose purpose, Oid table, uint32 detail)
{
	LOCKTAG tag = lock_tag(purpose, table, detail);

	LockRelease(&tag, ExclusiveLock, false);
}

#endif /* ISLIST_LOCKS_H */
