/*-------------------------------------------------------------------------
 *
 * load.c
 *	  Loading a store from the catalog.
 *
 * The new store is built in private.  An old one that is still good serves others meanwhile.
 * One that is not goes first, so that there need not be room for both, and those who need
 * the new one wait on a heavyweight lock.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "access/table.h"
#include "pgstat.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "common/locks.h"
#include "store/area.h"
#include "store/bulk.h"
#include "store/registry.h"
#include "sync/filer.h"
#include "sync/handover.h"
#include "sync/load.h"
#include "sync/tidy.h"
#include "sync/visibility.h"
#include "sync/xids.h"

/* Lists that have doubled by single insertions are loaded again, unless they are small. */
#define MIN_INSERTIONS 10000

typedef struct Load
{
	StoreMap	  map;
	StoreControl *control;
	MemoryContext context;
	BulkLoad	 *bulk;
} Load;

/* Add all that the snapshot sees, settled if all do.  Returns false if there is no memory. */
static bool
file_rules(Load *load, Relation table, Snapshot snapshot)
{
	RuleScan scan;
	Filer	 filer;
	bool	 fits = true;

	filer_begin(&filer, &load->map, table, snapshot, FirstCommandId);
	rule_scan_by_table(&scan, RelationGetRelid(table), NULL);
	rule_scan_in_bulk(&scan);
	while (fits && rule_scan_next(&scan))
	{
		Draft *draft = filer_draft(&filer, &scan, false);

		if (draft != NULL)
		{
			bool   live;
			uint64 xid = scanned_version_awaits(&scan, &live);

			/* A version that is dead already is left for tidying. */
			if (xid == 0 && !live)
				xid = FirstNormalTransactionId;
			MemoryContextSwitchTo(filer.scratch);
			fits = bulk_add(load->bulk, draft, xid);
			MemoryContextSwitchTo(load->context);
		}
		filer_next(&filer);
	}
	rule_scan_end(&scan);
	filer_end(&filer);
	return fits;
}

/* The store may pass the limit by the allowance.  If it does not fit, nothing is left of it. */
static bool
build_store(Load *load, Relation table, Snapshot snapshot, Size allowance)
{
	MemoryContextReset(load->context);
	load->map = (StoreMap){.context = load->context};
	load->bulk = bulk_begin(&load->map);

	map_create_store(&load->map, allowance);
	load->map.store->fingerprint = catalog_fingerprint();
	progress_start(&load->map.store->progress, snapshot);
	if (file_rules(load, table, snapshot) && bulk_finish(load->bulk))
		return true;

	store_destroy(load->map.address);
	load->map.address = InvalidDsaPointer;
	return false;
}

static void
stop_loading(StoreControl *control)
{
	LWLockAcquire(&control->lock, LW_EXCLUSIVE);
	if (control->loader == MyProcPid)
		control->loader = 0;
	LWLockRelease(&control->lock);
}

/* The error may have come from within the dynamic area, with its locks held. */
static void
abandon_load(int code, Datum arg)
{
	Load *load = (Load *) DatumGetPointer(arg);

	LWLockReleaseAll();
	stop_loading(load->control);
	if (DsaPointerIsValid(load->map.address))
		store_destroy(load->map.address);
}

/*
 * Become the table's loader, and return its control, or NULL if another has done the work.  The
 * heavyweight lock does not keep the processes of one parallel query apart, so they poll.
 */
static StoreControl *
start_loading(LocalStore *local, uint64 unwanted, Size *allowance)
{
	for (;;)
	{
		StoreControl *control =
			registry_lock_control(local->map.control, local->table, LW_EXCLUSIVE);
		bool done = control->generation != 0 && control->generation != unwanted &&
					unwanted != ANY_GENERATION;
		int other = control->loader;

		if (!done && other == 0)
		{
			const Store *old = dsa_get_address(area_get(), control->store);

			*allowance = control->promised + (old ? old->charged : 0);
			if (unwanted != ANY_GENERATION)
				registry_drop_store(control, *allowance);
			control->loader = MyProcPid;
		}
		LWLockRelease(&control->lock);
		if (done || other == 0)
			return done ? NULL : control;

		if (other == MyProcPid)
			ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
					errmsg("the rules of a table cannot be used while they are being loaded"));
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, 10,
						 PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
}

/* Put the new store in the place of any other, under a new generation, and adopt it. */
static void
install_store(Load *load, LocalStore *local)
{
	StoreControl *control = registry_lock_control(load->control, local->table, LW_EXCLUSIVE);

	registry_drop_store(control, 0);
	load->map.store->insertions_left = Max(load->map.store->entries.count, MIN_INSERTIONS);
	control->store = load->map.address;
	control->generation = area_next_id();
	load->map.address = InvalidDsaPointer;
	map_adopt(&local->map, control);
	LWLockRelease(&control->lock);
}

static void
load_and_install(Load *load, LocalStore *local, Relation table, Snapshot snapshot, Size allowance)
{
	ereport(DEBUG1,
			errmsg_internal("loading the rules of table \"%s\"", RelationGetRelationName(table)));
	registry_sweep(false);
	if (!build_store(load, table, snapshot, allowance) &&
		!(tidy_other_tables(local->table) && build_store(load, table, snapshot, allowance)))
		report_out_of_memory(local->table);
	install_store(load, local);
	note_caught_up(local, snapshot);
}

/* glibc would keep tens of megabytes of a large load's, for as long as the backend lives. */
static void
free_scratch(MemoryContext context)
{
	MemoryContextDelete(context);
#ifdef __GLIBC__
	malloc_trim(0);
#endif
}

/*
 * Replace a bad generation of the store, or any, by one that has caught up with the snapshot.
 * Returns false if somebody else has replaced it.  Called without the store's lock.
 */
bool
load_store(LocalStore *local, Relation table, Snapshot snapshot, uint64 unwanted)
{
	MemoryContext caller = CurrentMemoryContext;
	Load		 *load = palloc0(sizeof(Load));
	Size		  allowance = 0;

	load->context = AllocSetContextCreate(caller, "islist load", ALLOCSET_DEFAULT_SIZES);
	lock_acquire(LOCK_TO_LOAD, local->table, 0, true);
	if ((load->control = start_loading(local, unwanted, &allowance)) != NULL)
	{
		MemoryContextSwitchTo(load->context);
		PG_ENSURE_ERROR_CLEANUP(abandon_load, PointerGetDatum(load));
		if (unwanted != ANY_GENERATION)
			handover_prepare(local);
		load_and_install(load, local, table, snapshot, allowance);
		PG_END_ENSURE_ERROR_CLEANUP(abandon_load, PointerGetDatum(load));
		MemoryContextSwitchTo(caller);
		stop_loading(load->control);
	}
	lock_release(LOCK_TO_LOAD, local->table, 0);
	free_scratch(load->context);
	return load->control != NULL;
}
