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

/* The same in every version, so that a mismatch is ours to report. */
#define REGISTRY_BYTES 512

StaticAssertDecl(sizeof(Registry) <= REGISTRY_BYTES, "the registry has outgrown its space");

int max_memory_kb = DEFAULT_MAX_MEMORY_KB;

static Registry *registry;
static dsa_area *area;

/* Returns false if another version of the library has set it up. */
static bool
find_registry(void)
{
	Registry *shared;
	bool	  found;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	shared = ShmemInitStruct(EXTENSION_NAME, REGISTRY_BYTES, &found);
	if (!found)
	{
		memset(shared, 0, REGISTRY_BYTES);
		shared->layout = SHARED_LAYOUT_VERSION;
		shared->tranche = LWLockNewTrancheId();
		LWLockInitialize(&shared->lock, shared->tranche);
		pg_atomic_init_u64(&shared->charged, 0);
		pg_atomic_init_u64(&shared->next_id, 1);
	}
	LWLockRelease(AddinShmemInitLock);

	if (shared->layout != SHARED_LAYOUT_VERSION)
		return false;
	LWLockRegisterTranche(shared->tranche, EXTENSION_NAME);
	registry = shared;
	return true;
}

dsa_area *
area_get(void)
{
	MemoryContext caller;
	dsa_area	 *attached;

	if (likely(area != NULL))
		return area;
	if (!find_registry())
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("the library of extension \"%s\" does not match its shared memory",
				   EXTENSION_NAME),
			errdetail("Another version of the library has been in use since the server started."),
			errhint("Restart the server."));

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

/* Has this version of the library put anything in shared memory?  Raises no error if not. */
bool
area_exists(void)
{
	return area != NULL || (find_registry() && registry->area != 0);
}
