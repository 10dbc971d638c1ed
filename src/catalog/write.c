/*-------------------------------------------------------------------------
 *
 * write.c
 *	  Writing rules to the catalog.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_type.h"
#include "commands/sequence.h"
#include "common/cryptohash.h"
#include "common/hashfn.h"
#include "common/sha2.h"
#include "storage/lmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/changelog.h"
#include "catalog/dependencies.h"
#include "catalog/events.h"
#include "catalog/forget.h"
#include "catalog/objects.h"
#include "catalog/privileges.h"
#include "catalog/read.h"
#include "catalog/write.h"
#include "common/arrays.h"
#include "common/cache.h"
#include "common/locks.h"
#include "compat.h"

typedef struct LastSignature
{
	Cache cache;
	Shape shape;
	char *function;
	int64 signature;
} LastSignature;

static const CacheKind last_signature_kind = {"last signature", sizeof(LastSignature),
											  CACHE_FOR_GOOD};

/*
 * Schema changes look at one rule for each signature, so nobody must be able to find a
 * shape with the signature of somebody else's.
 */
static int64
compute_signature(const Shape *shape, const char *function)
{
	pg_cryptohash_ctx *hash = pg_cryptohash_create(PG_SHA256);
	List			  *texts = list_make2(shape->text, unconstify(char *, function));
	uint8			   digest[PG_SHA256_DIGEST_LENGTH];
	uint64			   signature = 0;
	int				   status = pg_cryptohash_init(hash);
	ListCell		  *cell;

	foreach(cell, list_concat(texts, shape->types))
		status |= pg_cryptohash_update(hash, lfirst(cell), strlen(lfirst(cell)) + 1);
	if (status != 0 || pg_cryptohash_final(hash, digest, sizeof(digest)) != 0)
		elog(ERROR, "could not compute a signature: %s", pg_cryptohash_error(hash));
	pg_cryptohash_free(hash);

	for (size_t i = 0; i < sizeof(signature); i++)
		signature = signature << BITS_PER_BYTE | digest[i];
	return (int64) signature;
}

static int64
find_signature(const Rule *rule)
{
	LastSignature *last = cache_acquire(&last_signature_kind, rule->table, CurrentMemoryContext);
	const char	  *function = rule->action.function ? rule->action.function : "";

	if (last->function == NULL || strcmp(last->function, function) != 0 ||
		!shape_equal(&last->shape, &rule->condition.shape))
	{
		MemoryContext caller;

		last->function = NULL;
		last->signature = compute_signature(&rule->condition.shape, function);
		caller = MemoryContextSwitchTo(last->cache.context);
		last->shape = shape_copy(&rule->condition.shape);
		last->function = pstrdup(function);
		MemoryContextSwitchTo(caller);
	}
	return last->signature;
}

static Datum
list_to_int_array(List *numbers)
{
	Datum *items = palloc(sizeof(Datum) * list_length(numbers));

	for (int i = 0; i < list_length(numbers); i++)
		items[i] = Int32GetDatum(list_nth_int(numbers, i));
	return PointerGetDatum(
		construct_array(items, list_length(numbers), INT4OID, sizeof(int32), true, TYPALIGN_INT));
}

static void
form_set_columns(Rule *rule, Datum *values, bool *nulls)
{
	nulls[RULE_SET] = nulls[RULE_SOURCE] = !OidIsValid(rule->source);
	nulls[RULE_SOURCE_PARTITION] = nulls[RULE_SOURCE_TID] = !rule_is_mirror_row(rule);
	nulls[RULE_SOURCE_TRIGGER] = nulls[RULE_KEY_COLUMNS] = nulls[RULE_SOURCE_COLUMNS] =
		!rule_is_definition(rule);

	values[RULE_SET] = Int64GetDatum(rule->set);
	values[RULE_SOURCE] = ObjectIdGetDatum(rule->source);
	values[RULE_SOURCE_PARTITION] = ObjectIdGetDatum(rule->source_row.partition);
	values[RULE_SOURCE_TID] = PointerGetDatum(&rule->source_row.tid);
	if (rule_is_definition(rule))
	{
		values[RULE_SOURCE_TRIGGER] = CStringGetTextDatum(rule->source_trigger);
		values[RULE_KEY_COLUMNS] = list_to_int_array(rule->key_columns);
		values[RULE_SOURCE_COLUMNS] = list_to_int_array(rule->source_columns);
	}
}

static HeapTuple
form_tuple(Relation catalog, Rule *rule)
{
	const Action *action = &rule->action;
	const char	 *name =
		  rule_is_mirror_row(rule) ? mirror_row_name(rule->name, rule->source_key) : rule->name;
	Datum values[RULE_COLUMNS + 1] = {
		[RULE_ID] = Int64GetDatum(rule->version.id),
		[RULE_SIGNATURE] = Int64GetDatum(find_signature(rule)),
		[RULE_TABLE] = ObjectIdGetDatum(rule->table),
		[RULE_OWNER] = ObjectIdGetDatum(rule->owner.role),
		[RULE_PRIORITY] = Int32GetDatum(rule->priority),
		[RULE_REVISION] = Int32GetDatum(rule->revision),
		[RULE_EVENTS] = Int16GetDatum((int16) rule->events),
		[RULE_ONCE] = BoolGetDatum(rule->once),
		[RULE_STOP] = BoolGetDatum(rule->stop),
		[RULE_ENABLED] = BoolGetDatum(rule->enabled),
		[RULE_NAME] = CStringGetTextDatum(name),
		[RULE_SHAPE] = CStringGetTextDatum(rule->condition.shape.text),
		[RULE_TYPES] = list_to_text_array(rule->condition.shape.types),
		[RULE_CONSTANTS] = list_to_text_array(rule->condition.constants),
		[RULE_SEARCH_PATH] = CStringGetTextDatum(rule->owner.search_path),
		[RULE_STATEMENT] = action->statement ? CStringGetTextDatum(action->statement) : 0,
		[RULE_FUNCTION] = action->function ? CStringGetTextDatum(action->function) : 0,
		[RULE_ARGUMENTS] = action->function ? list_to_text_array(action->arguments) : 0,
		[RULE_PAYLOAD] = rule->payload,
		[RULE_SKIP_ERRORS] = BoolGetDatum(true)};
	bool nulls[RULE_COLUMNS + 1] = {[RULE_STATEMENT] = action->statement == NULL,
									[RULE_FUNCTION] = action->function == NULL,
									[RULE_ARGUMENTS] = action->function == NULL,
									[RULE_PAYLOAD] = !rule->has_payload,
									[RULE_SKIP_ERRORS] = !rule->skip};

	form_set_columns(rule, values, nulls);
	return heap_form_tuple(RelationGetDescr(catalog), values + 1, nulls + 1);
}

static uint32
hash_name(const char *name)
{
	return hash_bytes((const unsigned char *) name, (int) strlen(name));
}

/*
 * Make sure that a name is free, waiting for any transaction that would decide it.  If so,
 * it stays free until the caller writes it, which it must do next.  The unique index would
 * do much the same, but cannot be asked without failing.
 */
bool
rule_claim_name(Oid table, const char *name)
{
	if (strncmp(name, MIRROR_NAME_PREFIX, strlen(MIRROR_NAME_PREFIX)) == 0)
		ereport(ERROR, errcode(ERRCODE_RESERVED_NAME),
				errmsg("rule name \"%s\" is reserved", name));
	for (;;)
	{
		SnapshotData  dirty;
		RuleScan	  scan;
		TransactionId writer;
		bool		  taken;

		InitDirtySnapshot(dirty);
		lock_acquire(LOCK_TO_NAME, table, hash_name(name), true);
		rule_scan_by_name(&scan, table, name, &dirty);
		taken = rule_scan_next(&scan);
		rule_scan_end(&scan);
		if (!taken)
			return true;

		lock_release(LOCK_TO_NAME, table, hash_name(name));
		writer = TransactionIdIsValid(dirty.xmin) ? dirty.xmin : dirty.xmax;
		if (!TransactionIdIsValid(writer))
			return false;
		XactLockTableWait(writer, NULL, NULL, XLTW_None);
	}
}

/* Of the single rules. */
static int64
highest_id(Relation catalog)
{
	Relation	index = index_open(catalog_get().rules_by_id, AccessShareLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple	tuple;
	bool		isnull;
	int64		id = 0;

	ScanKeyInit(&key, RULE_ID, BTLessStrategyNumber, F_INT8LT, Int64GetDatum(FIRST_SET_ID));
	scan = systable_beginscan_ordered(catalog, index, SnapshotAny, 1, &key);
	if ((tuple = systable_getnext_ordered(scan, BackwardScanDirection)) != NULL)
		id = DatumGetInt64(heap_getattr(tuple, RULE_ID, RelationGetDescr(catalog), &isnull));
	systable_endscan_ordered(scan);
	index_close(index, NoLock);
	return id;
}

/* Logical replication brings rules without moving the sequence, so we may have to. */
static int64
next_id(Relation catalog)
{
	static FullTransactionId checked_in;
	Oid						 sequence = catalog_get().rule_ids;
	int64					 highest = 0;
	int64					 id;
	SavedIdentity			 saved;

	if (!FullTransactionIdEquals(checked_in, GetTopFullTransactionId()))
		highest = highest_id(catalog);
	if ((id = nextval_internal(sequence, false)) <= highest)
	{
		identity_assume_role(BOOTSTRAP_SUPERUSERID, &saved);
		DirectFunctionCall2(setval_oid, ObjectIdGetDatum(sequence), Int64GetDatum(highest));
		identity_restore(&saved);
		id = nextval_internal(sequence, false);
	}
	checked_in = GetTopFullTransactionId();
	return id;
}

static void
finish_write(Relation catalog, HeapTuple tuple, Rule *rule, bool name_claimed)
{
	catalog_index_tuple(catalog, tuple);
	table_close(catalog, NoLock);
	if (name_claimed)
		lock_release(LOCK_TO_NAME, rule->table, hash_name(rule->name));

	rule->version.tid = tuple->t_self;
	rule->version.xmin = GetCurrentTransactionId();
	log_append(rule->table, rule->version.id);
	dependencies_record(rule->table, find_signature(rule), rule->action.statement,
						rule->owner.search_path);
	CommandCounterIncrement();
}

/*
 * Sets the rule's version.  The name must have been claimed, unless it is a mirror row, for which
 * the source's primary key does that.
 */
void
rule_insert(Rule *rule)
{
	Relation  catalog = table_open(catalog_get().rules, RowExclusiveLock);
	HeapTuple tuple;

	if (rule_is_mirror_row(rule))
		rule->version.id = FIRST_MIRROR_ID + nextval_internal(catalog_get().set_ids, false);
	else if (rule_is_definition(rule))
		rule->version.id = rule->set =
			FIRST_SET_ID + nextval_internal(catalog_get().set_ids, false);
	else
		rule->version.id = next_id(catalog);
	tuple = form_tuple(catalog, rule);
	simple_heap_insert(catalog, tuple);
	finish_write(catalog, tuple, rule, !rule_is_mirror_row(rule));
}

/*
 * A schema change, or the spending of a rule, replaces its latest version even if the transaction's
 * snapshot sees an earlier one.  That one stays visible to us, so from then on we must not write an
 * enabled version beside it: the rule would fire twice.
 */
static void
require_single_version(const Rule *rule)
{
	static FullTransactionId went_ahead_in;
	Snapshot				 snapshot;
	RuleScan				 scan;

	if (!IsolationUsesXactSnapshot())
		return;
	snapshot = GetTransactionSnapshot();
	if (!TransactionIdIsCurrentTransactionId(rule->version.xmin) &&
		XidInMVCCSnapshot(rule->version.xmin, snapshot))
		went_ahead_in = GetTopFullTransactionId();
	if (!rule->enabled || !FullTransactionIdIsValid(went_ahead_in) ||
		!FullTransactionIdEquals(went_ahead_in, GetTopFullTransactionIdIfAny()))
		return;

	rule_scan_by_id(&scan, rule->version.id, snapshot);
	while (rule_scan_next(&scan))
	{
		if (!ItemPointerEquals(&scan.tuple->t_self,
							   unconstify(ItemPointerData *, &rule->version.tid)) &&
			DatumGetBool(rule_scan_column(&scan, RULE_ENABLED)))
			ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
					errmsg("could not serialize access due to concurrent update"),
					errdetail("Rule \"%s\" has been changed since this transaction began.",
							  rule->name));
	}
	rule_scan_end(&scan);
}

/* Replace a version with a new one.  Returns false if somebody else got there first. */
bool
rule_update(Rule *rule, bool name_claimed)
{
	Relation  catalog = table_open(catalog_get().rules, RowExclusiveLock);
	HeapTuple tuple = form_tuple(catalog, rule);

	require_single_version(rule);
	if (update_heap_tuple(catalog, &rule->version.tid, tuple, GetCurrentCommandId(true)) == TM_Ok)
	{
		finish_write(catalog, tuple, rule, name_claimed);
		return true;
	}
	table_close(catalog, NoLock);
	if (name_claimed)
		lock_release(LOCK_TO_NAME, rule->table, hash_name(rule->name));
	return false;
}

static bool
delete_version(Oid table, RuleVersion version, bool log)
{
	Relation	   catalog = table_open(catalog_get().rules, RowExclusiveLock);
	TM_FailureData failure;
	bool deleted = heap_delete(catalog, &version.tid, GetCurrentCommandId(true), InvalidSnapshot,
							   true, &failure, false) == TM_Ok;

	table_close(catalog, NoLock);
	if (deleted && log)
		log_append(table, version.id);
	return deleted;
}

/* Returns false if somebody else has changed the rule first. */
bool
rule_delete(const Rule *rule)
{
	bool deleted = delete_version(rule->table, rule->version, true);

	CommandCounterIncrement();
	if (deleted && (rule->events & EVENTS_ALARM) && rule->set == 0)
		state_forget_rule(rule);
	return deleted;
}

static bool
has_new_condition(Rule *latest, const RuleVersion *seen, Snapshot snapshot)
{
	const Rule *old;

	if (ItemPointerEquals(&latest->version.tid, unconstify(ItemPointerData *, &seen->tid)))
		return false;
	old = rule_find(seen->id, snapshot);
	return old == NULL ||
		   (old->revision != latest->revision &&
			strcmp(condition_format(&old->condition), condition_format(&latest->condition)) != 0);
}

/*
 * Disable a "once" rule, and return whether it is ours to fire.  This goes by the latest
 * version at every isolation level, so that of concurrent writers the first wins and the
 * others carry on.  A row that matched an earlier condition does not use it up.
 */
bool
rule_spend(const RuleVersion *seen, Snapshot snapshot)
{
	for (;;)
	{
		Rule *rule;

		CommandCounterIncrement();
		rule = rule_find_latest(seen->id);
		if (rule == NULL || !rule->enabled || has_new_condition(rule, seen, snapshot))
			return false;
		if (!rule->once)
			return true;
		rule->enabled = false;
		if (rule_update(rule, false))
			return true;
	}
}

/*
 * Delete a table's rules as now committed; of a missing table, those that we may change.  A set
 * counts as one.
 */
int64
rule_delete_all(Oid table, bool table_is_gone)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "islist delete", ALLOCSET_DEFAULT_SIZES);
	bool  stranded = !table_is_gone && !table_exists(table);
	int64 count = 0;
	bool  missed;

	do
	{
		Snapshot latest = RegisterSnapshot(GetLatestSnapshot());
		RuleScan scan;

		missed = false;
		rule_scan_by_table(&scan, table, latest);
		while (rule_scan_next(&scan))
		{
			MemoryContext caller = MemoryContextSwitchTo(scratch);

			if (!stranded ||
				may_change_rule(table, DatumGetObjectId(rule_scan_column(&scan, RULE_OWNER))))
			{
				RuleVersion version = rule_scan_version(&scan);

				if (delete_version(table, version, !table_is_gone))
					count += version.id < FIRST_MIRROR_ID;
				else
					missed = true;
			}
			MemoryContextSwitchTo(caller);
			MemoryContextReset(scratch);
		}
		rule_scan_end(&scan);
		UnregisterSnapshot(latest);
		CommandCounterIncrement();
	} while (missed);

	if (!stranded)
		state_forget_table(table);
	dependencies_forget_table(table);
	if (table_is_gone)
		log_forget_table(table);
	MemoryContextDelete(scratch);
	return count;
}
