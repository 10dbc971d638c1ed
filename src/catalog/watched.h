/*-------------------------------------------------------------------------
 *
 * watched.h
 *	  Opening the table whose rules apply to a row.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_WATCHED_H
#define ISLIST_CATALOG_WATCHED_H

#include "utils/relcache.h"

/*
 * The caller has a lock on the table, or on one of its partitions.  Close it with NoLock.
 *
 * A partition's writer must not lock the ancestors, as it would not for a native trigger: DDL locks
 * from the top down, and the two would deadlock.  Nor need it.  Whatever changes an ancestor's
 * columns, drops it, or takes the partition from it, needs an exclusive lock on the partition too.
 * Only a rule that uses a whole row can still wait, when the server's type cache reads the row
 * type.
 */
static inline Relation
watched_table_open(Oid table)
{
	Relation relation = RelationIdGetRelation(table);

	if (relation == NULL)
		elog(ERROR, "could not open relation with OID %u", table);
	return relation;
}

#endif /* ISLIST_CATALOG_WATCHED_H */
