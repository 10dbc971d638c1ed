/*-------------------------------------------------------------------------
 *
 * map.c
 *	  The memory of a store, and a backend's map of it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "store/area.h"
#include "store/map.h"

/* One allocation in the dynamic area, and the pages of the arena that it holds. */
typedef struct Extent
{
	dsa_pointer address;
	uint32		first_page;
	uint32		npages;
} Extent;

static void
reserve_pages(StoreMap *map, uint32 count)
{
	char **pages;

	if (count <= map->max_pages)
		return;
	pages = MemoryContextAlloc(map->context, sizeof(char *) * count * 2);
	if (map->arena.pages != NULL)
	{
		memcpy(pages, map->arena.pages, sizeof(char *) * map->max_pages);
		pfree(map->arena.pages);
	}
	map->arena.pages = pages;
	map->max_pages = count * 2;
}

/* Learn the addresses of the blocks that the store has gained since we last looked. */
static void
map_new_blocks(StoreMap *map)
{
	const Store *store = map->store;

	Assert(map_is_locked(map, LW_SHARED));
	for (; map->mapped_blocks < store->nblocks; map->mapped_blocks++)
	{
		Extent block = ((Extent *) dsa_get_address(area_get(), store->blocks))[map->mapped_blocks];
		char  *start = dsa_get_address(area_get(), block.address);

		reserve_pages(map, block.first_page + block.npages);
		for (uint32 i = 0; i < block.npages; i++)
			map->arena.pages[block.first_page + i] = start + i * ISL_PAGE_BYTES;
	}
}

static void
reserve_block(Store *store)
{
	dsa_area   *area = area_get();
	uint32		capacity = Max(store->max_blocks * 2, 8);
	dsa_pointer blocks;

	if (store->nblocks < store->max_blocks)
		return;
	blocks = dsa_allocate(area, sizeof(Extent) * capacity);
	if (store->nblocks > 0)
		memcpy(dsa_get_address(area, blocks), dsa_get_address(area, store->blocks),
			   sizeof(Extent) * store->nblocks);
	if (DsaPointerIsValid(store->blocks))
		dsa_free(area, store->blocks);
	store->blocks = blocks;
	store->max_blocks = capacity;
}

static void
explain_shortage(void *arg)
{
	if (ERRCODE_TO_CATEGORY(geterrcode()) == ERRCODE_INSUFFICIENT_RESOURCES)
		errhint("Rule indexes are kept in dynamic shared memory.  Make more of it available, as by "
				"enlarging /dev/shm, or set islist.max_memory to what there is.");
}

/* Returns false at our own limit, and raises an error at the system's. */
static bool
extend(IslArena *arena, uint32 first_page, size_t bytes)
{
	StoreMap			*map = (StoreMap *) arena;
	Store				*store = map->store;
	Extent				 block = {InvalidDsaPointer, first_page, (bytes - 1) / ISL_PAGE_BYTES + 1};
	ErrorContextCallback callback = {error_context_stack, explain_shortage, NULL};

	Assert(map_is_locked(map, LW_EXCLUSIVE));
	reserve_pages(map, first_page + block.npages);
	if (!area_charge(bytes, map->allowance))
		return false;

	PG_TRY();
	{
		error_context_stack = &callback;
		reserve_block(store);
		block.address = dsa_allocate_extended(area_get(), bytes, DSA_ALLOC_HUGE);
	}
	PG_CATCH();
	{
		area_refund(bytes);
		PG_RE_THROW();
	}
	PG_END_TRY();

	((Extent *) dsa_get_address(area_get(), store->blocks))[store->nblocks++] = block;
	store->charged += bytes;
	map_new_blocks(map);
	return true;
}

static void
point_at(StoreMap *map, dsa_pointer address)
{
	map->address = address;
	map->store = dsa_get_address(area_get(), address);
	map->arena.state = &map->store->arena;
	map->arena.extend = extend;
	map->mapped_blocks = 0;
}

/* A new store, that nobody else knows of.  The map needs only its context set. */
void
map_create_store(StoreMap *map, Size allowance)
{
	point_at(map, dsa_allocate0(area_get(), sizeof(Store)));
	map->allowance = allowance;
	map->store->routes_generation = area_next_id();
}

/* Point the map at a control's present store.  Needs the control's lock. */
void
map_adopt(StoreMap *map, StoreControl *control)
{
	Assert(LWLockHeldByMe(&control->lock) && control->generation != 0);
	map->control = control;
	if (map->generation != control->generation)
	{
		map->generation = 0;
		point_at(map, control->store);
		map->generation = control->generation;
	}
	map_new_blocks(map);
}

/* Take the shared lock on whatever store a control has, if it has one and is the same table's. */
bool
map_open(StoreMap *map, const ControlName *name)
{
	StoreControl *control = name->control;

	LWLockAcquire(&control->lock, LW_SHARED);
	if (control->database != name->database || control->table != name->table ||
		control->generation == 0)
	{
		LWLockRelease(&control->lock);
		return false;
	}
	map_adopt(map, control);
	return true;
}

/* Lock the store that the map has adopted.  Returns false, without the lock, if that is gone. */
bool
map_lock(StoreMap *map, LWLockMode mode)
{
	Assert(map_is_unlocked(map));
	if (map->control == NULL)
		return true;
	LWLockAcquire(&map->control->lock, mode);
	if (unlikely(map->control->generation != map->generation || map->generation == 0))
	{
		LWLockRelease(&map->control->lock);
		return false;
	}
	if (unlikely(map->mapped_blocks != map->store->nblocks))
		map_new_blocks(map);
	return true;
}

void
map_unlock(StoreMap *map)
{
	if (map->control != NULL)
		LWLockRelease(&map->control->lock);
}

Size
store_bytes(const Store *store)
{
	return sizeof(Store) + sizeof(Extent) * store->max_blocks + store->charged;
}

/* Nobody must be able to reach the store any more. */
void
store_destroy(dsa_pointer address)
{
	dsa_area *area = area_get();
	Store	 *store = dsa_get_address(area, address);

	area_refund(store->charged);
	for (uint32 i = 0; i < store->nblocks; i++)
		dsa_free(area, ((Extent *) dsa_get_address(area, store->blocks))[i].address);
	if (DsaPointerIsValid(store->blocks))
		dsa_free(area, store->blocks);
	if (DsaPointerIsValid(store->progress.pending))
		dsa_free(area, store->progress.pending);
	dsa_free(area, address);
}
