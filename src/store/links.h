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

/*
 * After the buckets comes a summary of each chain, in which every member has set two bits.  They
 * are dense enough to stay in the cache, and spare most look-ups of absent members any other read.
 */
typedef uint16 LinkSummary;

static inline LinkSummary *
links_summary(const StoreMap *map, const LinkTable *table, uint32 hash)
{
	return (LinkSummary *) (map_get(map, IslRef, table->buckets) + table->size) +
		   (hash & (table->size - 1));
}

static inline LinkSummary
links_summary_bits(uint32 hash)
{
	return (1 << (hash >> 28)) | (1 << ((hash >> 24) & 15));
}

/* False only if no member has the hash.  The table must have had a member. */
static inline bool
links_may_have(const StoreMap *map, const LinkTable *table, uint32 hash)
{
	return (links_summary_bits(hash) & ~*links_summary(map, table, hash)) == 0;
}

#define foreach_link(ref, map, table)                                                              \
	for (IslRef ref = links_next(map, table, 0); (ref) != 0; (ref) = links_next(map, table, ref))

extern IslRef links_first(const StoreMap *map, const LinkTable *table, uint32 hash);
extern IslRef links_next(const StoreMap *map, const LinkTable *table, IslRef after);
extern IslRef links_add(StoreMap *map, LinkTable *table, uint32 hash, Size size);
extern void	  links_rehash(StoreMap *map, LinkTable *table, IslRef ref, uint32 hash);
extern void	  links_remove(StoreMap *map, LinkTable *table, IslRef ref, Size size);

#endif /* ISLIST_STORE_LINKS_H */
