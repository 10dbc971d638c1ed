/*-------------------------------------------------------------------------
 *
 * refresh.h
 *	  Comparing a whole mirror with its source, and mending it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SETS_REFRESH_H
#define ISLIST_SETS_REFRESH_H

#include "sets/mirror.h"

extern List *source_partitions(Oid source, LOCKMODE mode);
extern int64 set_refresh(const Rule *definition, Refresh how);
extern void	 set_add_partitions(const Rule *definition, List *partitions);
extern void	 set_keep_partitions(const Rule *definition, List *emptied);
extern void	 set_delete(const Rule *definition);
extern int64 set_count_rows(const Rule *definition);

#endif /* ISLIST_SETS_REFRESH_H */
