/*-------------------------------------------------------------------------
 *
 * map.h
 *	  The memory of a store, and a backend's map of it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_MAP_H
#define ISLIST_STORE_MAP_H

#include "store/layout.h"

/* A control, and whose it was when we looked. */
typedef struct ControlName
{
	StoreControl *control;
	Oid			  database;
	Oid			  table;
} ControlName;

/* A backend's way to a store. */
typedef struct StoreMap
{
	IslArena	  arena;
	StoreControl *control;
	uint64		  generation;
	dsa_pointer	  address;
	Store		 *store;
	MemoryContext context; /* of arena.pages */
	uint32		  max_pages;
	uint32		  mapped_blocks;
	Size		  allowance; /* memory that the store's predecessor is about to give back */
} StoreMap;

#define map_get(map, type, ref) ((type *) isl_deref(&(map)->arena, ref))

/*
 * For assertions: do we hold the store's lock, in this mode or a stronger one?  A store that is
 * being loaded is ours alone, and counts as locked.
 */
static inline bool
map_is_locked(const StoreMap *map, LWLockMode mode)
{
	return map->control == NULL || LWLockHeldByMeInMode(&map->control->lock, LW_EXCLUSIVE) ||
		   LWLockHeldByMeInMode(&map->control->lock, mode);
}

/* For assertions: may we run SQL, or wait for a heavyweight lock? */
static inline bool
map_is_unlocked(const StoreMap *map)
{
	return map->control == NULL || !LWLockHeldByMe(&map->control->lock);
}

static inline Entry *
item_entry(const StoreMap *map, IslRef item)
{
	return map_get(map, Entry, map_get(map, IslItem, item)->tag);
}

#define foreach_group(group, map, route)                                                           \
	for (const KeyGroup *(group) = map_group(map, (route)->first_group); (group) != NULL;          \
		 (group) = map_group(map, (group)->next))

/* NULL for a reference of zero. */
static inline const KeyGroup *
map_group(const StoreMap *map, IslRef ref)
{
	return ref != 0 ? map_get(map, KeyGroup, ref) : NULL;
}

extern void map_create_store(StoreMap *map, Size allowance);
extern void map_adopt(StoreMap *map, StoreControl *control);
extern bool map_open(StoreMap *map, const ControlName *name);
extern bool map_lock(StoreMap *map, LWLockMode mode);
extern void map_unlock(StoreMap *map);
extern Size store_bytes(const Store *store);
extern void store_destroy(dsa_pointer address);

#endif /* ISLIST_STORE_MAP_H */
