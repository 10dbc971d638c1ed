/*-------------------------------------------------------------------------
 *
 * dependencies.c
 *	  What the rules of each signature use, by OID.
 *
 * A writer that finds a row there already relies on it, and holds LOCK_TO_DEPEND shared so that it
 * stays.  Rows whose rules have gone are deleted under the same lock, held exclusively.  Nobody
 * waits for it: a writer that cannot have it adds rows of its own, and the other leaves the rows.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/dependencies.h"
#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "common/cache.h"
#include "common/errors.h"
#include "common/locks.h"
#include "compat.h"
#include "condition/dependency.h"

/* At one new signature in so many, twice as many others are checked for having rules. */
#define SWEEP_INTERVAL 16

enum
{
	DEPENDENCY_CLASS = 1,
	DEPENDENCY_OBJECT,
	DEPENDENCY_PART,
	DEPENDENCY_TABLE,
	DEPENDENCY_SIGNATURE,
	DEPENDENCY_COLUMNS = DEPENDENCY_SIGNATURE
};

typedef struct Dependency
{
	ObjectAddress object;
	Oid			  table;
	int64		  signature; /* zero with CLASS_NAME */
} Dependency;

typedef struct DependencyScan
{
	Relation	table;
	Relation	index;
	SysScanDesc scan;
	HeapTuple	tuple;
	Dependency	row;
} DependencyScan;

/* A row that we have written or seen. */
typedef struct KnownRow
{
	Dependency	  row;
	TransactionId xmin; /* if that was our transaction's, which may not have committed */
} KnownRow;

typedef struct KnownSignature
{
	int64 signature;
	List *objects;
} KnownSignature;

/* Spares a rule that is like an earlier one the parsing and the look-ups. */
typedef struct KnownDependencies
{
	Cache cache;
	HTAB *rows;
	HTAB *signatures;
	char *statement; /* the first action, which most rules share */
	char *search_path;
	List *names; /* of those two, as objects */
} KnownDependencies;

typedef struct Reading
{
	const Rule *rule;
	List	   *objects;
} Reading;

static const CacheKind known_kind = {"dependencies", sizeof(KnownDependencies),
									 CACHE_UNTIL_ANY_CHANGE};

/* Scan, in an index's order, the rows that equal a pattern in the columns from first to last. */
static void
begin_scan(DependencyScan *scan, const Dependency *like, int first, int last, bool or_later,
		   Snapshot snapshot)
{
	const Datum values[] = {0,
							ObjectIdGetDatum(like->object.classId),
							ObjectIdGetDatum(like->object.objectId),
							Int32GetDatum(like->object.objectSubId),
							ObjectIdGetDatum(like->table),
							Int64GetDatum(like->signature)};
	const Oid	equals[] = {0, F_OIDEQ, F_OIDEQ, F_INT4EQ, F_OIDEQ, F_INT8EQ};
	Catalog		catalog = catalog_get();
	ScanKeyData keys[DEPENDENCY_COLUMNS];

	for (int i = first; i <= last; i++)
		ScanKeyInit(&keys[i - first], (AttrNumber) i, BTEqualStrategyNumber, equals[i], values[i]);
	if (or_later)
		ScanKeyInit(&keys[last - first], DEPENDENCY_SIGNATURE, BTGreaterEqualStrategyNumber,
					F_INT8GE, values[DEPENDENCY_SIGNATURE]);

	scan->table = table_open(catalog.dependencies, AccessShareLock);
	scan->index = index_open(first == DEPENDENCY_CLASS ? catalog.dependencies_by_object
													   : catalog.dependencies_by_signature,
							 AccessShareLock);
	scan->scan =
		systable_beginscan_ordered(scan->table, scan->index, snapshot, last - first + 1, keys);
}

static bool
next_row(DependencyScan *scan)
{
	Datum values[DEPENDENCY_COLUMNS + 1];
	bool  nulls[DEPENDENCY_COLUMNS + 1];

	CHECK_FOR_INTERRUPTS();
	if ((scan->tuple = systable_getnext_ordered(scan->scan, ForwardScanDirection)) == NULL)
		return false;
	heap_deform_tuple(scan->tuple, RelationGetDescr(scan->table), values + 1, nulls + 1);
	scan->row = (Dependency){{DatumGetObjectId(values[DEPENDENCY_CLASS]),
							  DatumGetObjectId(values[DEPENDENCY_OBJECT]),
							  DatumGetInt32(values[DEPENDENCY_PART])},
							 DatumGetObjectId(values[DEPENDENCY_TABLE]),
							 DatumGetInt64(values[DEPENDENCY_SIGNATURE])};
	return true;
}

static void
end_scan(DependencyScan *scan)
{
	systable_endscan_ordered(scan->scan);
	index_close(scan->index, AccessShareLock);
	table_close(scan->table, AccessShareLock);
}

static void
insert_row(const Dependency *row)
{
	Relation table = table_open(catalog_get().dependencies, RowExclusiveLock);
	Datum	 values[DEPENDENCY_COLUMNS] = {
		   ObjectIdGetDatum(row->object.classId), ObjectIdGetDatum(row->object.objectId),
		   Int32GetDatum(row->object.objectSubId), ObjectIdGetDatum(row->table),
		   Int64GetDatum(row->signature)};
	bool	  nulls[DEPENDENCY_COLUMNS] = {false};
	HeapTuple tuple = heap_form_tuple(RelationGetDescr(table), values, nulls);

	simple_heap_insert(table, tuple);
	catalog_index_tuple(table, tuple);
	table_close(table, NoLock);
}

/* Is there such a row of our own or, if that will do, of another's?  Sets *xmin for our own. */
static bool
find_row(const Dependency *row, bool or_anothers, TransactionId *xmin)
{
	DependencyScan scan;
	bool		   found = false;

	begin_scan(&scan, row, DEPENDENCY_CLASS, DEPENDENCY_SIGNATURE, false, SnapshotSelf);
	while (!found && next_row(&scan))
	{
		*xmin = HeapTupleHeaderGetXmin(scan.tuple->t_data);
		if (!TransactionIdIsCurrentTransactionId(*xmin))
			*xmin = InvalidTransactionId;
		found = or_anothers || TransactionIdIsValid(*xmin);
	}
	end_scan(&scan);
	return found;
}

/* Make sure of a row for each of some objects.  Returns whether any was new. */
static bool
ensure_rows(KnownDependencies *known, List *objects, int64 signature, bool locked)
{
	bool	  added = false;
	ListCell *cell;

	foreach(cell, objects)
	{
		Dependency row = {*(ObjectAddress *) lfirst(cell), (Oid) known->cache.key.relid, signature};
		KnownRow  *entry = hash_search(known->rows, &row, HASH_FIND, NULL);
		TransactionId xmin;

		if (entry != NULL &&
			(TransactionIdIsValid(entry->xmin) ? TransactionIdIsCurrentTransactionId(entry->xmin)
											   : locked))
			continue;
		if (!find_row(&row, locked, &xmin))
		{
			insert_row(&row);
			xmin = GetCurrentTransactionId();
			added = true;
		}
		((KnownRow *) hash_search(known->rows, &row, HASH_ENTER, NULL))->xmin = xmin;
	}
	return added;
}

static List *
append_object(List *objects, Oid class_id, Oid object_id, int sub_id)
{
	ObjectAddress *object = palloc(sizeof(ObjectAddress));

	ObjectAddressSubSet(*object, class_id, object_id, sub_id);
	return lappend(objects, object);
}

static List *
copy_objects(List *objects, MemoryContext context)
{
	MemoryContext caller = MemoryContextSwitchTo(context);
	List		 *copy = NIL;
	ListCell	 *cell;

	foreach(cell, objects)
	{
		const ObjectAddress *object = lfirst(cell);

		copy = append_object(copy, object->classId, object->objectId, object->objectSubId);
	}
	MemoryContextSwitchTo(caller);
	return copy;
}

/* The objects that a parsed shape, and the rule's trigger function, need. */
List *
rule_dependencies(const Rule *rule, const ParsedShape *parsed)
{
	List	 *objects = expression_dependencies(parsed->expr, rule->table);
	ListCell *cell;

	foreach(cell, parsed->types)
		objects = add_dependency(objects, TypeRelationId, lfirst_oid(cell), 0);
	if (rule->action.function != NULL)
		objects = add_dependency(objects, ProcedureRelationId,
								 action_find_function(rule->action.function), 0);
	return objects;
}

static void
read_objects(void *arg)
{
	Reading	   *reading = arg;
	const Rule *rule = reading->rule;
	ParsedShape parsed = shape_read(rule->table, &rule->condition.shape);

	reading->objects = rule_dependencies(rule, &parsed);
}

/*
 * What the rules with a rule's signature use, including CLASS_UNREADABLE if something is missing.
 * Takes no lock on their table, and does not advance the command counter.
 */
List *
dependencies_read(const Rule *rule)
{
	Reading reading = {rule, NIL};

	/* This is then for a row that is being added to a set, and its shape has just been printed. */
	if (citus_forbids_subtransaction())
		read_objects(&reading);
	else if (attempt(read_objects, &reading) != NULL ||
			 (rule->action.function != NULL &&
			  !OidIsValid(action_find_function(rule->action.function))))
		return append_object(reading.objects, CLASS_UNREADABLE, InvalidOid, 0);
	return reading.objects;
}

/* Some rule with a signature, or NULL. */
Rule *
rule_find_by_signature(const SignatureKey *key, Snapshot snapshot)
{
	RuleScan scan;
	Rule	*rule;

	rule_scan_by_signature(&scan, (Oid) key->table, key->signature, snapshot);
	rule = rule_scan_next(&scan) ? rule_scan_read(&scan) : NULL;
	rule_scan_end(&scan);
	return rule;
}

static List *
objects_of_signature(KnownDependencies *known, int64 signature)
{
	KnownSignature *entry = hash_search(known->signatures, &signature, HASH_FIND, NULL);
	const Rule	   *rule;
	List		   *objects;

	if (entry != NULL)
		return entry->objects;
	rule = rule_find_by_signature(&(SignatureKey){signature, known->cache.key.relid}, SnapshotSelf);
	if (rule == NULL)
		return NIL;
	objects = copy_objects(dependencies_read(rule), known->cache.context);
	entry = hash_search(known->signatures, &signature, HASH_ENTER, NULL);
	return entry->objects = objects;
}

static List *
names_of_statement(KnownDependencies *known, const char *statement, const char *search_path)
{
	List	 *names = NIL;
	ListCell *cell;

	if (known->statement != NULL && strcmp(known->statement, statement) == 0 &&
		strcmp(known->search_path, search_path) == 0)
		return known->names;
	foreach(cell, list_concat(statement_names(statement), statement_names(search_path)))
		names = append_object(names, CLASS_NAME, lfirst_oid(cell), 0);
	if (known->statement == NULL)
	{
		known->names = copy_objects(names, known->cache.context);
		known->search_path = MemoryContextStrdup(known->cache.context, search_path);
		known->statement = MemoryContextStrdup(known->cache.context, statement);
	}
	return names;
}

static bool
try_lock(Oid table, LOCKMODE mode)
{
	LOCKTAG			  tag = lock_tag(LOCK_TO_DEPEND, table, 0);
	LockAcquireResult result = LockAcquire(&tag, mode, false, true);

	if (result == LOCKACQUIRE_OK)
		AcceptInvalidationMessages();
	return result != LOCKACQUIRE_NOT_AVAIL;
}

/* Delete the rows of a scan that earlier commands wrote, and have every backend forget them. */
static void
delete_rows(const Dependency *like, int first, int last)
{
	Snapshot	   latest = RegisterSnapshot(GetLatestSnapshot());
	Oid			   relid = catalog_get().dependencies;
	Relation	   table = table_open(relid, RowExclusiveLock);
	DependencyScan scan;
	TM_FailureData failure;

	begin_scan(&scan, like, first, last, false, SnapshotSelf);
	while (next_row(&scan))
	{
		if (table_tuple_satisfies_snapshot(scan.table, scan.scan->slot, latest))
			(void) heap_delete(table, &scan.tuple->t_self, GetCurrentCommandId(true),
							   InvalidSnapshot, true, &failure, false);
	}
	end_scan(&scan);
	table_close(table, NoLock);
	UnregisterSnapshot(latest);
	CacheInvalidateRelcacheByRelid(relid);
	cache_retire(cache_acquire(&known_kind, like->table, CurrentMemoryContext));
}

static bool
has_rules(const Dependency *like, int last)
{
	RuleScan scan;
	bool	 found;

	if (last == DEPENDENCY_SIGNATURE)
		rule_scan_by_signature(&scan, like->table, like->signature, SnapshotSelf);
	else
		rule_scan_by_table(&scan, like->table, SnapshotSelf);
	found = rule_scan_next(&scan);
	rule_scan_end(&scan);
	return found;
}

/* Delete the rows of a table, or of one of its signatures, if they have no rules and it is safe. */
static void
forget_if_unused(const Dependency *like, int last)
{
	DependencyScan scan;
	bool		   has_rows;

	if (!OidIsValid(like->table) || !catalog_is_updated())
		return;
	begin_scan(&scan, like, DEPENDENCY_TABLE, last, false, SnapshotSelf);
	has_rows = next_row(&scan);
	end_scan(&scan);
	if (has_rows && !has_rules(like, last) && try_lock(like->table, ExclusiveLock) &&
		!has_rules(like, last))
		delete_rows(like, DEPENDENCY_TABLE, last);
}

void
dependencies_forget_signature(Oid table, int64 signature)
{
	forget_if_unused(&(Dependency){.table = table, .signature = signature}, DEPENDENCY_SIGNATURE);
}

void
dependencies_forget_table(Oid table)
{
	forget_if_unused(&(Dependency){.table = table}, DEPENDENCY_TABLE);
}

/* Signatures are hashes, so those after a new one are a fair sample of the table's. */
static void
sweep(Oid table, int64 after)
{
	int64		   signatures[2 * SWEEP_INTERVAL];
	int			   count = 0;
	DependencyScan scan;

	begin_scan(&scan, &(Dependency){.table = table, .signature = after}, DEPENDENCY_TABLE,
			   DEPENDENCY_SIGNATURE, true, SnapshotSelf);
	while (count < (int) lengthof(signatures) && next_row(&scan))
	{
		if (scan.row.signature != after && scan.row.object.classId != CLASS_NAME)
			after = signatures[count++] = scan.row.signature;
	}
	end_scan(&scan);
	while (count > 0)
		dependencies_forget_signature(table, signatures[--count]);
}

/*
 * Make sure of the rows for a rule that has just been written, or whose names have come to mean
 * other objects.  The statement is its action, or NULL, and then so may the search path be.  Does
 * not advance the command counter.
 */
void
dependencies_record(Oid table, int64 signature, const char *statement, const char *search_path)
{
	KnownDependencies *known;
	bool			   locked;

	if (!OidIsValid(table) || !catalog_is_updated())
		return;
	locked = try_lock(table, ShareLock);
	known = cache_acquire(&known_kind, table, CurrentMemoryContext);
	if (known->signatures == NULL)
	{
		known->rows = create_hash_table("islist dependencies", 16, sizeof(Dependency),
										sizeof(KnownRow), known->cache.context);
		known->signatures = create_hash_table("islist signatures", 8, sizeof(int64),
											  sizeof(KnownSignature), known->cache.context);
	}

	if (statement != NULL)
		(void) ensure_rows(known, names_of_statement(known, statement, search_path), 0, locked);
	if (ensure_rows(known, objects_of_signature(known, signature), signature, locked) &&
		signature % SWEEP_INTERVAL == 0)
		sweep(table, signature);
}

/* The same for a row of islist.rule_catalog. */
void
dependencies_record_row(TupleTableSlot *row)
{
	bool  isnull;
	Oid	  table = DatumGetObjectId(slot_getattr(row, RULE_TABLE, &isnull));
	int64 signature = DatumGetInt64(slot_getattr(row, RULE_SIGNATURE, &isnull));
	Datum search_path = slot_getattr(row, RULE_SEARCH_PATH, &isnull);
	Datum statement = slot_getattr(row, RULE_STATEMENT, &isnull);

	dependencies_record(table, signature, isnull ? NULL : TextDatumGetCString(statement),
						TextDatumGetCString(search_path));
}

/* For when rules have been written behind our back.  This reads every rule. */
void
dependencies_record_all(void)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist dependencies", ALLOCSET_DEFAULT_SIZES);
	Relation	catalog = table_open(catalog_get().rules, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, SnapshotSelf, 0, NULL);

	while (systable_getnext(scan) != NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		CHECK_FOR_INTERRUPTS();
		dependencies_record_row(scan->slot);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	systable_endscan(scan);
	table_close(catalog, NoLock);
	MemoryContextDelete(scratch);
}

/*
 * Record all, unless that has been done in this cluster.  The rules that 1.0.0 made have no rows,
 * and pg_upgrade keeps the rows but gives the objects other OIDs.
 */
void
dependencies_complete(void)
{
	Dependency	  row = {{.classId = CLASS_COMPLETE}, InvalidOid, (int64) GetSystemIdentifier()};
	TransactionId xmin;

	if (find_row(&row, true, &xmin))
		return;
	dependencies_record_all();
	insert_row(&row);
}

/* Record a signature again, and take back its CLASS_UNREADABLE if all that it uses is there now. */
void
dependencies_retry(const Rule *rule)
{
	Dependency row = {{.classId = CLASS_UNREADABLE}, rule->table, rule->signature};

	dependencies_record(rule->table, rule->signature, NULL, NULL);
	if (!has_dependency(dependencies_read(rule), &row.object) &&
		try_lock(rule->table, ExclusiveLock))
		delete_rows(&row, DEPENDENCY_CLASS, DEPENDENCY_SIGNATURE);
}

/* May a name be in one of the table's SQL actions, or in the search path of one? */
bool
dependencies_have_name(Oid table, const char *name)
{
	TransactionId xmin;

	return find_row(&(Dependency){{CLASS_NAME, name_hash(name), 0}, table, 0}, true, &xmin);
}

/*
 * The SignatureKeys that have a row for an object, some perhaps twice.  Rows count whether they are
 * committed or not, so this covers all the rules of a snapshot that was taken before.
 */
List *
dependencies_scan(const ObjectAddress *object)
{
	Relation	   table = table_open(catalog_get().dependencies, AccessShareLock);
	List		  *keys = NIL;
	SnapshotData   not_dead;
	DependencyScan scan;

	InitNonVacuumableSnapshot(not_dead, GlobalVisTestFor(table));
	begin_scan(&scan, &(Dependency){.object = *object}, DEPENDENCY_CLASS, DEPENDENCY_PART, false,
			   &not_dead);
	while (next_row(&scan))
	{
		SignatureKey *key = palloc(sizeof(SignatureKey));

		*key = (SignatureKey){scan.row.signature, scan.row.table};
		keys = lappend(keys, key);
	}
	end_scan(&scan);
	table_close(table, AccessShareLock);
	return keys;
}
