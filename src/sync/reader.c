/*-------------------------------------------------------------------------
 *
 * reader.c
 *	  Opening a table's index for a snapshot, and locking it to read.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "utils/memutils.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/watched.h"
#include "store/entries.h"
#include "store/links.h"
#include "store/registry.h"
#include "sync/catchup.h"
#include "sync/handover.h"
#include "sync/load.h"
#include "sync/notice.h"
#include "sync/reader.h"
#include "sync/tidy.h"

static const CacheKind local_store_kind = {"index", sizeof(LocalStore), CACHE_FOR_GOOD};

/* The terms whose order is custom, and so may have been redefined. */
static List *
copy_custom_terms(const StoreMap *map)
{
	List *terms = NIL;

	Assert(map_is_locked(map, LW_SHARED));
	if (likely(map->store->costly_routes.custom == 0))
		return NIL;
	foreach_link(ref, map, &map->store->routes)
	{
		const TermImage *term = last_term_image(&map_get(map, Route, ref)->image);

		if (term != NULL && term->fingerprint != 0)
			terms = lappend(terms, memcpy(palloc(term->size), term, term->size));
	}
	return terms;
}

/* A type that we do not see has only rules that we do not see, or that are outdated anyway. */
static bool
orders_hold(List *terms)
{
	ListCell *cell;

	foreach(cell, terms)
	{
		const TermImage *term = lfirst(cell);

		if (get_typisdefined(term->type) && order_fingerprint(term->type) != term->fingerprint)
			return false;
	}
	return true;
}

/* Is it of the catalog and the columns as they are now, and not private to another? */
static bool
store_is_usable(const StoreMap *map, const CatalogFingerprint *fingerprint, Relation table,
				Snapshot snapshot)
{
	const Progress *progress = &map->store->progress;

	Assert(map_is_locked(map, LW_SHARED));
	return catalog_fingerprint_holds(&map->store->fingerprint, fingerprint) &&
		   store_fits_table(map, RelationGetDescr(table)) &&
		   (!TransactionIdIsValid(progress->private_to) ||
			(TransactionIdIsCurrentTransactionId(progress->private_to) &&
			 snapshot->curcid >= progress->private_from));
}

/* Adopt the table's present store, and catch up.  Sets its generation, which is zero for none. */
static SyncResult
try_to_open(LocalStore *local, Relation table, Snapshot snapshot, uint64 *generation)
{
	CatalogFingerprint fingerprint = catalog_fingerprint();
	Relation		   catalog = table_open(catalog_get().rules, NoLock);
	StoreControl	  *control = registry_lock_control(local->map.control, local->table, LW_SHARED);
	List			  *custom = NIL;
	bool			   usable = false;
	bool			   untidy = false;
	SyncResult		   result;

	if ((*generation = control->generation) != 0)
	{
		map_adopt(&local->map, control);
		usable = store_is_usable(&local->map, &fingerprint, table, snapshot);
		custom = copy_custom_terms(&local->map);
		untidy = tidy_is_due(&local->map, catalog);
	}
	LWLockRelease(&control->lock);
	table_close(catalog, NoLock);

	result = usable && orders_hold(custom) ? catch_up(local, table, snapshot) : SYNC_RELOAD;
	return result == SYNC_DONE && untidy && tidy_store(&local->map, false) ? SYNC_RELOAD : result;
}

static uint64
open_or_load(LocalStore *local, Relation table, Snapshot snapshot, bool rebuild)
{
	uint64	   generation = ANY_GENERATION;
	SyncResult result = rebuild ? SYNC_RELOAD : SYNC_RETRY;

	while (result != SYNC_DONE)
	{
		CHECK_FOR_INTERRUPTS();
		if (result == SYNC_RELOAD && load_store(local, table, snapshot, generation))
			return local->map.generation;
		result = try_to_open(local, table, snapshot, &generation);
	}
	return generation;
}

/* Returns the generation of a store that is complete and sound for the snapshot. */
static uint64
open_index(LocalStore *local, Snapshot snapshot, bool rebuild)
{
	Relation table = watched_table_open(local->table);
	uint64	 generation;

	Assert(map_is_unlocked(&local->map));
	catalog_check_version();
	PG_TRY();
	{
		generation = open_or_load(local, table, snapshot, rebuild);
	}
	PG_CATCH();
	{
		handover_end(local, geterrcode() == ERRCODE_QUERY_CANCELED);
		PG_RE_THROW();
	}
	PG_END_TRY();
	handover_end(local, false);
	table_close(table, NoLock);
	return generation;
}

static LocalStore *
acquire_local_store(Oid table, MemoryContext holder)
{
	LocalStore *local = cache_acquire(&local_store_kind, table, holder);

	local->table = table;
	local->map.context = local->cache.context;
	return local;
}

/* The reader lasts as long as the holder.  Nothing is loaded until it is locked. */
void
reader_init(Reader *reader, Oid table, MemoryContext holder)
{
	LocalStore *local = acquire_local_store(table, holder);
	uint64		schema = schema_generation();
	Relation	relation = watched_table_open(table);
	TupleDesc	columns = RelationGetDescr(relation);

	*reader =
		(Reader){.local = local, .map = &local->map, .context = holder, .ncolumns = columns->natts};
	reader->schema = schema;
	reader->columns = MemoryContextAlloc(holder, sizeof(ColumnType) * columns->natts);
	for (int i = 0; i < columns->natts; i++)
		reader->columns[i] = column_type(columns, i);
	table_close(relation, NoLock);
}

/* Returns false if the snapshot is sure to see the same as the last one. */
bool
reader_set_snapshot(Reader *reader, Snapshot snapshot)
{
	reader->snapshot = snapshot;
	if (likely(reader_has_snapshot(reader, snapshot)))
		return false;
	snapshot_copy(&reader->last, snapshot, reader->context);
	reader->generation = 0;
	return true;
}

/* A reader does not keep its table open, so a cursor or an action can alter that under it. */
static void
require_same_columns(const Reader *reader)
{
	Relation  table = watched_table_open(reader->local->table);
	TupleDesc columns = RelationGetDescr(table);
	bool	  same = columns->natts == reader->ncolumns;

	for (int i = 0; same && i < columns->natts; i++)
		same = column_has_type(columns, i, &reader->columns[i]);
	if (!same)
		ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
				errmsg("the columns of table \"%s\" were altered while its rules were in use",
					   RelationGetRelationName(table)));
	table_close(table, NoLock);
}

static void
close_catalog(Reader *reader)
{
	if (reader->rows.catalog != NULL)
		table_close(reader->rows.catalog, NoLock);
	reader->rows.catalog = NULL;
}

/*
 * Take the shared lock on a store that serves the reader's snapshot.  The catalog is opened first,
 * if reader_sees will need it, because that may wait for a heavyweight lock.
 */
void
reader_lock(Reader *reader)
{
	for (;;)
	{
		if (unlikely(reader->generation == 0 || reader->generation != reader->map->generation))
		{
			if (reader->schema != schema_generation())
				require_same_columns(reader);
			reader->generation = open_index(reader->local, reader->snapshot, false);
		}
		if (reader->needs_catalog)
			reader->rows.catalog = table_open(catalog_get().rules, AccessShareLock);

		if (unlikely(reader->generation != reader->map->generation ||
					 !map_lock(reader->map, LW_SHARED)))
			reader->generation = 0;
		else if (reader->map->store->unsettled.count == 0 || reader->needs_catalog)
			return;
		else
		{
			reader->needs_catalog = true;
			map_unlock(reader->map);
		}
		close_catalog(reader);
	}
}

void
reader_unlock(Reader *reader)
{
	reader->needs_catalog = reader->map->store->unsettled.count > 0;
	map_unlock(reader->map);
	close_catalog(reader);
}

static void
open_once(LocalStore *local, Snapshot snapshot, bool rebuild)
{
	snapshot = RegisterSnapshot(snapshot);
	open_index(local, snapshot, rebuild);
	UnregisterSnapshot(snapshot);
}

/* Load the index, or bring it up to a snapshot, as a reader would. */
void
index_open_for(Oid table, Snapshot snapshot)
{
	open_once(acquire_local_store(table, CurrentMemoryContext), snapshot, false);
}

/* Load the index afresh.  The old one serves meanwhile, and stays if this fails. */
void
index_rebuild(Oid table, Snapshot snapshot)
{
	open_once(acquire_local_store(table, CurrentMemoryContext), snapshot, true);
}

static bool
has_version(StoreMap *map, const RuleVersion *version)
{
	bool found;

	if (!map_lock(map, LW_SHARED))
		return false;
	found = store_find_entry(map, version) != 0;
	map_unlock(map);
	return found;
}

/*
 * Our last command needs nothing from the log, if the store has all that we changed before it, and
 * the version that it replaced, if any.  Then this does just what catching up would.
 */
static bool
add_directly(LocalStore *local, Relation table, const Rule *rule, const RuleVersion *replaced)
{
	uint64	  xid = GetTopFullTransactionId().value;
	uint64	  generation = local->generation;
	CommandId command = GetCurrentCommandId(false);
	Draft	 *draft;

	if (local->snapshot.own.value != xid || generation != local->map.generation ||
		local->own_next + 1 != command || local->schema != schema_generation())
		return false;

	draft = draft_rule(&local->map, template_cache_acquire(rule->table, CurrentMemoryContext),
					   table, rule);
	if (generation != local->map.generation ||
		(replaced != NULL &&
		 !(has_version(&local->map, replaced) && unsettle_rule(&local->map, replaced->id, xid))) ||
		!add_version(&local->map, draft, xid) || !map_lock(&local->map, LW_SHARED))
		return false;
	map_unlock(&local->map);
	local->own_next = Max(local->own_next, command);
	return true;
}

/* Whoever finds this true does the work, and tries only once. */
static bool
claim_rebuild(StoreMap *map)
{
	bool due;

	if (!map_lock(map, LW_EXCLUSIVE))
		return false;
	due = map->store->insertions_left < 0;
	if (due)
		map->store->insertions_left = map->store->entries.count;
	map_unlock(map);
	return due;
}

/*
 * File a rule that the last command wrote, and fail if there is no room for it.
 *
 * Rebuilding falls to those who make rules, not to writers.  It waits for another transaction,
 * because after one that makes many, the next reader loads afresh anyway.
 */
void
index_add(Relation table, const Rule *rule, bool is_new)
{
	LocalStore *local = acquire_local_store(rule->table, CurrentMemoryContext);

	if (!is_new || !add_directly(local, table, rule, NULL))
	{
		bool first = !FullTransactionIdEquals(local->snapshot.own, GetTopFullTransactionId());

		open_once(local, GetTransactionSnapshot(), false);
		if (first && claim_rebuild(&local->map))
			index_rebuild(rule->table, GetTransactionSnapshot());
	}
	notice_if_unindexed(&local->map, rule);
}

/* The same, for a rule whose earlier version is known. */
void
index_replace(Relation table, const Rule *rule, const RuleVersion *replaced)
{
	LocalStore *local = acquire_local_store(rule->table, CurrentMemoryContext);

	if (add_directly(local, table, rule, replaced))
		notice_if_unindexed(&local->map, rule);
	else
		index_add(table, rule, false);
}
