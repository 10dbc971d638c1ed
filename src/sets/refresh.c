/*-------------------------------------------------------------------------
 *
 * refresh.c
 *	  Comparing a whole mirror with its source, and mending it.
 *
 * Rows that are right are left alone, so the work of mending follows what is wrong, and what they
 * remember stays.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_inherits.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/objects.h"
#include "catalog/privileges.h"
#include "catalog/read.h"
#include "catalog/restore.h"
#include "catalog/write.h"
#include "compat.h"
#include "sets/refresh.h"
#include "sync/notice.h"
#include "sync/reader.h"

/* After writing more rows than this, it is cheaper to load the index afresh than to catch up. */
#define MAX_SINGLE_FILINGS 10000

typedef struct Pass
{
	const Rule *definition;
	Refresh		how;
	Snapshot	snapshot;
	int64		wrong; /* rows found so far */

	/* The ids of the mirror rows that have a source row. */
	int64 *ids;
	size_t nids;
	size_t capacity;
} Pass;

/* Of a Citus table, those on this node that have got their triggers. */
static List *
source_shards(Oid source, LOCKMODE mode)
{
	List	 *shards = NIL;
	ListCell *cell;

	foreach(cell, triggers_on_function(catalog_get().mirror))
	{
		Oid table = ((TriggerRow *) lfirst(cell))->tgrelid;

		if (shard_citus_table(table) != source)
			continue;
		if (mode != NoLock)
			LockRelationOid(table, mode);
		if (table_exists(table))
			shards = list_append_unique_oid(shards, table);
	}
	return shards;
}

/* The tables that hold a source's rows.  Locks those and all above them. */
List *
source_partitions(Oid source, LOCKMODE mode)
{
	List	 *tables = find_all_inheritors(source, mode, NULL);
	ListCell *cell;

	if (is_citus_table(source))
		return source_shards(source, mode);
	foreach(cell, tables)
	{
		if (get_rel_relkind(lfirst_oid(cell)) != RELKIND_RELATION)
			tables = foreach_delete_current(tables, cell);
	}
	return tables;
}

/* To mend we go by what is committed, at any isolation level.  The locks must be held by now. */
static Pass
begin_pass(const Rule *definition, Refresh how)
{
	Pass pass = {.definition = definition, .how = how, .capacity = 1024};

	if (how != REFRESH_COUNT)
	{
		citus_note_source_write(definition);
		CommandCounterIncrement();
	}
	pass.snapshot =
		RegisterSnapshot(how == REFRESH_COUNT ? GetActiveSnapshot() : GetLatestSnapshot());
	pass.ids = palloc(sizeof(int64) * pass.capacity);
	return pass;
}

static int64
end_pass(Pass *pass)
{
	UnregisterSnapshot(pass->snapshot);
	pfree(pass->ids);
	return pass->wrong;
}

static void
note_id(Pass *pass, int64 id)
{
	if (pass->nids == pass->capacity)
	{
		pass->capacity *= 2;
		pass->ids = repalloc_huge(pass->ids, sizeof(int64) * pass->capacity);
	}
	pass->ids[pass->nids++] = id;
}

static void
put_partition(Pass *pass, MirrorWriter *writer, Oid relid, MemoryContext scratch)
{
	Relation		partition = table_open(relid, NoLock);
	RowConverter	converter = row_converter(writer->plan, partition);
	TupleTableSlot *slot = table_slot_create(partition, NULL);
	TableScanDesc	scan = table_beginscan_strat(partition, pass->snapshot, 0, NULL, true, false);

	while (table_scan_getnextslot(scan, ForwardScanDirection, slot))
	{
		MemoryContext	caller = MemoryContextSwitchTo(scratch);
		TupleTableSlot *row = row_convert(&converter, slot);
		Rule			rule;
		RuleVersion		before;

		CHECK_FOR_INTERRUPTS();
		pass->wrong +=
			mirror_put(writer, row, key_text_print(writer->plan->key, row), pass->how,
					   pass->how == REFRESH_COUNT ? pass->snapshot : SnapshotSelf, &rule, &before);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
		if (before.id != 0)
			note_id(pass, before.id);
	}
	table_endscan(scan);
	ExecDropSingleTupleTableSlot(slot);
	table_close(partition, NoLock);
}

static void
put_partitions(Pass *pass, List *partitions)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist mirror", ALLOCSET_DEFAULT_SIZES);
	MirrorWriter writer = mirror_writer(mirror_plan(pass->definition));
	ListCell	*cell;

	foreach(cell, partitions)
		put_partition(pass, &writer, lfirst_oid(cell), scratch);
	MemoryContextDelete(scratch);
}

/* Remove the rows that the pass's snapshot sees, except those for which "keep" is true. */
static void
remove_rows(Pass *pass, bool (*keep)(const RuleScan *scan, const void *arg), const void *arg)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist mirror", ALLOCSET_DEFAULT_SIZES);
	RuleScan scan;

	rule_scan_mirror(&scan, pass->definition->table, pass->definition->name, pass->snapshot);
	while (rule_scan_next(&scan))
	{
		MemoryContext caller;

		if (keep != NULL && keep(&scan, arg))
			continue;
		pass->wrong++;
		caller = MemoryContextSwitchTo(scratch);
		if (pass->how != REFRESH_COUNT)
			mirror_remove(pass->definition, rule_scan_read(&scan)->source_key);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	MemoryContextDelete(scratch);
}

static int
compare_ids(const void *a, const void *b)
{
	return (*(const int64 *) a > *(const int64 *) b) - (*(const int64 *) a < *(const int64 *) b);
}

static bool
has_source_row(const RuleScan *scan, const void *arg)
{
	const Pass *pass = arg;
	int64		id = DatumGetInt64(rule_scan_column(scan, RULE_ID));

	return bsearch(&id, pass->ids, pass->nids, sizeof(int64), compare_ids) != NULL;
}

/*
 * File what we have written, so that it is we who fail if it cannot be.  A restore has rows that
 * were filed before, and may still lack what the table's other rules need.
 */
static void
file_rows(const Rule *definition, int64 count)
{
	if (count == 0 || (has_restore_settings() && superuser()))
		return;
	if (count > MAX_SINGLE_FILINGS)
		index_rebuild(definition->table, GetTransactionSnapshot());
	else
		index_open_for(definition->table, GetTransactionSnapshot());
}

/* Returns how many rows were wrong.  The set must be locked.  Unless we only count, writers wait.
 */
int64
set_refresh(const Rule *definition, Refresh how)
{
	List *partitions = source_partitions(
		definition->source, how == REFRESH_COUNT ? AccessShareLock : ShareRowExclusiveLock);
	Pass  pass = begin_pass(definition, how);
	int64 written;

	put_partitions(&pass, partitions);
	written = how == REFRESH_COUNT ? 0 : pass.wrong;
	qsort(pass.ids, pass.nids, sizeof(int64), compare_ids);
	remove_rows(&pass, has_source_row, &pass);
	file_rows(definition, written);
	return end_pass(&pass);
}

/* Mirror the rows of tables that have just become partitions, and are locked against writers. */
void
set_add_partitions(const Rule *definition, List *partitions)
{
	Pass pass = begin_pass(definition, REFRESH_ROWS);

	put_partitions(&pass, partitions);
	file_rows(definition, end_pass(&pass));
}

static bool
is_in_partitions(const RuleScan *scan, const void *partitions)
{
	return list_member_oid(partitions,
						   DatumGetObjectId(rule_scan_column(scan, RULE_SOURCE_PARTITION)));
}

/*
 * Remove the rows of tables that are no longer part of the source, or have been emptied.  We look
 * at the partitions after we have taken the snapshot, so any row that it sees of a new one stays.
 */
void
set_keep_partitions(const Rule *definition, List *emptied)
{
	Pass pass = begin_pass(definition, REFRESH_ROWS);

	InvalidateCatalogSnapshot();
	remove_rows(&pass, is_in_partitions,
				list_difference_oid(source_partitions(definition->source, NoLock), emptied));
	end_pass(&pass);
}

/* Delete all that the catalog has of a set.  The source's writers must be locked out. */
void
set_delete(const Rule *definition)
{
	Pass		pass = begin_pass(definition, REFRESH_ROWS);
	const Rule *latest;

	remove_rows(&pass, NULL, NULL);
	end_pass(&pass);
	do
		latest = rule_find_latest(definition->set);
	while (latest != NULL && !rule_delete(latest));
}

/* Of a set that has just been made and filed.  Gives the notice for a row that is not indexed. */
int64
set_count_rows(const Rule *definition)
{
	Rule	 row = *definition;
	int64	 count = 0;
	RuleScan scan;
	Reader	 reader;

	reader_init(&reader, definition->table, CurrentMemoryContext);
	index_open_for(definition->table, GetTransactionSnapshot());
	rule_scan_mirror(&scan, definition->table, definition->name, SnapshotSelf);
	for (; rule_scan_next(&scan); count++)
	{
		row.version = rule_scan_version(&scan);
		notice_if_unindexed(reader.map, &row);
	}
	rule_scan_end(&scan);
	return count;
}
