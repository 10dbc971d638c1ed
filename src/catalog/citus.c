/*-------------------------------------------------------------------------
 *
 * citus.c
 *	  What we know of Citus.
 *
 * Every node has each Citus table, empty, and some of its shards, which hold the rows.  A trigger
 * that is created by SQL on the coordinator is created on all of those, and again whenever a shard
 * moves or a node joins.  So each node makes a set from the trigger on the source, as a restore
 * does, and treats the shards that it has as partitions, and their triggers as clones.  It mirrors
 * and indexes only its own share, within Citus's transaction, and nothing of ours needs to travel.
 *
 * That is right only if every source row that can match a row is on the row's node, and if nothing
 * is remembered between firings, since a node's own tables do not move.  The rest is refused here.
 *
 * Up to citus_run_command, these functions read the catalogs directly, and take no lock on a user's
 * table, so that they can be called in the middle of a command.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/spi.h"
#include "nodes/nodeFuncs.h"
#include "utils/backend_status.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/citus.h"
#include "catalog/events.h"
#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "common/locks.h"
#include "compat.h"

/* How Citus names its connections to other nodes.  The rest tells one client from another. */
#define INTERNAL_CONNECTION "citus_internal gpid="

#define SET_SEQUENTIAL "SET LOCAL citus.multi_shard_modify_mode = 'sequential'"

typedef enum Spread
{
	SPREAD_NONE,	  /* not a Citus table */
	SPREAD_SHARDS,	  /* each row is on one node, by a hash or all together */
	SPREAD_REFERENCE, /* each row is on every node */
	SPREAD_OTHER
} Spread;

typedef struct Distribution
{
	Spread	   spread;
	uint32	   colocation;
	AttrNumber column; /* zero if there is only one shard */
} Distribution;

static Oid
find_relation(const char *name)
{
	return get_relname_relid(name, PG_CATALOG_NAMESPACE);
}

bool
citus_is_installed(void)
{
	return OidIsValid(find_relation("pg_dist_partition"));
}

/* Get columns of the first row of a catalog that has a key, if any is given.  Nulls become zero. */
static bool
read_row(const char *name, const char *index, const char *key_column, RegProcedure equal, Datum key,
		 const char *const *columns, Datum *values)
{
	Oid			relid = find_relation(name);
	Oid			index_id = index != NULL ? find_relation(index) : InvalidOid;
	Relation	catalog;
	ScanKeyData scan_key;
	SysScanDesc scan;
	HeapTuple	tuple;

	if (!OidIsValid(relid))
		return false;
	catalog = table_open(relid, AccessShareLock);
	if (key_column != NULL)
		ScanKeyInit(&scan_key, get_attnum(relid, key_column), BTEqualStrategyNumber, equal, key);
	scan = systable_beginscan(catalog, index_id, OidIsValid(index_id), NULL, key_column != NULL,
							  &scan_key);
	tuple = heap_copytuple(systable_getnext(scan));
	for (int i = 0; tuple != NULL && columns[i] != NULL; i++)
	{
		AttrNumber column = get_attnum(relid, columns[i]);
		bool	   isnull;

		if (column <= 0)
			ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("this version of Citus is not supported"),
					errdetail("Its catalog \"%s\" has no column \"%s\".", name, columns[i]));
		values[i] = heap_getattr(tuple, column, RelationGetDescr(catalog), &isnull);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return tuple != NULL;
}

static Distribution
distribution_of(Oid table)
{
	static const char *const columns[] = {"partmethod", "repmodel", "colocationid", "partkey",
										  NULL};
	Distribution			 result = {.spread = SPREAD_NONE};
	Datum					 values[lengthof(columns)];
	char					 method;
	char					 replication;

	if (!read_row("pg_dist_partition", "pg_dist_partition_logical_relid_index", "logicalrelid",
				  F_OIDEQ, ObjectIdGetDatum(table), columns, values))
		return result;
	method = DatumGetChar(values[0]);
	replication = DatumGetChar(values[1]);
	result.colocation = DatumGetUInt32(values[2]);
	if (method == 'h')
		result.column = castNode(Var, stringToNode(TextDatumGetCString(values[3])))->varattno;

	/* A local table that was added to the metadata is co-located with nothing. */
	if (replication == 's' && (method == 'h' || method == 'n') && result.colocation != 0)
		result.spread = SPREAD_SHARDS;
	else
		result.spread = replication == 't' ? SPREAD_REFERENCE : SPREAD_OTHER;
	return result;
}

bool
is_citus_table(Oid table)
{
	return distribution_of(table).spread != SPREAD_NONE;
}

/* What Citus calls a shard of a table, without the schema. */
static char *
name_of_shard(Oid table, int64 shard)
{
	Oid types[] = {REGCLASSOID, INT8OID, BOOLOID};
	Oid function = InvalidOid;

	/* Older versions lack the last parameter. */
	for (int count = 2; count <= 3 && !OidIsValid(function); count++)
		function = GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum("shard_name"),
								   PointerGetDatum(buildoidvector(types, count)),
								   ObjectIdGetDatum(PG_CATALOG_NAMESPACE));
	if (!OidIsValid(function) || get_rel_name(table) == NULL)
		return "";
	return strVal(llast(stringToQualifiedNameList(
		TextDatumGetCString(OidFunctionCall3(function, ObjectIdGetDatum(table),
											 Int64GetDatum(shard), BoolGetDatum(true))),
		NULL)));
}

/* The "_123" with which a name ends, or NULL. */
static const char *
shard_suffix(const char *name)
{
	const char *suffix = name != NULL ? strrchr(name, '_') : NULL;
	size_t		digits = suffix != NULL ? strspn(suffix + 1, "0123456789") : 0;

	return digits >= 1 && digits <= 18 && suffix[1 + digits] == '\0' ? suffix : NULL;
}

/* The Citus table of which a table is a shard, or InvalidOid. */
Oid
shard_citus_table(Oid table)
{
	static const char *const columns[] = {"logicalrelid", NULL};
	const char				*name = citus_is_installed() ? get_rel_name(table) : NULL;
	const char				*suffix = shard_suffix(name);
	int64					 shard = suffix != NULL ? pg_strtoint64(suffix + 1) : 0;
	Datum					 value;
	Oid						 whole;

	if (shard == 0 || !read_row("pg_dist_shard", "pg_dist_shard_shardid_index", "shardid", F_INT8EQ,
								Int64GetDatum(shard), columns, &value))
		return InvalidOid;
	whole = DatumGetObjectId(value);
	return get_rel_namespace(whole) == get_rel_namespace(table) &&
				   strcmp(name_of_shard(whole, shard), name) == 0
			   ? whole
			   : InvalidOid;
}

/*
 * If a trigger is named as Citus names a shard's, the name of the one that it is a copy of; else
 * NULL.  That the table is a shard that this node knows does not follow.
 */
char *
shard_trigger_base_name(Oid table, const char *trigger)
{
	const char *suffix = shard_suffix(trigger);
	const char *of_table =
		suffix && citus_is_installed() ? shard_suffix(get_rel_name(table)) : NULL;

	return of_table != NULL && strcmp(suffix, of_table) == 0 ? pnstrdup(trigger, suffix - trigger)
															 : NULL;
}

/* Is Citus installed, and this the node that changes the schema of all? */
bool
citus_is_coordinator(void)
{
	static const char *const columns[] = {"groupid", NULL};
	Datum					 group;

	return read_row("pg_dist_local_group", NULL, NULL, InvalidOid, 0, columns, &group) &&
		   DatumGetInt32(group) == 0;
}

static bool
is_internal_connection(void)
{
	return strncmp(application_name, INTERNAL_CONNECTION, strlen(INTERNAL_CONNECTION)) == 0;
}

/*
 * Is the coordinator running DDL on this worker?  If it is setting the worker up, tables come in
 * any order, and only afterwards are they entered as Citus tables.
 */
bool
citus_is_copying_schema(void)
{
	return is_internal_connection() && citus_is_installed() && !citus_is_coordinator();
}

/*
 * Is Citus copying rows into a shard on the client's own node?  Its connections to other nodes are
 * then in a COPY too, so it would fail to send them the SAVEPOINT of a subtransaction.
 */
bool
citus_forbids_subtransaction(void)
{
	return MyBEEntry != NULL && MyBEEntry->st_progress_command == PROGRESS_COMMAND_COPY &&
		   !is_internal_connection() &&
		   OidIsValid(shard_citus_table(MyBEEntry->st_progress_command_target));
}

/* Does neither that nor a parallel operation stand in the way? */
bool
can_start_subtransaction(void)
{
	return !IsInParallelMode() && !citus_forbids_subtransaction();
}

/*
 * Create or drop a trigger on a Citus table.  The command for a shard must see what the one for its
 * table has done, and the rest of the transaction both.  So we keep to one connection for each
 * worker, and use a DO block, within which Citus needs none for the shards on this node.
 */
void
citus_run_command(const char *command)
{
	char *block = psprintf("BEGIN EXECUTE %s; END", quote_literal_cstr(command));
	int	  level;

	(void) set_config_option("citus.multi_shard_modify_mode", "sequential", PGC_USERSET,
							 PGC_S_SESSION, GUC_ACTION_LOCAL, true, 0, false);
	level = NewGUCNestLevel();
	(void) set_config_option("citus.enable_unsafe_triggers", "on", PGC_USERSET, PGC_S_SESSION,
							 GUC_ACTION_SAVE, true, 0, false);
	(void) set_config_option("citus.enable_ddl_propagation", "on", PGC_USERSET, PGC_S_SESSION,
							 GUC_ACTION_SAVE, true, 0, false);
	SPI_connect();
	if (SPI_execute(psprintf("DO %s", quote_literal_cstr(block)), false, 0) != SPI_OK_UTILITY)
		elog(ERROR, "could not execute \"%s\"", command);
	SPI_finish();
	AtEOXact_GUC(true, level);
}

/* The table has a trigger of ours that is named as a shard's, but we cannot find the original. */
void
citus_report_unknown_shard(Oid table)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("cannot use a rule set on shard \"%s\"", get_rel_name(table)),
			errdetail("This connection does not see the shard's table, or the trigger on that."),
			errhint("Drop the set while you split shards.  To create it in the transaction that "
					"distributes its tables, begin that with " SET_SEQUENTIAL "."));
}

static const char *
find_obstacle(const Rule *rule, const char **hint)
{
	Distribution table;
	Distribution source;

	if (!citus_is_installed())
		return NULL;
	*hint = "Use the table that the shard belongs to, on the coordinator.";
	if (OidIsValid(shard_citus_table(rule->table)) || OidIsValid(shard_citus_table(rule->source)))
		return "a shard cannot have rules of its own, or be a source";

	table = distribution_of(rule->table);
	source = distribution_of(rule->source);
	if (table.spread == SPREAD_NONE && source.spread == SPREAD_NONE)
		return NULL;
	*hint = "Keep the rules in a table, and use islist.create_rule_set() and islist.matching().";
	if (!OidIsValid(rule->source))
		return "a Citus table cannot have single rules";

	*hint =
		"Distribute the watched table by hash, with a replication factor of 1.  Make the source "
		"a reference table, or co-locate it with the watched table.";
	if (table.spread != SPREAD_SHARDS)
		return "a rule set on Citus must watch a distributed table that has each row once";
	if (source.spread != SPREAD_REFERENCE &&
		(source.spread != SPREAD_SHARDS || source.colocation != table.colocation))
		return "the source of a rule set must be on every node that has rows for it";

	*hint = "Use a source that is not partitioned.";
	if (get_rel_relkind(rule->source) == RELKIND_PARTITIONED_TABLE)
		return "a partitioned Citus table cannot be the source of a rule set";

	*hint = "Let the action keep the state, in the source or in another co-located table.";
	if (rule->once || (rule->events & EVENTS_ALARM))
		return "a rule set on Citus cannot have \"once\" or \"per\"";
	return NULL;
}

/* Why a rule, or a set's definition, cannot work where its tables are, or NULL. */
const char *
citus_obstacle(const Rule *rule)
{
	const char *hint;

	return find_obstacle(rule, &hint);
}

void
citus_check_rule(const Rule *rule)
{
	const char *hint;
	const char *obstacle = find_obstacle(rule, &hint);

	if (obstacle != NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED), errmsg_internal("%s", obstacle),
				OidIsValid(rule->source)
					? errdetail("Rule set \"%s\" watches table \"%s\", and has the source \"%s\".",
								rule->name, get_rel_name(rule->table), get_rel_name(rule->source))
					: 0,
				errhint("%s", hint));
}

static Node *
strip_labels(Node *node)
{
	while (IsA(node, RelabelType) || IsA(node, CollateExpr))
		node = (Node *) (IsA(node, RelabelType) ? ((RelabelType *) node)->arg
												: ((CollateExpr *) node)->arg);
	return node;
}

static bool
are_distribution_columns(const Rule *definition, Node *of_row, Node *of_source)
{
	int number = IsA(of_source, Param) ? ((Param *) of_source)->paramid : 0;

	return IsA(of_row, Var) &&
		   ((Var *) of_row)->varattno == distribution_of(definition->table).column && number >= 1 &&
		   number <= list_length(definition->source_columns) &&
		   list_nth_int(definition->source_columns, number - 1) ==
			   distribution_of(definition->source).column;
}

/* Can the condition be true only for values that have the same hash? */
static bool
implies_same_shard(const Rule *definition, Node *condition, Oid family)
{
	const OpExpr *test = (const OpExpr *) condition;
	Node		 *left;
	Node		 *right;
	ListCell	 *cell;

	foreach(cell, is_andclause(condition) ? ((BoolExpr *) condition)->args : NIL)
	{
		if (implies_same_shard(definition, lfirst(cell), family))
			return true;
	}
	if (!IsA(test, OpExpr) || !op_in_opfamily(test->opno, family) ||
		(OidIsValid(test->inputcollid) && !get_collation_isdeterministic(test->inputcollid)))
		return false;
	left = strip_labels(linitial(test->args));
	right = strip_labels(lsecond(test->args));
	return are_distribution_columns(definition, left, right) ||
		   are_distribution_columns(definition, right, left);
}

/* For a definition that has passed citus_check_rule, and the condition that it stores. */
void
citus_check_condition(const Rule *definition, Expr *condition)
{
	AttrNumber column = distribution_of(definition->source).column;
	Oid		   type = get_atttype(definition->source, column);

	if (column != InvalidAttrNumber &&
		!implies_same_shard(
			definition, (Node *) condition,
			lookup_type_cache(getBaseType(type), TYPECACHE_HASH_OPFAMILY)->hash_opf))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("the condition of a rule set with a distributed source must equate the "
				   "distribution columns"),
			errhint("Begin it with \"%s = source.%s AND\", or make the source a reference table.",
					quote_identifier(get_attname(definition->table,
												 distribution_of(definition->table).column, false)),
					quote_identifier(get_attname(definition->source, column, false))));
}

/* For a function that changes a table's rules, which a worker would do for itself alone. */
void
citus_check_node(Oid table, const char *function)
{
	if (is_citus_table(table) && !citus_is_coordinator())
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot call %s for Citus table \"%s\" on a worker", function,
					   get_rel_name(table)),
				errhint("Connect to the coordinator."));
}

/* For a change of a set's source that each node would have to follow in all its shards at once. */
void
citus_check_source_change(Oid table, const char *what)
{
	if (is_citus_table(table))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot %s Citus table \"%s\" while it is the source of a rule set", what,
					   get_rel_name(table)),
				errhint("Drop the set, and create it again afterwards."));
}

static bool
has_part_in_rules(Oid table)
{
	Snapshot  snapshot = RegisterSnapshot(GetLatestSnapshot());
	RuleScan  scan;
	bool	  found;
	ListCell *cell;

	rule_scan_by_table(&scan, table, snapshot);
	found = rule_scan_next(&scan);
	rule_scan_end(&scan);
	foreach(cell, catalog_get().updated ? rule_find_definitions(snapshot) : NIL)
		found |= ((Rule *) lfirst(cell))->source == table;
	UnregisterSnapshot(snapshot);
	return found;
}

/*
 * alter_distributed_table() and its kin copy a table, drop it, and give the copy its name, which
 * would lose its rules.  We know their DROP TABLE by the copy, whose name ends in a hash of that.
 */
void
citus_check_statement(const Node *statement)
{
	const DropStmt *drop = (const DropStmt *) statement;
	Oid				table;
	const char	   *name;

	if (!IsA(drop, DropStmt) || drop->removeType != OBJECT_TABLE ||
		drop->behavior != DROP_CASCADE || !citus_is_installed() || !catalog_is_complete())
		return;
	table = RangeVarGetRelid(makeRangeVarFromNameList(linitial(drop->objects)), NoLock, true);
	if ((name = get_rel_name(table)) != NULL &&
		OidIsValid(get_relname_relid(
			name_of_shard(table, hash_bytes((const unsigned char *) name, (int) strlen(name))),
			get_rel_namespace(table))) &&
		has_part_in_rules(table))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("cannot make table \"%s\" anew while it has a part in rules or rule sets", name),
			errhint("Call islist.drop_rules() for the watched table, and create the rules again "
					"afterwards."));
}

static LOCKTAG
client_lock_tag(Oid table)
{
	return lock_tag(LOCK_TO_SPREAD, table,
					hash_bytes((unsigned char *) application_name, (int) strlen(application_name)));
}

/*
 * One transaction may have several connections to a node, which do not see each other's changes.
 * Citus keeps co-located shards on one, but not a reference table with every other shard.  So
 * whoever writes such a source leaves a lock, on which the same client's other connections fail.
 */
void
citus_note_source_write(const Rule *definition)
{
	if (is_internal_connection() && distribution_of(definition->source).spread == SPREAD_REFERENCE)
	{
		LOCKTAG tag = client_lock_tag(definition->table);

		(void) LockAcquire(&tag, ExclusiveLock, false, false);
	}
}

/* Call this before a statement looks for a table's rules. */
void
citus_check_connection(Oid table)
{
	LOCKTAG tag;

	if (!is_internal_connection())
		return;
	tag = client_lock_tag(table);
	if (LockAcquire(&tag, ShareLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot use the rules of table \"%s\" in parallel after changing them",
					   get_rel_name(table)),
				errdetail("This transaction has written their reference table over another "
						  "connection."),
				errhint("Begin the transaction with " SET_SEQUENTIAL "."));
	LockRelease(&tag, ShareLock, false);
}

/*
 * On the coordinator, call one of our functions for a Citus table on each worker, in transactions
 * of their own.  Returns a line for each row of their results that is not empty, and for each
 * error.
 */
List *
citus_ask_workers(Oid table, const char *function)
{
	MemoryContext caller = CurrentMemoryContext;
	List		 *lines = NIL;
	char		 *command;

	if (!is_citus_table(table) || !citus_is_coordinator())
		return NIL;
	if (IsTransactionBlock())
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("islist.%s() of a Citus table cannot run inside a transaction block", function),
			errhint("Commit first: the workers would wait for this transaction."));

	/* A function that calls us may hold locks there too, and nobody would detect that deadlock. */
	command = psprintf("SELECT pg_catalog.string_agg(r::pg_catalog.text, E'\\n') "
					   "FROM pg_catalog.set_config('lock_timeout', '30s', true), islist.%s(%s) r",
					   function, quote_literal_cstr(qualified_table_name(table)));
	SPI_connect();
	if (SPI_execute_with_args("SELECT pg_catalog.format('on %s:%s: %s', nodename, nodeport, line) "
							  "FROM pg_catalog.run_command_on_workers($1), "
							  "pg_catalog.string_to_table(result, E'\\n') line",
							  1, (Oid[]){TEXTOID}, (Datum[]){CStringGetTextDatum(command)}, NULL,
							  false, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\" on the workers", command);
	MemoryContextSwitchTo(caller);
	for (uint64 i = 0; i < SPI_processed; i++)
		lines = lappend(lines, SPI_getvalue(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, 1));
	SPI_finish();
	return lines;
}

/* On all nodes. */
int64
citus_count_rows(Oid table)
{
	int64 count;
	bool  isnull;

	SPI_connect();
	if (SPI_execute(psprintf("SELECT pg_catalog.count(*) FROM %s", qualified_table_name(table)),
					false, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not count the rows of table %u", table);
	count = DatumGetInt64(SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1, &isnull));
	SPI_finish();
	return count;
}

static bool
has_shard_for(Oid table, Oid type, Datum value)
{
	bool found;

	SPI_connect();
	if (SPI_execute_with_args(
			"SELECT FROM pg_catalog.pg_dist_placement p, pg_catalog.pg_dist_local_group g "
			"WHERE p.groupid OPERATOR(pg_catalog.=) g.groupid AND p.shardid OPERATOR(pg_catalog.=) "
			"(SELECT pg_catalog.get_shard_id_for_distribution_column($1, $2))",
			2, (Oid[]){REGCLASSOID, type}, (Datum[]){ObjectIdGetDatum(table), value}, NULL, true,
			1) != SPI_OK_SELECT)
		elog(ERROR, "could not find the shards of table %u", table);
	found = SPI_processed > 0;
	SPI_finish();
	return found;
}

/*
 * Returns NULL if this node has all of a set's rows that can match a row of its Citus table.  If
 * not, returns a query that Citus routes to a node that has, and that calls islist.matching()
 * there.  Its parameters are the row, max_rules and the set's name.
 */
char *
citus_matching_query(const Rule *definition, TupleTableSlot *row)
{
	const char	  *source = qualified_table_name(definition->source);
	AttrNumber	   column = distribution_of(definition->source).column;
	Oid			   type = INT4OID;
	Datum		   value = 0;
	StringInfoData filter;

	initStringInfo(&filter);
	if (column != InvalidAttrNumber)
	{
		Oid	 output;
		bool is_varlena;
		bool isnull;

		type = get_atttype(definition->source, column);
		value = slot_getattr(row, distribution_of(definition->table).column, &isnull);
		if (isnull)
			return NULL;
		getTypeOutputInfo(type, &output, &is_varlena);
		appendStringInfoString(&filter, "WHERE ");
		generate_operator_clause(
			&filter, quote_identifier(get_attname(definition->source, column, false)), type,
			lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr,
			quote_literal_cstr(OidOutputFunctionCall(output, value)), UNKNOWNOID);
	}
	if (has_shard_for(definition->source, type, value))
		return NULL;
	return psprintf("SELECT m.* FROM (SELECT FROM %s %s LIMIT 1) s, "
					"islist.matching(NULL::%s, $1, $2, $3) m",
					source, filter.data, source);
}
