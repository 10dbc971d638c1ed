/*-------------------------------------------------------------------------
 *
 * unsettled.h
 *	  Settling and unsettling entries, and the queue of those that are unsettled.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_UNSETTLED_H
#define ISLIST_STORE_UNSETTLED_H

#include "common/hashfn.h"

#include "store/map.h"

/*
 * A rule has at most one settled entry, which must be found by the id alone.  Rules are made and
 * loaded in order, so neighbours share a cache line of buckets.
 */
static inline uint32
hash_rule_id(int64 id)
{
	return murmurhash32((uint32) (id >> 4)) ^ (uint32) (id & 15);
}

/* It can have any number of unsettled ones, which must not all be in one chain. */
static inline uint32
hash_version(const RuleVersion *version)
{
	return hash_rule_id(version->id) + murmurhash32(ItemPointerGetBlockNumber(&version->tid) << 8 ^
													ItemPointerGetOffsetNumber(&version->tid));
}

extern void entry_set_settled(StoreMap *map, Entry *entry, bool settled);
extern void queue_push(StoreMap *map, IslRef entry, uint64 xid);
extern void queue_pop(StoreMap *map);

#endif /* ISLIST_STORE_UNSETTLED_H */
