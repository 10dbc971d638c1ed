/*-------------------------------------------------------------------------
 *
 * links.h
 *	  Hash tables within an arena, chained through their members.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_LINKS_H
#define ISLIST_STORE_LINKS_H

#include "store/map.h"

/* Where the chain for a hash starts.  The table must have had a member. */
static inline IslRef *
links_bucket(const StoreMap *map, const LinkTable *table, uint32 hash)
{
	return map_get(map, IslRef, table->buckets) + (hash & (table->size - 1));
}

#define foreach_link(ref, map, table)                                                              \
	for (IslRef ref = links_next(map, table, 0); (ref) != 0; (ref) = links_next(map, table, ref))

extern IslRef links_first(const StoreMap *map, const LinkTable *table, uint32 hash);
extern IslRef links_next(const StoreMap *map, const LinkTable *table, IslRef after);
extern IslRef links_add(StoreMap *map, LinkTable *table, uint32 hash, Size size);
extern void	  links_rehash(StoreMap *map, LinkTable *table, IslRef ref, uint32 hash);
extern void	  links_remove(StoreMap *map, LinkTable *table, IslRef ref, Size size);

#endif /* ISLIST_STORE_LINKS_H */
