/*-------------------------------------------------------------------------
 *
 * area.c
 *	  The shared memory of all stores, and accounting for it.
 *
 * The only fixed shared memory is a few hundred bytes, which the server has to spare without
 * preloading.  They lead to a pinned dynamic area, which holds everything else.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "storage/shmem.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "store/area.h"
#include "store/layout.h"

/*
 * Shared memory is only a cache of the catalog, so libraries of several versions can serve one
 * server at once.  Each has a registry of its own, and learns from the log what the others change.
 */
#define REGISTRY_NAME EXTENSION_NAME " " ISLIST_VERSION " " CppAsString2(SHARED_LAYOUT_VERSION)

int max_memory_kb = DEFAULT_MAX_MEMORY_KB;

static Registry *registry;
static dsa_area *area;

/* Sets "registry", which the first caller after the server's start creates. */
static void
find_registry(void)
{
	Registry *shared;
	bool	  found;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	shared = ShmemInitStruct(REGISTRY_NAME, sizeof(Registry), &found);
	if (!found)
	{
		memset(shared, 0, sizeof(Registry));
		shared->tranche = LWLockNewTrancheId();
		LWLockInitialize(&shared->lock, shared->tranche);
		pg_atomic_init_u64(&shared->charged, 0);
		pg_atomic_init_u64(&shared->next_id, 1);
	}
	LWLockRelease(AddinShmemInitLock);

	LWLockRegisterTranche(shared->tranche, EXTENSION_NAME);
	registry = shared;
}

dsa_area *
area_get(void)
{
	MemoryContext caller;
	dsa_area	 *attached;

	if (likely(area != NULL))
		return area;
	find_registry();

	caller = MemoryContextSwitchTo(TopMemoryContext);
	LWLockAcquire(&registry->lock, LW_EXCLUSIVE);
	if (registry->area == 0)
	{
		attached = dsa_create(registry->tranche);
		dsa_pin(attached);
		registry->area = dsa_get_handle(attached);
	}
	else
		attached = dsa_attach(registry->area);
	dsa_pin_mapping(attached);
	LWLockRelease(&registry->lock);
	MemoryContextSwitchTo(caller);
	return area = attached;
}

/* Never zero, and never the same twice. */
uint64
area_next_id(void)
{
	return pg_atomic_fetch_add_u64(&registry->next_id, 1);
}

bool
area_charge(Size bytes, Size allowance)
{
	if (pg_atomic_add_fetch_u64(&registry->charged, (int64) bytes) <=
		(uint64) max_memory_kb * 1024 + allowance)
		return true;
	area_refund(bytes);
	return false;
}

void
area_refund(Size bytes)
{
	pg_atomic_sub_fetch_u64(&registry->charged, (int64) bytes);
}

void
report_out_of_memory(Oid table)
{
	ereport(ERROR, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
			errmsg("not enough memory to index the rules of table \"%s\"", get_rel_name(table)),
			errdetail("The rule indexes of all databases may use %d kB together.", max_memory_kb),
			errhint("Increase islist.max_memory, or drop or disable rules."));
}

/* Sets up shared memory if need be, as area_get does. */
Registry *
area_registry(void)
{
	area_get();
	return registry;
}

/* Has this version of the library put anything in shared memory? */
bool
area_exists(void)
{
	if (registry == NULL)
		find_registry();
	return registry->area != 0;
}
