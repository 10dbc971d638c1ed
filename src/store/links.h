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

/* The most hashes for one call of links_find_many. */
#define MAX_LINK_LOOKUPS 64

#define foreach_link(ref, map, table)                                                              \
	for (IslRef ref = links_next(map, table, 0); (ref) != 0; (ref) = links_next(map, table, ref))

extern IslRef links_first(const StoreMap *map, const LinkTable *table, uint32 hash);
extern void	  links_find_many(const StoreMap *map, const LinkTable *table, const uint32 *hashes,
							  int count, IslRef *found);
extern IslRef links_next(const StoreMap *map, const LinkTable *table, IslRef after);
extern IslRef links_add(StoreMap *map, LinkTable *table, uint32 hash, Size size);
extern void	  links_rehash(StoreMap *map, LinkTable *table, IslRef ref, uint32 hash);
extern void	  links_remove(StoreMap *map, LinkTable *table, IslRef ref, Size size);

#endif /* ISLIST_STORE_LINKS_H */
