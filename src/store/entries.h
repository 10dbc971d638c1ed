/*-------------------------------------------------------------------------
 *
 * entries.h
 *	  Adding entries to a store, and removing them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_ENTRIES_H
#define ISLIST_STORE_ENTRIES_H

#include "store/containers.h"
#include "store/draft.h"

/* Puts a filing into the container of a group, now or later.  Returns false if it cannot. */
typedef bool (*FilingInserter)(const IslSpace *space, IslRef group, IslRef filing, FilingKeys *keys,
							   void *arg);

extern bool	  store_fits_table(const StoreMap *map, TupleDesc columns);
extern bool	  store_add(StoreMap *map, const Draft *draft, uint64 xid, FilingInserter insert,
						void *arg);
extern bool	  store_insert(StoreMap *map, const Draft *draft, uint64 xid, ComparisonMemo *memo);
extern void	  store_remove(StoreMap *map, IslRef ref);
extern IslRef store_find_entry(const StoreMap *map, const RuleVersion *version);
extern const Entry *store_find_settled(const StoreMap *map, int64 id);

#endif /* ISLIST_STORE_ENTRIES_H */
