/*-------------------------------------------------------------------------
 *
 * read.c
 *	  Reading rules from the catalog.
 *
 * Scans under an ordinary snapshot would take predicate locks, and make serializable writers
 * conflict with anyone who changes a rule.  So we scan all versions, and test each.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_type.h"
#include "storage/bufmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/events.h"
#include "catalog/objects.h"
#include "catalog/privileges.h"
#include "catalog/read.h"
#include "common/arrays.h"
#include "compat.h"

/* Each signature may take a pass over the catalog.  After this many, its pages are kept. */
#define RING_PASSES 4

static void
begin_scan(RuleScan *scan, Oid index, ScanKey keys, int nkeys, Snapshot snapshot)
{
	*scan = (RuleScan){.filter = snapshot, .direction = ForwardScanDirection};
	scan->catalog = table_open(catalog_get().rules, AccessShareLock);
	scan->index = index_open(index, AccessShareLock);
	InitNonVacuumableSnapshot(scan->any, GlobalVisTestFor(scan->catalog));
	scan->scan = systable_beginscan_ordered(scan->catalog, scan->index, &scan->any, nkeys, keys);
}

static void
init_table_key(ScanKey key, Oid table)
{
	ScanKeyInit(key, RULE_TABLE, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(table));
}

/*
 * The versions of one rule are in the order of their places in the heap.  So this scan and the next
 * go backward, and as a rule meet the latest early, however many there are.
 */
void
rule_scan_by_id(RuleScan *scan, int64 id, Snapshot snapshot)
{
	ScanKeyData key;

	ScanKeyInit(&key, RULE_ID, BTEqualStrategyNumber, F_INT8EQ, Int64GetDatum(id));
	begin_scan(scan, catalog_get().rules_by_id, &key, 1, snapshot);
	scan->direction = BackwardScanDirection;
}

/* The table must be valid: the rules of missing tables are not in this index. */
void
rule_scan_by_name(RuleScan *scan, Oid table, const char *name, Snapshot snapshot)
{
	ScanKeyData keys[2];

	init_table_key(&keys[0], table);
	ScanKeyInit(&keys[1], RULE_NAME, BTEqualStrategyNumber, F_TEXTEQ, CStringGetTextDatum(name));
	begin_scan(scan, catalog_get().rules_by_name, keys, 2, snapshot);
	scan->direction = BackwardScanDirection;
}

void
rule_scan_by_table(RuleScan *scan, Oid table, Snapshot snapshot)
{
	ScanKeyData key;

	init_table_key(&key, table);
	begin_scan(scan, catalog_get().rules_by_signature, &key, 1, snapshot);
}

void
rule_scan_by_signature(RuleScan *scan, Oid table, int64 signature, Snapshot snapshot)
{
	ScanKeyData keys[2];

	init_table_key(&keys[0], table);
	ScanKeyInit(&keys[1], RULE_SIGNATURE, BTEqualStrategyNumber, F_INT8EQ,
				Int64GetDatum(signature));
	begin_scan(scan, catalog_get().rules_by_signature, keys, 2, snapshot);
}

/* The definitions of all sets in the database. */
void
rule_scan_definitions(RuleScan *scan, Snapshot snapshot)
{
	ScanKeyData keys[2];

	ScanKeyInit(&keys[0], RULE_ID, BTGreaterEqualStrategyNumber, F_INT8GE,
				Int64GetDatum(FIRST_SET_ID));
	ScanKeyInit(&keys[1], RULE_ID, BTLessStrategyNumber, F_INT8LT, Int64GetDatum(FIRST_MIRROR_ID));
	begin_scan(scan, catalog_get().rules_by_id, keys, 2, snapshot);
}

/* The rules of all tables that are not part of a set. */
void
rule_scan_singles(RuleScan *scan, Snapshot snapshot)
{
	ScanKeyData key;

	ScanKeyInit(&key, RULE_ID, BTLessStrategyNumber, F_INT8LT, Int64GetDatum(FIRST_SET_ID));
	begin_scan(scan, catalog_get().rules_by_id, &key, 1, snapshot);
}

/* The name under which a set's row for a key is stored. */
char *
mirror_row_name(const char *set_name, const char *key)
{
	return psprintf(MIRROR_NAME_PREFIX "%d:%s%s", (int) strlen(set_name), set_name, key);
}

/* The mirror of a set.  Its names are those with one beginning. */
void
rule_scan_mirror(RuleScan *scan, Oid table, const char *set_name, Snapshot snapshot)
{
	char	   *first = mirror_row_name(set_name, "");
	char	   *beyond = pstrdup(first);
	ScanKeyData keys[3];

	/* Add one to the last byte, with carry. */
	for (size_t end = strlen(beyond); ++((unsigned char *) beyond)[end - 1] == 0; end--)
		;
	init_table_key(&keys[0], table);
	ScanKeyInit(&keys[1], RULE_NAME, BTGreaterEqualStrategyNumber, F_TEXT_GE,
				CStringGetTextDatum(first));
	ScanKeyInit(&keys[2], RULE_NAME, BTLessStrategyNumber, F_TEXT_LT, CStringGetTextDatum(beyond));
	begin_scan(scan, catalog_get().rules_by_name, keys, 3, snapshot);
}

bool
rule_scan_is_visible(RuleScan *scan, Snapshot snapshot)
{
	return table_tuple_satisfies_snapshot(scan->catalog, scan->scan->slot, snapshot);
}

/*
 * Read through a small ring of buffers, as a large sequential scan does.  That pushes nothing out
 * of the shared buffers, and is much faster than filling ones that have never been used.  A rule
 * that is read from such a scan lasts only until the next one is.
 */
void
rule_scan_in_bulk(RuleScan *scan)
{
	scan->types_context =
		AllocSetContextCreate(CurrentMemoryContext, "islist types", ALLOCSET_SMALL_SIZES);
	scan->ring = GetAccessStrategy(BAS_BULKREAD);
	scan->ring_reads = (int64) RING_PASSES * RelationGetNumberOfBlocks(scan->catalog);
}

static void
release_page(RuleScan *scan)
{
	if (BufferIsValid(scan->page))
		ReleaseBuffer(scan->page);
	scan->page = InvalidBuffer;
}

/* An index scan takes no ring, but will find the page that we have pinned. */
static void
pin_page(RuleScan *scan, BlockNumber block)
{
	if (BufferIsValid(scan->page) && BufferGetBlockNumber(scan->page) == block)
		return;
	release_page(scan);
	scan->page = ReadBufferExtended(scan->catalog, MAIN_FORKNUM, block, RBM_NORMAL, scan->ring);
	scan->ring_reads--;
}

static HeapTuple
next_version(RuleScan *scan)
{
	IndexScanDesc index = scan->scan->iscan;

	do
	{
		CHECK_FOR_INTERRUPTS();
		if (!index->xs_heap_continue && index_getnext_tid(index, scan->direction) == NULL)
			return NULL;
		if (scan->ring_reads > 0)
			pin_page(scan, ItemPointerGetBlockNumber(&index->xs_heaptid));
	} while (!index_fetch_heap(index, scan->scan->slot));
	return ExecFetchSlotHeapTuple(scan->scan->slot, false, NULL);
}

bool
rule_scan_next(RuleScan *scan)
{
	do
		scan->tuple = next_version(scan);
	while (scan->tuple && scan->filter && !rule_scan_is_visible(scan, scan->filter));
	return scan->tuple != NULL;
}

void
rule_scan_end(RuleScan *scan)
{
	release_page(scan);
	FreeAccessStrategy(scan->ring);
	if (scan->types_context != NULL)
		MemoryContextDelete(scan->types_context);
	systable_endscan_ordered(scan->scan);
	index_close(scan->index, NoLock);
	table_close(scan->catalog, NoLock);
}

/* For the columns that cannot be null. */
Datum
rule_scan_column(const RuleScan *scan, RuleColumn column)
{
	bool isnull;

	return slot_getattr(scan->scan->slot, column, &isnull);
}

RuleVersion
rule_scan_version(const RuleScan *scan)
{
	return (RuleVersion){DatumGetInt64(rule_scan_column(scan, RULE_ID)), scan->tuple->t_self,
						 HeapTupleHeaderGetRawXmin(scan->tuple->t_data)};
}

static List *
int_array_to_list(Datum array)
{
	List  *list = NIL;
	Datum *items;
	int	   count;

	deconstruct_array(DatumGetArrayTypeP(array), INT4OID, sizeof(int32), true, TYPALIGN_INT, &items,
					  NULL, &count);
	for (int i = 0; i < count; i++)
		list = lappend_int(list, DatumGetInt32(items[i]));
	return list;
}

/*
 * A set belongs to whoever owns its source now, since REASSIGN OWNED tells us nothing.  The result
 * is "otherwise" if the source is gone.
 */
Oid
source_owner(Oid source, Oid otherwise)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(source));
	Oid		  owner;

	if (!HeapTupleIsValid(tuple))
		return otherwise;
	owner = ((Form_pg_class) GETSTRUCT(tuple))->relowner;
	ReleaseSysCache(tuple);
	return owner;
}

/* Undo mirror_row_name. */
static void
split_mirror_name(Rule *rule)
{
	size_t prefix = strlen(MIRROR_NAME_PREFIX);
	char  *colon = "";
	size_t length = 0;

	if (strncmp(rule->name, MIRROR_NAME_PREFIX, prefix) == 0)
		length = strtoul(rule->name + prefix, &colon, 10);
	if (*colon != ':' || length > strlen(colon + 1))
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
				errmsg("invalid name in row " INT64_FORMAT " of islist.rule_catalog",
					   rule->version.id));
	rule->name = pnstrdup(colon + 1, length);
	rule->source_key = colon + 1 + length;
}

/* A constraint of the catalog says which columns each kind of row has. */
static void
read_set_columns(Rule *rule, const Datum *values)
{
	rule->set = DatumGetInt64(values[RULE_SET]);
	rule->source = DatumGetObjectId(values[RULE_SOURCE]);
	rule->owner.role = source_owner(rule->source, rule->owner.role);
	if (rule->version.id >= FIRST_MIRROR_ID)
	{
		split_mirror_name(rule);
		rule->source_row = (SourceAddress){DatumGetObjectId(values[RULE_SOURCE_PARTITION]),
										   *(ItemPointer) DatumGetPointer(values[RULE_SOURCE_TID])};
		return;
	}
	rule->source_trigger = TextDatumGetCString(values[RULE_SOURCE_TRIGGER]);
	rule->key_columns = int_array_to_list(values[RULE_KEY_COLUMNS]);
	rule->source_columns = int_array_to_list(values[RULE_SOURCE_COLUMNS]);
}

/* A table's rules come in the order of their signatures, so most have the types of the last. */
static List *
read_types(RuleScan *scan, Datum array)
{
	if (scan->types_context == NULL)
		return text_array_to_list(array);
	if (scan->types == NIL || !datumIsEqual(array, scan->types_array, false, -1))
	{
		MemoryContext caller = MemoryContextSwitchTo(scan->types_context);

		scan->types = NIL;
		MemoryContextReset(scan->types_context);
		scan->types_array = datumCopy(array, false, -1);
		scan->types = text_array_to_list(array);
		MemoryContextSwitchTo(caller);
	}
	return scan->types;
}

/* The version must be visible to some snapshot that is still in use. */
Rule *
rule_scan_read(RuleScan *scan)
{
	TupleTableSlot *row = scan->scan->slot;
	Rule		   *rule = palloc0(sizeof(Rule));
	Datum			values[RULE_COLUMNS + 1]; /* indexed by column number */
	bool			nulls[RULE_COLUMNS + 1];

	slot_getallattrs(row);
	Assert(row->tts_nvalid <= RULE_COLUMNS);
	memset(nulls, true, sizeof(nulls)); /* the catalog of 1.0.0 has fewer */
	memcpy(values + 1, row->tts_values, sizeof(Datum) * row->tts_nvalid);
	memcpy(nulls + 1, row->tts_isnull, sizeof(bool) * row->tts_nvalid);
	for (int column = RULE_ID; column <= RULE_SEARCH_PATH; column++)
	{
		if (nulls[column])
			ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
					errmsg("unexpected null value in column %d of islist.rule_catalog", column));
	}

	rule->version = rule_scan_version(scan);
	rule->signature = DatumGetInt64(values[RULE_SIGNATURE]);
	rule->table = DatumGetObjectId(values[RULE_TABLE]);
	rule->owner.role = DatumGetObjectId(values[RULE_OWNER]);
	rule->owner.search_path = TextDatumGetCString(values[RULE_SEARCH_PATH]);
	rule->priority = DatumGetInt32(values[RULE_PRIORITY]);
	rule->revision = DatumGetInt32(values[RULE_REVISION]);
	rule->events = DatumGetInt16(values[RULE_EVENTS]) & EVENTS_ALL;
	rule->once = DatumGetBool(values[RULE_ONCE]);
	rule->stop = DatumGetBool(values[RULE_STOP]);
	rule->enabled = DatumGetBool(values[RULE_ENABLED]);
	rule->name = TextDatumGetCString(values[RULE_NAME]);
	rule->condition.shape.text = TextDatumGetCString(values[RULE_SHAPE]);
	rule->condition.shape.types = read_types(scan, values[RULE_TYPES]);
	rule->condition.constants = text_array_with_nulls_to_list(values[RULE_CONSTANTS]);
	if (!nulls[RULE_STATEMENT])
		rule->action.statement = TextDatumGetCString(values[RULE_STATEMENT]);
	else if (!nulls[RULE_FUNCTION])
		rule->action.function = TextDatumGetCString(values[RULE_FUNCTION]);
	if (!nulls[RULE_ARGUMENTS])
		rule->action.arguments = text_array_to_list(values[RULE_ARGUMENTS]);
	rule->has_payload = !nulls[RULE_PAYLOAD];
	if (rule->has_payload)
		rule->payload = datumCopy(values[RULE_PAYLOAD], false, -1);
	rule->skip = !nulls[RULE_SKIP_ERRORS] && DatumGetBool(values[RULE_SKIP_ERRORS]);
	if (!nulls[RULE_SET])
		read_set_columns(rule, values);
	return rule;
}

static Rule *
read_first(RuleScan *scan)
{
	Rule *rule = rule_scan_next(scan) ? rule_scan_read(scan) : NULL;

	rule_scan_end(scan);
	return rule;
}

Rule *
rule_find(int64 id, Snapshot snapshot)
{
	RuleScan scan;

	rule_scan_by_id(&scan, id, snapshot);
	return read_first(&scan);
}

/* The latest version, for whoever means to change it. */
Rule *
rule_find_latest(int64 id)
{
	Snapshot latest = RegisterSnapshot(GetLatestSnapshot());
	Rule	*rule = rule_find(id, latest);

	UnregisterSnapshot(latest);
	return rule;
}

/* A single rule, or the definition of a set. */
Rule *
rule_find_by_name(Oid table, const char *name, Snapshot snapshot)
{
	RuleScan scan;
	Rule	*rule = NULL;

	if (OidIsValid(table))
	{
		rule_scan_by_name(&scan, table, name, snapshot);
		rule = read_first(&scan);
		return rule != NULL && rule_is_mirror_row(rule) ? NULL : rule;
	}

	/* Stranded rules come from many tables, so names repeat: prefer one that we may change. */
	rule_scan_by_table(&scan, table, snapshot);
	while (!(rule && may_change_rule(table, rule->owner.role)) && rule_scan_next(&scan))
	{
		if (strcmp(TextDatumGetCString(rule_scan_column(&scan, RULE_NAME)), name) == 0)
			rule = rule_scan_read(&scan);
	}
	rule_scan_end(&scan);
	return rule;
}

/* The mirror of the source row with a key, or NULL. */
Rule *
rule_find_in_set(Oid table, const char *set_name, const char *key, Snapshot snapshot)
{
	RuleScan scan;

	rule_scan_by_name(&scan, table, mirror_row_name(set_name, key), snapshot);
	return read_first(&scan);
}

/* The definitions of all sets in the database, oldest first. */
List *
rule_find_definitions(Snapshot snapshot)
{
	List	*definitions = NIL;
	RuleScan scan;

	rule_scan_definitions(&scan, snapshot);
	while (rule_scan_next(&scan))
		definitions = lappend(definitions, rule_scan_read(&scan));
	rule_scan_end(&scan);
	return definitions;
}

/* The first rule after one table and signature, in the order of those. */
static Rule *
find_next_shape(Oid table, const int64 *after, Snapshot snapshot)
{
	ScanKeyData keys[2];
	RuleScan	scan;

	if (after)
	{
		init_table_key(&keys[0], table);
		ScanKeyInit(&keys[1], RULE_SIGNATURE, BTGreaterStrategyNumber, F_INT8GT,
					Int64GetDatum(*after));
	}
	else
		ScanKeyInit(&keys[0], RULE_TABLE, BTGreaterStrategyNumber, F_OIDGT,
					ObjectIdGetDatum(table));
	begin_scan(&scan, catalog_get().rules_by_signature, keys, after ? 2 : 1, snapshot);
	return read_first(&scan);
}

/* One rule, as now committed, for each signature of each table.  Reads few of the others. */
List *
rule_one_of_each_shape(void)
{
	Snapshot latest = RegisterSnapshot(GetLatestSnapshot());
	Rule	*rule = find_next_shape(InvalidOid, NULL, latest);
	List	*rules = NIL;

	while (rule != NULL)
	{
		Oid table = rule->table;

		rules = lappend(rules, rule);
		rule = find_next_shape(table, &rule->signature, latest);
		if (rule == NULL)
			rule = find_next_shape(table, NULL, latest);
	}
	UnregisterSnapshot(latest);
	return rules;
}

/* The version must have a payload, and be visible to a snapshot that is still in use. */
Datum
rule_fetch_payload(const RuleVersion *version)
{
	Relation	  catalog = table_open(catalog_get().rules, AccessShareLock);
	HeapTupleData tuple = {.t_self = version->tid};
	Buffer		  buffer;
	Datum		  payload = 0;
	bool		  isnull = true;

	if (heap_fetch(catalog, SnapshotAny, &tuple, &buffer, false))
		payload = heap_getattr(&tuple, RULE_PAYLOAD, RelationGetDescr(catalog), &isnull);
	if (isnull)
		elog(ERROR, "could not find the payload of rule " INT64_FORMAT, version->id);
	payload = PointerGetDatum(PG_DETOAST_DATUM_COPY(payload));
	ReleaseBuffer(buffer);
	table_close(catalog, NoLock);
	return payload;
}
