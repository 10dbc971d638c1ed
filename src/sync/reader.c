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

#include "catalog/changelog.h"
#include "store/entries.h"
#include "store/links.h"
#include "store/registry.h"
#include "sync/catchup.h"
#include "sync/load.h"
#include "sync/reader.h"
#include "sync/tidy.h"

/* What a first look at a store shows. */
typedef struct Survey
{
	uint64	 generation;
	bool	 usable;
	bool	 untidy;
	uint32	 nentries;
	Progress progress;
} Survey;

static const CacheKind handle_kind = {"index", sizeof(Handle), true};

/* Two snapshots of one backend that agree on these see the same. */
static SnapshotSummary
summarise(Snapshot snapshot)
{
	return (SnapshotSummary){snapshot->xmin, snapshot->xmax,
							 snapshot->takenDuringRecovery ? (uint32) snapshot->subxcnt
														   : snapshot->xcnt,
							 snapshot->curcid, GetTopFullTransactionIdIfAny()};
}

static bool
same_summary(const SnapshotSummary *a, const SnapshotSummary *b)
{
	return a->xmin == b->xmin && a->xmax == b->xmax && a->running == b->running &&
		   a->command == b->command && FullTransactionIdEquals(a->own, b->own);
}

static void
note_synced(Handle *handle, Snapshot snapshot)
{
	SnapshotSummary summary = summarise(snapshot);
	bool			continued = handle->synced_generation == handle->map.generation &&
					 FullTransactionIdEquals(handle->synced.own, summary.own);

	handle->own_next = continued ? Max(handle->own_next, summary.command) : summary.command;
	handle->synced = summary;
	handle->synced_schema = schema_generation();
	handle->synced_generation = handle->map.generation;
}

/* Needs the lock. */
static List *
copy_custom_terms(const StoreMap *map)
{
	List *terms = NIL;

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

static void
survey_store(Handle *handle, Relation table, Snapshot snapshot, Survey *survey)
{
	Relation		   catalog = table_open(catalog_get().rules, AccessShareLock);
	CatalogFingerprint fingerprint = catalog_fingerprint();
	List			  *custom = NIL;
	StoreControl	  *control;

	control = registry_lock_control(handle->map.control, handle->table, LW_SHARED);
	survey->generation = control->generation;
	survey->usable = control->generation != 0;
	if (survey->usable)
	{
		const Store *store;

		map_adopt(&handle->map, control);
		store = handle->map.store;
		survey->usable = catalog_fingerprint_holds(&store->fingerprint, &fingerprint) &&
						 store_fits_table(&handle->map, RelationGetDescr(table)) &&
						 (!TransactionIdIsValid(store->progress.private_to) ||
						  (TransactionIdIsCurrentTransactionId(store->progress.private_to) &&
						   snapshot->curcid >= store->progress.private_from));
		custom = copy_custom_terms(&handle->map);
		survey->untidy = tidy_is_due(store, catalog);
		survey->nentries = store->entries.count;
		memcpy(&survey->progress, &store->progress,
			   offsetof(Progress, pending) + sizeof(uint64) * store->progress.npending);
	}
	LWLockRelease(&control->lock);
	table_close(catalog, NoLock);
	survey->usable = survey->usable && orders_hold(custom);
}

static SyncResult
try_to_open(Handle *handle, Relation table, Snapshot snapshot, uint64 *generation)
{
	SnapshotSummary summary = summarise(snapshot);
	SyncResult		result = SYNC_DONE;
	Survey			survey;

	survey_store(handle, table, snapshot, &survey);
	*generation = survey.generation;
	if (!survey.usable)
		return SYNC_RELOAD;

	/* Our own commands make no difference, unless they changed rules. */
	if (summary.command > handle->synced.command && !log_written_since(handle->synced.command))
		summary.command = handle->synced.command;
	if (handle->synced_generation != survey.generation || !same_summary(&handle->synced, &summary))
	{
		result = sync_store(handle, table, snapshot, &survey.progress, survey.nentries);
		if (result != SYNC_DONE)
			return result;
		note_synced(handle, snapshot);
	}
	return survey.untidy && tidy_store(&handle->map, false) ? SYNC_RELOAD : SYNC_DONE;
}

/* Returns a generation of the store that holds all that the snapshot sees. */
static uint64
open_index(Handle *handle, Snapshot snapshot, bool rebuild)
{
	Relation   table = table_open(handle->table, NoLock);
	uint64	   generation = ANY_GENERATION;
	SyncResult result = rebuild ? SYNC_RELOAD : SYNC_RETRY;

	catalog_check_version();
	while (result != SYNC_DONE)
	{
		CHECK_FOR_INTERRUPTS();
		if (result == SYNC_RELOAD && load_store(handle, table, snapshot, generation))
		{
			note_synced(handle, snapshot);
			generation = handle->map.generation;
			break;
		}
		result = try_to_open(handle, table, snapshot, &generation);
	}
	table_close(table, NoLock);
	return generation;
}

static Handle *
acquire_handle(Oid table, MemoryContext holder)
{
	Handle *handle = cache_acquire(&handle_kind, table, holder);

	handle->table = table;
	handle->map.context = handle->cache.context;
	return handle;
}

void
reader_init(Reader *reader, Oid table, MemoryContext holder)
{
	Handle	 *handle = acquire_handle(table, holder);
	Relation  relation = table_open(table, NoLock);
	TupleDesc columns = RelationGetDescr(relation);

	*reader = (Reader){.handle = handle, .map = &handle->map, .ncolumns = columns->natts};
	reader->columns = MemoryContextAlloc(holder, sizeof(ColumnType) * columns->natts);
	for (int i = 0; i < columns->natts; i++)
		reader->columns[i] = column_type(columns, i);
	table_close(relation, NoLock);
}

/* Returns whether it differs from the last. */
bool
reader_set_snapshot(Reader *reader, Snapshot snapshot)
{
	SnapshotSummary summary = summarise(snapshot);

	reader->snapshot = snapshot;
	if (likely(same_summary(&reader->summary, &summary)))
		return false;
	reader->summary = summary;
	reader->generation = 0;
	return true;
}

/* A reader does not keep its table open, so a cursor or an action can alter that under it. */
static void
require_same_columns(const Reader *reader)
{
	Relation  table = table_open(reader->handle->table, NoLock);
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

/* Take the shared lock on a store that serves the reader's snapshot. */
void
reader_lock(Reader *reader)
{
	for (;;)
	{
		if (unlikely(reader->generation == 0 || reader->generation != reader->map->generation))
		{
			require_same_columns(reader);
			reader->generation = open_index(reader->handle, reader->snapshot, false);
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
open_once(Handle *handle, Snapshot snapshot, bool rebuild)
{
	snapshot = RegisterSnapshot(snapshot);
	open_index(handle, snapshot, rebuild);
	UnregisterSnapshot(snapshot);
}

void
index_rebuild(Oid table, Snapshot snapshot)
{
	open_once(acquire_handle(table, CurrentMemoryContext), snapshot, true);
}

/* A rule needs nothing from the log to be filed, if we have just had the store up to date. */
static bool
add_directly(Handle *handle, Relation table, const Rule *rule)
{
	uint64	  xid = GetTopFullTransactionId().value;
	uint64	  generation = handle->synced_generation;
	CommandId command = GetCurrentCommandId(false);
	Draft	 *draft;

	if (handle->synced.own.value != xid || generation != handle->map.generation ||
		handle->own_next + 1 != command || handle->synced_schema != schema_generation())
		return false;

	draft = draft_rule(&handle->map, template_cache_acquire(rule->table, CurrentMemoryContext),
					   table, rule);
	if (generation != handle->map.generation || !sync_add_draft(&handle->map, draft, xid) ||
		!map_lock(&handle->map, LW_SHARED))
		return false;
	map_unlock(&handle->map);
	handle->own_next = Max(handle->own_next, command);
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
	Handle *handle = acquire_handle(rule->table, CurrentMemoryContext);
	bool	first;

	if (is_new && add_directly(handle, table, rule))
		return;
	first = !FullTransactionIdEquals(handle->synced.own, GetTopFullTransactionId());
	open_once(handle, GetTransactionSnapshot(), false);
	if (first && claim_rebuild(&handle->map))
		index_rebuild(rule->table, GetTransactionSnapshot());
}
