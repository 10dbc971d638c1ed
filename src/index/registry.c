/*-------------------------------------------------------------------------
 *
 * registry.c
 *	  Finding a table's store, and accounting for the memory of all.
 *
 * The only fixed shared memory is a few hundred bytes, which the server has to spare without
 * preloading.  They lead to a pinned dynamic area, and in it to a list of slots.  Because a
 * slot is never freed, a backend may keep a pointer to one, and learn under the slot's own lock
 * whether it is still the right one.
 *
 * Locks are taken in the order: registry, slot, the dynamic area's own.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "storage/lmgr.h"
#include "storage/shmem.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "index/store.h"

/* The same in every version, so that a mismatch is ours to report. */
#define REGISTRY_BYTES 512

/* Sweeps become rarer beyond this many slots, so that loading many tables stays linear. */
#define SLOTS_PER_SWEEP 256

typedef struct Registry
{
	uint32			 layout; /* first, in every version */
	int				 tranche;
	LWLock			 lock; /* guards the next three */
	dsa_handle		 area;
	dsa_pointer		 slots;
	uint32			 nslots;
	pg_atomic_uint64 charged;
	pg_atomic_uint64 serial;
} Registry;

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
		pg_atomic_init_u64(&shared->serial, 1);
	}
	LWLockRelease(AddinShmemInitLock);

	if (shared->layout != SHARED_LAYOUT_VERSION)
		return false;
	LWLockRegisterTranche(shared->tranche, EXTENSION_NAME);
	registry = shared;
	return true;
}

dsa_area *
registry_area(void)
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
registry_next_serial(void)
{
	return pg_atomic_fetch_add_u64(&registry->serial, 1);
}

bool
registry_charge(Size bytes, Size allowance)
{
	if (pg_atomic_add_fetch_u64(&registry->charged, (int64) bytes) <=
		(uint64) max_memory_kb * 1024 + allowance)
		return true;
	registry_refund(bytes);
	return false;
}

void
registry_refund(Size bytes)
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

/* Needs the registry's lock. */
static Slot *
find_slot(Oid database, Oid table)
{
	for (dsa_pointer next = registry->slots; DsaPointerIsValid(next);)
	{
		Slot *slot = dsa_get_address(area, next);

		if (slot->database == database && slot->table == table)
			return slot;
		next = slot->next;
	}
	return NULL;
}

/* Needs the registry's exclusive lock. */
static Slot *
claim_slot(Oid table)
{
	Slot *slot = find_slot(InvalidOid, InvalidOid);

	if (slot == NULL)
	{
		dsa_pointer address = dsa_allocate0(area, sizeof(Slot));

		slot = dsa_get_address(area, address);
		LWLockInitialize(&slot->lock, registry->tranche);
		pg_atomic_init_u64(&slot->rows_tested, 0);
		pg_atomic_init_u64(&slot->candidates, 0);
		pg_atomic_init_u64(&slot->matches, 0);
		slot->next = registry->slots;
		registry->slots = address;
		registry->nslots++;
	}

	LWLockAcquire(&slot->lock, LW_EXCLUSIVE);
	slot->database = MyDatabaseId;
	slot->table = table;
	slot->loader = 0;
	pg_atomic_write_u64(&slot->rows_tested, 0);
	pg_atomic_write_u64(&slot->candidates, 0);
	pg_atomic_write_u64(&slot->matches, 0);
	LWLockRelease(&slot->lock);
	return slot;
}

/* Lock a table's slot, making one if need be.  The hint is the last that it had, or NULL. */
Slot *
registry_lock_slot(Slot *hint, Oid table, LWLockMode mode)
{
	registry_area();
	for (Slot *slot = hint;;)
	{
		if (slot != NULL)
		{
			LWLockAcquire(&slot->lock, mode);
			if (slot->database == MyDatabaseId && slot->table == table)
				return slot;
			LWLockRelease(&slot->lock);
		}
		LWLockAcquire(&registry->lock, LW_EXCLUSIVE);
		if ((slot = find_slot(MyDatabaseId, table)) == NULL)
			slot = claim_slot(table);
		LWLockRelease(&registry->lock);
	}
}

/* Copies of the keys of all slots in use. */
List *
registry_slots(void)
{
	List *slots = NIL;

	registry_area();
	LWLockAcquire(&registry->lock, LW_SHARED);
	for (dsa_pointer next = registry->slots; DsaPointerIsValid(next);)
	{
		Slot *slot = dsa_get_address(area, next);

		if (OidIsValid(slot->database))
		{
			slots = lappend(slots, palloc(sizeof(SlotName)));
			*(SlotName *) llast(slots) = (SlotName){slot, slot->database, slot->table};
		}
		next = slot->next;
	}
	LWLockRelease(&registry->lock);
	return slots;
}

/* Needs the slot's exclusive lock.  The promise is kept until the next store comes. */
void
registry_drop_store(Slot *slot, Size promise)
{
	dsa_pointer store = slot->store;

	pg_atomic_add_fetch_u64(&registry->charged, (int64) promise - (int64) slot->promised);
	slot->promised = promise;
	slot->store = InvalidDsaPointer;
	slot->generation = 0;
	if (DsaPointerIsValid(store))
		store_destroy(store);
}

static void
release_slot(const SlotName *name)
{
	Slot *slot = name->slot;

	LWLockAcquire(&slot->lock, LW_EXCLUSIVE);
	if (slot->database == name->database && slot->table == name->table)
		registry_drop_store(slot, 0);
	LWLockRelease(&slot->lock);

	/* Apart, so that nobody waits for the registry while a large store is freed. */
	LWLockAcquire(&registry->lock, LW_EXCLUSIVE);
	LWLockAcquire(&slot->lock, LW_EXCLUSIVE);
	if (slot->database == name->database && slot->table == name->table)
	{
		registry_drop_store(slot, 0);
		slot->database = InvalidOid;
		slot->table = InvalidOid;
	}
	LWLockRelease(&slot->lock);
	LWLockRelease(&registry->lock);
}

void
index_forget(Oid table)
{
	ListCell *cell;

	/* With another layout there is nothing that we could free, and DROP must still work. */
	if (area == NULL && (!find_registry() || registry->area == 0))
		return;
	foreach(cell, registry_slots())
	{
		const SlotName *name = lfirst(cell);

		if (name->database == MyDatabaseId && (name->table == table || !OidIsValid(table)))
			release_slot(name);
	}
}

/* A table that another transaction is creating is invisible too, but locked. */
static bool
table_is_gone(Oid table)
{
	bool gone;

	if (SearchSysCacheExists1(RELOID, ObjectIdGetDatum(table)) ||
		!ConditionalLockRelationOid(table, AccessShareLock))
		return false;
	gone = !SearchSysCacheExists1(RELOID, ObjectIdGetDatum(table));
	UnlockRelationOid(table, AccessShareLock);
	return gone;
}

/*
 * Free what belongs to databases that are gone, and to tables of this one that are, as after
 * a rollback or on a standby.  Returns whether there was any.
 */
bool
registry_sweep(bool thorough)
{
	bool	  freed = false;
	ListCell *cell;

	registry_area();
	if (!thorough &&
		murmurhash32(registry_next_serial()) % (registry->nslots / SLOTS_PER_SWEEP + 1) != 0)
		return false;
	foreach(cell, registry_slots())
	{
		const SlotName *name = lfirst(cell);

		if (name->database == MyDatabaseId
				? table_is_gone(name->table)
				: !SearchSysCacheExists1(DATABASEOID, ObjectIdGetDatum(name->database)))
		{
			release_slot(name);
			freed = true;
		}
	}
	return freed;
}
