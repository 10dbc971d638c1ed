/*-------------------------------------------------------------------------
 *
 * registry.c
 *	  Finding a table's store.
 *
 * The registry is a hash table of controls, one for each table.  Because a control is never freed,
 * a backend may keep a pointer to one, and learn under the control's own lock whether it is still
 * the right one.
 *
 * Locks are taken in the order: registry, control, and then a buffer's or the dynamic area's.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "store/area.h"
#include "store/map.h"
#include "store/registry.h"

/* Sweeps become rarer beyond this many controls, so that loading many tables stays linear. */
#define CONTROLS_PER_SWEEP 256

/* The chain that has a table's control, if any has. */
static dsa_pointer *
chain_of(Oid database, Oid table)
{
	dsa_pointer *chains = dsa_get_address(area_get(), area_registry()->chains);

	Assert(LWLockHeldByMe(&area_registry()->lock));
	return &chains[hash_combine(murmurhash32(database), murmurhash32(table)) % REGISTRY_CHAINS];
}

/* NULL if the chain has none.  Invalid OIDs find one that is free. */
static StoreControl *
find_control(const dsa_pointer *chain, Oid database, Oid table)
{
	for (dsa_pointer next = *chain; DsaPointerIsValid(next);)
	{
		StoreControl *control = dsa_get_address(area_get(), next);

		if (control->database == database && control->table == table)
			return control;
		next = control->next;
	}
	return NULL;
}

/* A control, with no store, for a table that has none. */
static StoreControl *
claim_control(Oid table)
{
	dsa_pointer	 *chain = chain_of(MyDatabaseId, table);
	StoreControl *control = find_control(chain, InvalidOid, InvalidOid);

	Assert(LWLockHeldByMeInMode(&area_registry()->lock, LW_EXCLUSIVE));
	if (control == NULL)
	{
		dsa_pointer address = dsa_allocate0(area_get(), sizeof(StoreControl));

		control = dsa_get_address(area_get(), address);
		LWLockInitialize(&control->lock, area_registry()->tranche);
		pg_atomic_init_u64(&control->rows_tested, 0);
		pg_atomic_init_u64(&control->candidates, 0);
		pg_atomic_init_u64(&control->matches, 0);
		control->next = *chain;
		*chain = address;
		area_registry()->ncontrols++;
	}

	LWLockAcquire(&control->lock, LW_EXCLUSIVE);
	control->database = MyDatabaseId;
	control->table = table;
	control->loader = 0;
	control->no_worker = false;
	pg_atomic_write_u64(&control->rows_tested, 0);
	pg_atomic_write_u64(&control->candidates, 0);
	pg_atomic_write_u64(&control->matches, 0);
	LWLockRelease(&control->lock);
	return control;
}

/* Lock a table's control, making one if need be.  The hint is the last that it had, or NULL. */
StoreControl *
registry_lock_control(StoreControl *hint, Oid table, LWLockMode mode)
{
	for (StoreControl *control = hint;;)
	{
		if (control != NULL)
		{
			LWLockAcquire(&control->lock, mode);
			if (control->database == MyDatabaseId && control->table == table)
				return control;
			LWLockRelease(&control->lock);
		}
		LWLockAcquire(&area_registry()->lock, LW_EXCLUSIVE);
		if ((control = find_control(chain_of(MyDatabaseId, table), MyDatabaseId, table)) == NULL)
			control = claim_control(table);
		LWLockRelease(&area_registry()->lock);
	}
}

/* Copies of the keys of all controls in use. */
List *
registry_controls(void)
{
	const dsa_pointer *chains = dsa_get_address(area_get(), area_registry()->chains);
	List			  *controls = NIL;

	LWLockAcquire(&area_registry()->lock, LW_SHARED);
	for (int i = 0; i < REGISTRY_CHAINS; i++)
	{
		for (dsa_pointer next = chains[i]; DsaPointerIsValid(next);)
		{
			StoreControl *control = dsa_get_address(area_get(), next);

			if (OidIsValid(control->database))
			{
				controls = lappend(controls, palloc(sizeof(ControlName)));
				*(ControlName *) llast(controls) =
					(ControlName){control, control->database, control->table};
			}
			next = control->next;
		}
	}
	LWLockRelease(&area_registry()->lock);
	return controls;
}

/* Free a control's store, if any.  So many bytes stay charged, until the next store comes. */
void
registry_drop_store(StoreControl *control, Size promise)
{
	dsa_pointer store = control->store;

	Assert(LWLockHeldByMeInMode(&control->lock, LW_EXCLUSIVE));
	pg_atomic_add_fetch_u64(&area_registry()->charged, (int64) promise - (int64) control->promised);
	control->promised = promise;
	control->store = InvalidDsaPointer;
	control->generation = 0;
	if (DsaPointerIsValid(store))
		store_destroy(store);
}

/* Free the store and the control, unless another table has them by now. */
static void
release_control(const ControlName *name)
{
	StoreControl *control = name->control;

	LWLockAcquire(&control->lock, LW_EXCLUSIVE);
	if (control->database == name->database && control->table == name->table)
		registry_drop_store(control, 0);
	LWLockRelease(&control->lock);

	/* Apart, so that nobody waits for the registry while a large store is freed. */
	LWLockAcquire(&area_registry()->lock, LW_EXCLUSIVE);
	LWLockAcquire(&control->lock, LW_EXCLUSIVE);
	if (control->database == name->database && control->table == name->table)
	{
		registry_drop_store(control, 0);
		control->database = InvalidOid;
		control->table = InvalidOid;
	}
	LWLockRelease(&control->lock);
	LWLockRelease(&area_registry()->lock);
}

static void
forget_database(void)
{
	ListCell *cell;

	foreach(cell, registry_controls())
	{
		const ControlName *name = lfirst(cell);

		if (name->database == MyDatabaseId)
			release_control(name);
	}
}

static void
forget_table(Oid table)
{
	ControlName name = {NULL, MyDatabaseId, table};

	LWLockAcquire(&area_registry()->lock, LW_SHARED);
	name.control = find_control(chain_of(MyDatabaseId, table), MyDatabaseId, table);
	LWLockRelease(&area_registry()->lock);
	if (name.control != NULL)
		release_control(&name);
}

/* Give back the memory of a table's index or, for InvalidOid, of all in this database. */
void
index_forget(Oid table)
{
	/* Without shared memory there is nothing to free, and DROP must still work. */
	if (!area_exists())
		return;
	if (OidIsValid(table))
		forget_table(table);
	else
		forget_database();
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

	if (!thorough &&
		murmurhash32(area_next_id()) % (area_registry()->ncontrols / CONTROLS_PER_SWEEP + 1) != 0)
		return false;
	foreach(cell, registry_controls())
	{
		const ControlName *name = lfirst(cell);

		if (name->database == MyDatabaseId
				? table_is_gone(name->table)
				: !SearchSysCacheExists1(DATABASEOID, ObjectIdGetDatum(name->database)))
		{
			release_control(name);
			freed = true;
		}
	}
	return freed;
}
