/*-------------------------------------------------------------------------
 *
 * memory.c
 *	  The memory of a store, and a backend's map of it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "index/store.h"

typedef struct Extent
{
	dsa_pointer address;
	uint32		first_page;
	uint32		npages;
} Extent;

static void
reserve_pages(View *view, uint32 count)
{
	char **pages;

	if (count <= view->max_pages)
		return;
	pages = MemoryContextAlloc(view->context, sizeof(char *) * count * 2);
	if (view->arena.pages != NULL)
	{
		memcpy(pages, view->arena.pages, sizeof(char *) * view->max_pages);
		pfree(view->arena.pages);
	}
	view->arena.pages = pages;
	view->max_pages = count * 2;
}

static void
map_new_blocks(View *view)
{
	const Store *store = view->store;

	for (; view->mapped_blocks < store->nblocks; view->mapped_blocks++)
	{
		Extent block =
			((Extent *) dsa_get_address(registry_area(), store->blocks))[view->mapped_blocks];
		char *start = dsa_get_address(registry_area(), block.address);

		reserve_pages(view, block.first_page + block.npages);
		for (uint32 i = 0; i < block.npages; i++)
			view->arena.pages[block.first_page + i] = start + i * ISL_PAGE_BYTES;
	}
}

static void
reserve_block(Store *store)
{
	dsa_area   *area = registry_area();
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
	View				*view = (View *) arena;
	Store				*store = view->store;
	Extent				 block = {InvalidDsaPointer, first_page, (bytes - 1) / ISL_PAGE_BYTES + 1};
	ErrorContextCallback callback = {error_context_stack, explain_shortage, NULL};

	reserve_pages(view, first_page + block.npages);
	if (!registry_charge(bytes, view->allowance))
		return false;

	PG_TRY();
	{
		error_context_stack = &callback;
		reserve_block(store);
		block.address = dsa_allocate_extended(registry_area(), bytes, DSA_ALLOC_HUGE);
	}
	PG_CATCH();
	{
		registry_refund(bytes);
		PG_RE_THROW();
	}
	PG_END_TRY();

	((Extent *) dsa_get_address(registry_area(), store->blocks))[store->nblocks++] = block;
	store->charged += bytes;
	map_new_blocks(view);
	return true;
}

static void
point_at(View *view, dsa_pointer address)
{
	view->address = address;
	view->store = dsa_get_address(registry_area(), address);
	view->arena.state = &view->store->arena;
	view->arena.extend = extend;
	view->mapped_blocks = 0;
}

/* A new store, that nobody else knows of.  The view needs only its context set. */
void
view_create_store(View *view, Size allowance)
{
	point_at(view, dsa_allocate0(registry_area(), sizeof(Store)));
	view->allowance = allowance;
	view->store->paths_version = registry_next_serial();
}

/* Needs the lock of the slot, which must have a store. */
void
view_adopt(View *view, Slot *slot)
{
	view->slot = slot;
	if (view->generation != slot->generation)
	{
		view->generation = 0;
		point_at(view, slot->store);
		view->generation = slot->generation;
	}
	map_new_blocks(view);
}

/* Take the shared lock on whatever store a slot has, if it has one and is the same table's. */
bool
view_open_slot(View *view, const SlotName *name)
{
	Slot *slot = name->slot;

	LWLockAcquire(&slot->lock, LW_SHARED);
	if (slot->database != name->database || slot->table != name->table || slot->generation == 0)
	{
		LWLockRelease(&slot->lock);
		return false;
	}
	view_adopt(view, slot);
	return true;
}

/* Returns false, without the lock, if the store is gone. */
bool
view_lock(View *view, LWLockMode mode)
{
	if (view->slot == NULL)
		return true;
	LWLockAcquire(&view->slot->lock, mode);
	if (unlikely(view->slot->generation != view->generation || view->generation == 0))
	{
		LWLockRelease(&view->slot->lock);
		return false;
	}
	if (unlikely(view->mapped_blocks != view->store->nblocks))
		map_new_blocks(view);
	return true;
}

void
view_unlock(View *view)
{
	if (view->slot != NULL)
		LWLockRelease(&view->slot->lock);
}

Size
store_bytes(const Store *store)
{
	return sizeof(Store) + sizeof(Extent) * store->max_blocks + store->charged;
}

void
store_destroy(dsa_pointer address)
{
	dsa_area *area = registry_area();
	Store	 *store = dsa_get_address(area, address);

	registry_refund(store->charged);
	for (uint32 i = 0; i < store->nblocks; i++)
		dsa_free(area, ((Extent *) dsa_get_address(area, store->blocks))[i].address);
	if (DsaPointerIsValid(store->blocks))
		dsa_free(area, store->blocks);
	dsa_free(area, address);
}
