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
#include "index/store.h"

/* Lists that have doubled by single insertions are loaded again, unless they are small. */
#define MIN_INSERTIONS 10000

/* The intervals of one list, collected to be built at once. */
typedef struct PendingList
{
	IslRef		  group;
	KeyType		 *key;
	IslBuildItem *items;
	size_t		  count;
	size_t		  capacity;
} PendingList;

typedef struct Load
{
	View		  view;
	Slot		 *slot;
	MemoryContext context;
	MemoryContext key_data;
	KeyPool		  keys; /* outlasts any cache of templates */
	HTAB		 *lists;
	PendingList	 *latest;
} Load;

static PendingList *
pending_list(Load *load, IslRef group, const KeyType *key)
{
	bool found = true;

	if (load->latest == NULL || load->latest->group != group)
		load->latest = hash_search(load->lists, &group, HASH_ENTER, &found);
	if (!found)
		*load->latest =
			(PendingList){.group = group,
						  .key = key ? key_pool_get(&load->keys, key->type, key->collation) : NULL,
						  .items = MemoryContextAlloc(load->context, sizeof(IslBuildItem)),
						  .capacity = 1};
	return load->latest;
}

static IslKey
keep_key(Load *load, IslKey key)
{
	if (key.size > 0)
		key.data = memcpy(MemoryContextAlloc(load->key_data, key.size), key.data, key.size);
	return key;
}

static bool
insert_later(View *view, KeyType *key, IslRef filing, IslRef group, const IslInterval *interval,
			 void *arg)
{
	Load		*load = arg;
	PendingList *list = pending_list(load, group, key);
	IslKey		*keys = NULL;

	if (list->count == list->capacity)
	{
		list->capacity *= 2;
		list->items = repalloc_huge(list->items, sizeof(IslBuildItem) * list->capacity);
	}
	if (key != NULL && key->kind == KEY_GENERAL)
	{
		keys = MemoryContextAlloc(load->key_data, 2 * sizeof(IslKey));
		keys[0] = keep_key(load, interval->lower.key);
		keys[1] = keep_key(load, interval->upper.key);
	}
	list->items[list->count++] = isl_build_item(filing, interval, keys);
	return true;
}

static bool
file_rules(Load *load, Relation table, Snapshot snapshot)
{
	RuleScan scan;
	Filer	 filer;
	bool	 fits = true;

	filer_begin(&filer, &load->view, table, snapshot, FirstCommandId);
	rule_scan_by_table(&scan, RelationGetRelid(table), NULL);
	rule_scan_in_bulk(&scan);
	while (fits && rule_scan_next(&scan))
	{
		Draft *draft = filer_draft(&filer, &scan, false);
		uint64 xid = FirstNormalTransactionId;

		if (draft != NULL)
		{
			if (scanned_version_fate(&scan, &xid) == FATE_VISIBLE_TO_ALL)
				xid = 0;
			MemoryContextSwitchTo(filer.scratch);
			fits = store_add(&load->view, draft, xid, insert_later, load);
			MemoryContextSwitchTo(load->context);
		}
		filer_next(&filer);
	}
	rule_scan_end(&scan);
	filer_end(&filer);
	return fits;
}

static void *
allocate_scratch(size_t bytes)
{
	return MemoryContextAllocHuge(CurrentMemoryContext, bytes);
}

static void
check_for_interrupts(void)
{
	CHECK_FOR_INTERRUPTS();
}

/* Nobody else has the store yet, so a deferred order can be consulted directly. */
static bool
build_list(View *view, const PendingList *list)
{
	static const IslBuildHooks hooks = {allocate_scratch, pfree, check_for_interrupts};
	KeyGroup				  *group = view_get(view, KeyGroup, list->group);
	IslEnv					   env = key_env(list->key, &view->arena);
	Identity				   owner;
	SavedIdentity			   saved;
	bool					   fits;

	if (list->key == NULL || list->key->deferred == NULL)
		return isl_build(&env, &group->list, list->items, list->count, &hooks);

	owner = term_owner(group_term(view, group));
	identity_assume(&owner, &saved);
	fits = isl_build(&env, &group->list, list->items, list->count, &hooks);
	identity_restore(&saved);
	return fits;
}

static bool
build_lists(Load *load)
{
	HASH_SEQ_STATUS lists;
	PendingList	   *list;

	hash_seq_init(&lists, load->lists);
	while ((list = hash_seq_search(&lists)) != NULL)
	{
		CHECK_FOR_INTERRUPTS();
		if (!build_list(&load->view, list))
		{
			hash_seq_term(&lists);
			return false;
		}
		pfree(list->items);
	}
	return true;
}

static bool
build_store(Load *load, Relation table, Snapshot snapshot, Size allowance)
{
	MemoryContextReset(load->context);
	load->view = (View){.context = load->context};
	load->key_data = GenerationContextCreate(load->context, "islist keys", ALLOCSET_DEFAULT_SIZES);
	load->keys = (KeyPool){load->context, NIL};
	load->lists =
		create_hash_table("islist lists", 16, sizeof(IslRef), sizeof(PendingList), load->context);
	load->latest = NULL;

	view_create_store(&load->view, allowance);
	load->view.store->stamp = catalog_stamp();
	progress_start(&load->view.store->progress, snapshot);
	if (file_rules(load, table, snapshot) && build_lists(load))
		return true;

	store_destroy(load->view.address);
	load->view.address = InvalidDsaPointer;
	return false;
}

static void
stop_loading(Slot *slot)
{
	LWLockAcquire(&slot->lock, LW_EXCLUSIVE);
	if (slot->loader == MyProcPid)
		slot->loader = 0;
	LWLockRelease(&slot->lock);
}

/* The error may have come from within the dynamic area, with its locks held. */
static void
abandon_load(int code, Datum arg)
{
	Load *load = (Load *) DatumGetPointer(arg);

	LWLockReleaseAll();
	stop_loading(load->slot);
	if (DsaPointerIsValid(load->view.address))
		store_destroy(load->view.address);
}

/*
 * Become the table's loader, and return its slot, or NULL if another has done the work.  The
 * heavyweight lock does not keep the processes of one parallel query apart, so they poll.
 */
static Slot *
start_loading(Handle *handle, uint64 unwanted, Size *allowance)
{
	for (;;)
	{
		Slot *slot = registry_lock_slot(handle->view.slot, handle->table, LW_EXCLUSIVE);
		bool  done =
			slot->generation != 0 && slot->generation != unwanted && unwanted != ANY_GENERATION;
		int other = slot->loader;

		if (!done && other == 0)
		{
			const Store *old = dsa_get_address(registry_area(), slot->store);

			*allowance = slot->promised + (old ? old->charged : 0);
			if (unwanted != ANY_GENERATION)
				registry_drop_store(slot, *allowance);
			slot->loader = MyProcPid;
		}
		LWLockRelease(&slot->lock);
		if (done || other == 0)
			return done ? NULL : slot;

		if (other == MyProcPid)
			ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
					errmsg("the rules of a table cannot be used while they are being loaded"));
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, 10,
						 PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
}

static void
install_store(Load *load, Handle *handle)
{
	Slot *slot = registry_lock_slot(load->slot, handle->table, LW_EXCLUSIVE);

	registry_drop_store(slot, 0);
	load->view.store->insertions_left = Max(load->view.store->entries.count, MIN_INSERTIONS);
	slot->store = load->view.address;
	slot->generation = registry_next_serial();
	load->view.address = InvalidDsaPointer;
	view_adopt(&handle->view, slot);
	LWLockRelease(&slot->lock);
}

static void
load_and_install(Load *load, Handle *handle, Relation table, Snapshot snapshot, Size allowance)
{
	ereport(DEBUG1,
			errmsg_internal("loading the rules of table \"%s\"", RelationGetRelationName(table)));
	registry_sweep(false);
	if (!build_store(load, table, snapshot, allowance) &&
		!(tidy_other_tables(handle->table) && build_store(load, table, snapshot, allowance)))
		report_out_of_memory(handle->table);
	install_store(load, handle);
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

/* Replace a bad generation of the store, or any.  Returns false if somebody else has. */
bool
load_store(Handle *handle, Relation table, Snapshot snapshot, uint64 unwanted)
{
	MemoryContext caller = CurrentMemoryContext;
	Load		 *load = palloc0(sizeof(Load));
	Size		  allowance = 0;

	load->context = AllocSetContextCreate(caller, "islist load", ALLOCSET_DEFAULT_SIZES);
	lock_acquire(LOCK_TO_LOAD, handle->table, 0, true);
	if ((load->slot = start_loading(handle, unwanted, &allowance)) != NULL)
	{
		MemoryContextSwitchTo(load->context);
		PG_ENSURE_ERROR_CLEANUP(abandon_load, PointerGetDatum(load));
		load_and_install(load, handle, table, snapshot, allowance);
		PG_END_ENSURE_ERROR_CLEANUP(abandon_load, PointerGetDatum(load));
		MemoryContextSwitchTo(caller);
		stop_loading(load->slot);
	}
	lock_release(LOCK_TO_LOAD, handle->table, 0);
	free_scratch(load->context);
	return load->slot != NULL;
}
