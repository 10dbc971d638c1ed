/*-------------------------------------------------------------------------
 *
 * tidy.c
 *	  Settling the entries that all can see, and removing those that none can.
 *
 * Whoever opens an index does this, when there is something to gain.  Nobody has to ask.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "utils/snapmgr.h"

#include "store/entries.h"
#include "store/registry.h"
#include "store/unsettled.h"
#include "sync/tidy.h"
#include "sync/visibility.h"

/* Entries decided under one hold of the lock. */
#define TIDY_BATCH 256

/* Are there unsettled entries on which all snapshots may agree by now? */
bool
tidy_is_due(const StoreMap *map, Relation catalog)
{
	const Store *store = map->store;

	Assert(map_is_locked(map, LW_SHARED));
	return store->unsettled.count > 0 &&
		   GlobalVisTestIsRemovableFullXid(GlobalVisTestFor(catalog),
										   FullTransactionIdFromU64(store->unsettled.barrier));
}

/* An arena never gives memory back, but a fresh load would take no more than this. */
static Size
compact_size(const Store *store)
{
	Size used = store->arena.used;

	return used + used / 8 + Min(used, ISL_PAGE_BYTES) + 2 * ISL_MIN_BLOCK;
}

static bool
is_mostly_empty(const Store *store)
{
	return store->has_shrunk && store->charged > Max(2 * compact_size(store), 128 * 1024);
}

/* Settle or remove the first unsettled entry, or send it to the back of the queue. */
static void
decide_first(StoreMap *map, CatalogReader *reader)
{
	IslRef		ref = map->store->unsettled.head;
	Entry	   *entry = map_get(map, Entry, ref);
	RuleVersion version = entry_version(entry);
	bool		live = false;
	uint64		xid = entry->flags & ENTRY_INCOMPLETE ? 0 : version_awaits(reader, &version, &live);

	/* Nobody may catch up with a deletion between our look at the row and the settling. */
	Assert(map_is_locked(map, LW_EXCLUSIVE));
	queue_pop(map);
	if (xid != 0)
		queue_push(map, ref, xid);
	else if (live)
		entry_set_settled(map, entry, true);
	else
		store_remove(map, ref);
}

/*
 * Decide the entries that are due or, to be thorough, look once at them all: what was rolled
 * back can go at once.  Returns whether the store would better be loaded again.
 */
bool
tidy_store(StoreMap *map, bool thorough)
{
	CatalogReader	   reader = {table_open(catalog_get().rules, AccessShareLock), 0};
	CatalogFingerprint fingerprint = catalog_fingerprint();
	int64			   remaining = -1;
	bool			   reload = false;

	Assert(map_is_unlocked(map));
	while (remaining != 0 && !reload && map_lock(map, LW_EXCLUSIVE))
	{
		const Store *store = map->store;

		if (remaining < 0)
			remaining = catalog_fingerprint_holds(&store->fingerprint, &fingerprint)
							? store->unsettled.count
							: 0;
		for (int i = 0; i < TIDY_BATCH && remaining > 0; i++, remaining--)
		{
			if (thorough ? store->unsettled.count == 0 : !tidy_is_due(map, reader.catalog))
			{
				remaining = 0;
				break;
			}
			decide_first(map, &reader);
		}
		reload = !thorough && is_mostly_empty(store);
		map_unlock(map);
		CHECK_FOR_INTERRUPTS();
	}
	table_close(reader.catalog, NoLock);
	return reload;
}

/* Drop a store that would be smaller if loaded again, and return whether it was one. */
static bool
shrink_store(const ControlName *name)
{
	StoreMap map = {.context = CurrentMemoryContext};
	bool	 shrunk = false;

	if (!map_open(&map, name))
		return false;
	map_unlock(&map);
	if (name->database == MyDatabaseId)
		tidy_store(&map, true);

	if (map_lock(&map, LW_EXCLUSIVE))
	{
		shrunk = map.store->has_shrunk && compact_size(map.store) < map.store->charged;
		if (shrunk)
			registry_drop_store(map.control, compact_size(map.store));
		map_unlock(&map);
	}
	return shrunk;
}

/*
 * When memory has run out, get back what other tables hold and do not need.  A store that is
 * dropped for this keeps a claim to enough memory to be loaded again.
 */
bool
tidy_other_tables(Oid table)
{
	bool	  freed = registry_sweep(true);
	ListCell *cell;

	foreach(cell, registry_controls())
	{
		const ControlName *name = lfirst(cell);

		if (name->database != MyDatabaseId || name->table != table)
			freed |= shrink_store(name);
	}
	return freed;
}
