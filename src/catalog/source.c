/*-------------------------------------------------------------------------
 *
 * source.c
 *	  Fetching rows from the source of a rule set.
 *
 * A mirror row says where its source row was.  That is a hint, which nobody keeps up to date: if
 * the snapshot sees no row there with the right key, we ask the primary key's index.
 *
 * Even so a fetch costs as much as the search did.  Many actions read only the key, which the
 * mirror has, and nearly always a snapshot that sees a mirror row sees its source row.  Where that
 * is sure, source_peek leaves the table alone.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/tupconvert.h"
#include "catalog/partition.h"
#include "catalog/pg_index.h"
#include "commands/trigger.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/citus.h"
#include "catalog/keytext.h"
#include "catalog/objects.h"
#include "catalog/source.h"
#include "common/cache.h"
#include "compat.h"

/* How rows are found in a table that holds some of a source's. */
typedef struct KeyLookup
{
	Oid			 source;
	Oid			 index; /* invalid if the table has no part in the source's key */
	ColumnTexts *texts;
	int			 nkeys;
	ScanKey		 keys; /* by column of the table, without their arguments */
	TupleDesc	 layout;
	TupleDesc	 source_layout;
	AttrNumber	 source_columns[INDEX_MAX_KEYS]; /* of the key, in that layout */
	AttrMap		*map;							 /* if the table is not the source itself */
} KeyLookup;

typedef struct KeyLookups
{
	Cache cache;
	List *keys; /* one for each source that the table is part of */
} KeyLookups;

/* A statement's use of a KeyLookup. */
typedef struct OpenPartition
{
	Oid				 relid;
	const KeyLookup *key;
	BlockNumber		 nblocks; /* that are known to exist, if hints can be used */
	TupleTableSlot	*row;
	TupleTableSlot	*converted;
	bool			 is_sure;  /* as by mirror_is_sure */
	TupleTableSlot	*key_only; /* made on first use */
} OpenPartition;

struct SourceReader
{
	MemoryContext context; /* of the partitions; reset when the schema changes */
	MemoryContext scratch;
	MemoryContext peeked; /* of the last key that source_peek gave */
	uint64		  generation;
	List		 *partitions;
};

static const CacheKind key_lookups_kind = {"source keys", sizeof(KeyLookups),
										   CACHE_UNTIL_ANY_CHANGE};

static bool
is_primary(Oid index)
{
	HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(index));
	bool	  primary;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for index %u", index);
	primary = ((Form_pg_index) GETSTRUCT(tuple))->indisprimary;
	ReleaseSysCache(tuple);
	return primary;
}

/* The primary key's index, or InvalidOid.  Unlike the relcache, we take a deferrable one. */
Oid
source_key_index(Relation source)
{
	ListCell *cell;

	foreach(cell, RelationGetIndexList(source))
	{
		if (is_primary(lfirst_oid(cell)))
			return lfirst_oid(cell);
	}
	return InvalidOid;
}

/* The numbers of the columns that an index has as keys. */
List *
source_key_columns(Oid index)
{
	Relation relation = index_open(index, AccessShareLock);
	List	*columns = NIL;

	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(relation); i++)
		columns = lappend_int(columns, relation->rd_index->indkey.values[i]);
	index_close(relation, AccessShareLock);
	return columns;
}

static Oid
find_partition_index(Relation partition, Oid key_index)
{
	ListCell *cell;

	foreach(cell, RelationGetIndexList(partition))
	{
		if (lfirst_oid(cell) == key_index ||
			list_member_oid(get_partition_ancestors(lfirst_oid(cell)), key_index))
			return lfirst_oid(cell);
	}
	return InvalidOid;
}

static void
prepare_scan_keys(KeyLookup *key)
{
	Relation index = index_open(key->index, AccessShareLock);

	key->nkeys = IndexRelationGetNumberOfKeyAttributes(index);
	key->keys = palloc(sizeof(ScanKeyData) * key->nkeys);
	for (int i = 0; i < key->nkeys; i++)
	{
		Oid type = index->rd_opcintype[i];
		Oid equal = get_opfamily_member(index->rd_opfamily[i], type, type, BTEqualStrategyNumber);

		ScanKeyEntryInitialize(&key->keys[i], 0, index->rd_index->indkey.values[i],
							   BTEqualStrategyNumber, InvalidOid, index->rd_indcollation[i],
							   get_opcode(equal), 0);
	}
	index_close(index, AccessShareLock);
}

static KeyLookup *
create_key_lookup(Relation partition, Oid source_id)
{
	KeyLookup *key = palloc0(sizeof(KeyLookup));
	Relation   source = try_table_open(source_id, AccessShareLock);

	key->source = source_id;
	if (source == NULL)
		return key;
	if (shard_citus_table(RelationGetRelid(partition)) == source_id)
		key->index = source_key_index(partition);
	else
		key->index = find_partition_index(partition, source_key_index(source));
	if (OidIsValid(key->index))
	{
		key->layout = CreateTupleDescCopyConstr(RelationGetDescr(partition));
		key->source_layout = CreateTupleDescCopy(RelationGetDescr(source));
		key->texts = column_texts_create(key->layout, source_key_columns(key->index));
		if (partition != source)
			key->map = build_attrmap_by_name(key->layout, key->source_layout, false);
		prepare_scan_keys(key);
		for (int i = 0; i < key->nkeys; i++)
			key->source_columns[i] = get_attnum(
				source_id, get_attname(RelationGetRelid(partition), key->keys[i].sk_attno, false));
	}
	table_close(source, NoLock);
	return key;
}

/* The result lasts as long as the current memory context. */
static const KeyLookup *
get_key_lookup(Relation partition, Oid source)
{
	KeyLookups *known =
		cache_acquire(&key_lookups_kind, RelationGetRelid(partition), CurrentMemoryContext);
	MemoryContext caller;
	ListCell	 *cell;

	foreach(cell, known->keys)
	{
		if (((KeyLookup *) lfirst(cell))->source == source)
			return lfirst(cell);
	}
	caller = MemoryContextSwitchTo(known->cache.context);
	known->keys = lappend(known->keys, create_key_lookup(partition, source));
	MemoryContextSwitchTo(caller);
	return llast(known->keys);
}

SourceReader *
source_reader_create(MemoryContext context)
{
	SourceReader *reader = MemoryContextAllocZero(context, sizeof(SourceReader));

	reader->context = AllocSetContextCreate(context, "islist sources", ALLOCSET_DEFAULT_SIZES);
	reader->scratch = AllocSetContextCreate(context, "islist source key", ALLOCSET_SMALL_SIZES);
	reader->peeked = AllocSetContextCreate(context, "islist source key", ALLOCSET_SMALL_SIZES);
	return reader;
}

static bool
triggers_fire(Relation partition)
{
	bool on_truncate = false;

	for (int i = 0; partition->trigdesc && i < partition->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &partition->trigdesc->triggers[i];

		if (trigger->tgenabled != TRIGGER_FIRES_ALWAYS && trigger->tgfoid == catalog_get().mirror)
			return false;
		on_truncate |= trigger->tgenabled == TRIGGER_FIRES_ALWAYS &&
					   trigger->tgfoid == catalog_get().mirror_truncate;
	}
	return on_truncate;
}

/*
 * Does the snapshot see the source row of each mirror row that it sees?  Not if our triggers are
 * off; if we have written the table, and they may have yet to fire; or if the table was truncated
 * or rewritten after the snapshot was taken, which empties it for that snapshot too.
 */
static bool
mirror_is_sure(Relation partition, Snapshot snapshot)
{
	HeapTuple	  tuple;
	TransactionId written;

	if (!IsMVCCSnapshot(snapshot) || !triggers_fire(partition) ||
		CheckRelationLockedByMe(partition, RowExclusiveLock, true))
		return false;
	tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(RelationGetRelid(partition)));
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for relation %u", RelationGetRelid(partition));
	written = HeapTupleHeaderGetXmin(tuple->t_data);
	ReleaseSysCache(tuple);
	return !XidInMVCCSnapshot(written, snapshot);
}

static OpenPartition *
find_open(SourceReader *reader, Oid source, Oid partition)
{
	ListCell *cell;

	foreach(cell, reader->generation == schema_generation() ? reader->partitions : NIL)
	{
		OpenPartition *open = lfirst(cell);

		if (open->relid == partition && open->key->source == source)
			return open;
	}
	return NULL;
}

/* Our lock keeps VACUUM from shortening the table, so the blocks that we count stay. */
static OpenPartition *
open_partition(SourceReader *reader, Relation partition, Oid source, Snapshot snapshot)
{
	OpenPartition *open;
	MemoryContext  caller;

	if (reader->generation != schema_generation())
	{
		reader->partitions = NIL;
		MemoryContextReset(reader->context);
		reader->generation = schema_generation();
	}
	if ((open = find_open(reader, source, RelationGetRelid(partition))) != NULL)
		return open;

	caller = MemoryContextSwitchTo(reader->context);
	open = palloc0(sizeof(OpenPartition));
	open->relid = RelationGetRelid(partition);
	open->key = get_key_lookup(partition, source);
	if (OidIsValid(open->key->index))
	{
		open->row = MakeSingleTupleTableSlot(open->key->layout, table_slot_callbacks(partition));
		if (open->key->map != NULL)
			open->converted = MakeSingleTupleTableSlot(open->key->source_layout, &TTSOpsVirtual);
		open->is_sure = mirror_is_sure(partition, snapshot);
		if (partition->rd_tableam == GetHeapamTableAmRoutine())
			open->nblocks = RelationGetNumberOfBlocks(partition);
	}
	reader->partitions = lappend(reader->partitions, open);
	MemoryContextSwitchTo(caller);
	return open;
}

static bool
has_key(const OpenPartition *open, const Datum *values)
{
	for (int i = 0; i < open->key->nkeys; i++)
	{
		ScanKey key = &open->key->keys[i];
		bool	isnull;
		Datum	value = slot_getattr(open->row, key->sk_attno, &isnull);

		if (isnull ||
			!DatumGetBool(FunctionCall2Coll(&key->sk_func, key->sk_collation, value, values[i])))
			return false;
	}
	return true;
}

/* The row may head a chain of updates within its page, or be somewhere along one. */
static bool
fetch_by_hint(OpenPartition *open, Relation partition, ItemPointerData tid, Snapshot snapshot)
{
	IndexFetchTableData *fetch;
	bool				 again = false;
	bool				 found;

	if (ItemPointerGetBlockNumberNoCheck(&tid) >= open->nblocks || !ItemPointerIsValid(&tid))
		return false;
	if (table_tuple_fetch_row_version(partition, &tid, snapshot, open->row))
		return true;
	fetch = table_index_fetch_begin(partition);
	found = table_index_fetch_tuple(fetch, &tid, snapshot, open->row, &again, NULL);
	table_index_fetch_end(fetch);
	return found;
}

static bool
fetch_by_index(OpenPartition *open, Relation partition, const Datum *values, Snapshot snapshot)
{
	const KeyLookup *key = open->key;
	Relation		 index = index_open(key->index, AccessShareLock);
	IndexScanDesc	 scan = index_beginscan(partition, index, snapshot, NULL, key->nkeys, 0);
	ScanKeyData		 keys[INDEX_MAX_KEYS];
	bool			 found;

	for (int i = 0; i < key->nkeys; i++)
	{
		keys[i] = key->keys[i];
		keys[i].sk_attno = (AttrNumber) (i + 1);
		keys[i].sk_argument = values[i];
	}
	index_rescan(scan, keys, key->nkeys, NULL, 0);
	if ((found = index_getnext_slot(scan, ForwardScanDirection, open->row)))
		ExecMaterializeSlot(open->row);
	index_endscan(scan);
	index_close(index, NoLock);
	return found;
}

static TupleTableSlot *
fetch_row(OpenPartition *open, Relation partition, const char *key, ItemPointerData hint,
		  Snapshot snapshot)
{
	Datum values[INDEX_MAX_KEYS];

	if (!OidIsValid(open->key->index) || !key_text_read(open->key->texts, key, values))
		return NULL;
	if (fetch_by_hint(open, partition, hint, snapshot) && has_key(open, values))
		ExecMaterializeSlot(open->row);
	else if (!fetch_by_index(open, partition, values, snapshot))
	{
		ExecClearTuple(open->row);
		return NULL;
	}
	if (open->key->map == NULL)
		return open->row;

	execute_attr_map_slot(open->key->map, open->row, open->converted);
	open->converted->tts_tableOid = open->row->tts_tableOid;
	open->converted->tts_tid = open->row->tts_tid;
	return open->converted;
}

/*
 * The row with a key, in the layout of the source, or NULL if the snapshot sees none.  It lasts
 * until the reader's next call.  Locks the source and the partition.
 */
TupleTableSlot *
source_fetch(SourceReader *reader, Oid source, const char *key, const SourceAddress *address,
			 Snapshot snapshot)
{
	MemoryContext	caller = MemoryContextSwitchTo(reader->scratch);
	TupleTableSlot *row = NULL;
	Relation		partition;

	/* DDL locks a partitioned table before its partitions. */
	if (address->partition != source)
		LockRelationOid(source, AccessShareLock);
	if ((partition = try_table_open(address->partition, AccessShareLock)) != NULL)
	{
		row = fetch_row(open_partition(reader, partition, source, snapshot), partition, key,
						address->tid, snapshot);
		table_close(partition, NoLock);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextReset(reader->scratch);
	return row;
}

/*
 * A row like source_fetch's, in which all but the key is null.  NULL if only a fetch can tell
 * whether the row exists, as for the reader's first of a partition.  It must keep to one snapshot.
 */
TupleTableSlot *
source_peek(SourceReader *reader, Oid source, const char *key, const SourceAddress *address)
{
	OpenPartition *open = find_open(reader, source, address->partition);
	Datum		   values[INDEX_MAX_KEYS];
	MemoryContext  caller;
	bool		   fits;

	if (open == NULL || !open->is_sure)
		return NULL;
	if (open->key_only == NULL)
	{
		caller = MemoryContextSwitchTo(reader->context);
		open->key_only = ExecStoreAllNullTuple(
			MakeSingleTupleTableSlot(open->key->source_layout, &TTSOpsVirtual));
		MemoryContextSwitchTo(caller);
	}

	MemoryContextReset(reader->peeked);
	caller = MemoryContextSwitchTo(reader->peeked);
	fits = key_text_read(open->key->texts, key, values);
	MemoryContextSwitchTo(caller);
	for (int i = 0; fits && i < open->key->nkeys; i++)
	{
		open->key_only->tts_values[open->key->source_columns[i] - 1] = values[i];
		open->key_only->tts_isnull[open->key->source_columns[i] - 1] = false;
	}
	return fits ? open->key_only : NULL;
}
