/*-------------------------------------------------------------------------
 *
 * area.c
 *	  The shared memory of all stores, and accounting for it.
 *
 * The only fixed shared memory is a few hundred bytes, which as a rule the server has to spare;
 * preloading makes sure of them.  They lead to a pinned dynamic area, which holds everything else.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/ipc.h"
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

static Registry				  *registry;
static dsa_area				  *area;
static shmem_request_hook_type next_request_hook;
static shmem_startup_hook_type next_startup_hook;

/* NULL if it is not there, and the server has no room for it.  Needs AddinShmemInitLock. */
static Registry *
allocate_registry(bool *found)
{
	MemoryContext caller = CurrentMemoryContext;
	uint32		  holdoff = InterruptHoldoffCount;
	Registry *volatile shared = NULL;

	/* The server releases its lock before it raises this error, so there is nothing to clean up. */
	PG_TRY();
	{
		shared = ShmemInitStruct(REGISTRY_NAME, sizeof(Registry), found);
	}
	PG_CATCH();
	{
		if (geterrcode() != ERRCODE_OUT_OF_MEMORY)
			PG_RE_THROW();
		MemoryContextSwitchTo(caller);
		FlushErrorState();
		InterruptHoldoffCount = holdoff;
	}
	PG_END_TRY();
	return shared;
}

/* Sets "registry", which the first caller after the server's start creates, if there is room. */
static void
find_registry(void)
{
	bool found = false;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	registry = allocate_registry(&found);
	if (registry != NULL && !found)
	{
		memset(registry, 0, sizeof(Registry));
		registry->tranche = LWLockNewTrancheId();
		LWLockInitialize(&registry->lock, registry->tranche);
		pg_atomic_init_u64(&registry->charged, 0);
		pg_atomic_init_u64(&registry->next_id, 1);
	}
	LWLockRelease(AddinShmemInitLock);
}

static void
request_registry(void)
{
	if (next_request_hook != NULL)
		next_request_hook();
	RequestAddinShmemSpace(CACHELINEALIGN(sizeof(Registry)));
}

/* What was requested is spare like the rest, so we take it before the other libraries can. */
static void
create_registry(void)
{
	find_registry();
	if (next_startup_hook != NULL)
		next_startup_hook();
}

/* Have the server make room for the registry as it starts.  Only for a preloaded library. */
void
area_reserve(void)
{
	Assert(process_shared_preload_libraries_in_progress);
	next_request_hook = shmem_request_hook;
	shmem_request_hook = request_registry;
	next_startup_hook = shmem_startup_hook;
	shmem_startup_hook = create_registry;
}

/* The dynamic area, which is created or attached on first use.  Then no lock may be held. */
dsa_area *
area_get(void)
{
	MemoryContext caller;
	dsa_area	 *attached;

	if (likely(area != NULL))
		return area;
	if (registry == NULL)
		find_registry();
	if (registry == NULL)
		ereport(
			ERROR, errcode(ERRCODE_OUT_OF_MEMORY),
			errmsg("not enough shared memory to start extension \"%s\"", EXTENSION_NAME),
			errdetail("The server's spare shared memory is used up."),
			errhint("Add %s to shared_preload_libraries, and restart the server.", EXTENSION_NAME));
	LWLockRegisterTranche(registry->tranche, EXTENSION_NAME);

	caller = MemoryContextSwitchTo(TopMemoryContext);
	LWLockAcquire(&registry->lock, LW_EXCLUSIVE);
	if (registry->area == 0)
	{
		attached = dsa_create(registry->tranche);
		registry->chains = dsa_allocate0(attached, sizeof(dsa_pointer) * REGISTRY_CHAINS);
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

/* Count bytes against islist.max_memory plus an allowance, or return false and count none. */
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
	return registry != NULL && registry->area != 0;
}
