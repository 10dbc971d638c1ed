/*-------------------------------------------------------------------------
 *
 * matching.c
 *	  islist.matching: the rows of a set's source whose condition is true for a row.
 *
 * The index knows nothing of row security.  Where that applies to the caller, each row that it
 * finds is read again by a query of the caller's.  And since an error might tell of a hidden row,
 * we keep it to ourselves, and test the rows that the caller can see one by one.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/table.h"
#include "access/tupconvert.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "executor/spi.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "common/errors.h"
#include "compat.h"
#include "condition/alarm.h"
#include "condition/expression.h"
#include "condition/parse.h"
#include "query/results.h"
#include "search/partitions.h"
#include "search/search.h"
#include "sets/mirror.h"

enum
{
	ARG_SOURCE,
	ARG_CANDIDATE,
	ARG_MAX_RULES,
	ARG_NAME
};

typedef struct MatchingState
{
	CallState		 call;
	Oid				 row_type;
	Oid				 role;
	char			*name;
	const Rule		*definition;
	TupleTableSlot	*candidate;
	PartitionSearch *search;
	TableSearch		*next; /* what the search has found */

	bool may_be_elsewhere; /* the rules for a candidate, on another node of Citus */

	/* If rows must be read by a query. */
	bool				  row_security;
	bool				  must_scan; /* the caller may not ask for a row by its place */
	char				 *query;
	SPIPlanPtr			  plan; /* of that, for one row */
	MemoryContextCallback on_delete;
	TupleTableSlot		 *row;
} MatchingState;

/* A row that the caller can see, and that matches. */
typedef struct FoundRow
{
	Datum row;
	int32 priority;
} FoundRow;

static Oid
table_of_row_type(Oid type, const char *argument, const char *example)
{
	if (!OidIsValid(get_typ_typrelid(type)))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("the %s must be a row of a table", argument),
				errhint("Cast it to the table's type, as in %s::my_table.", example));
	return get_typ_typrelid(type);
}

static void
require_select(Oid source)
{
	if (pg_class_aclcheck(source, GetUserId(), ACL_SELECT) != ACLCHECK_OK &&
		pg_attribute_aclcheck_all(source, GetUserId(), ACL_SELECT, ACLMASK_ALL) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, get_relkind_objtype(get_rel_relkind(source)),
					   get_rel_name(source));
}

static const Rule *
choose_set(Relation table, Oid source, const char *name)
{
	List	   *tables = rule_tables(table);
	const Rule *chosen = NULL;
	ListCell   *cell;

	foreach(cell, rule_find_definitions(GetActiveSnapshot()))
	{
		const Rule *definition = lfirst(cell);

		if (definition->source != source || !list_member_oid(tables, definition->table) ||
			(name != NULL && strcmp(name, definition->name) != 0))
			continue;
		if (chosen != NULL)
			ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_PARAMETER),
					errmsg("table \"%s\" has more than one rule set with source \"%s\"",
						   RelationGetRelationName(table), get_rel_name(source)),
					name == NULL ? errhint("Choose one with the argument \"name\".")
								 : errhint("Cast the candidate to the table that has the set."));
		chosen = definition;
	}
	if (chosen == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				name ? errmsg("table \"%s\" has no rule set \"%s\" with source \"%s\"",
							  RelationGetRelationName(table), name, get_rel_name(source))
					 : errmsg("table \"%s\" has no rule set with source \"%s\"",
							  RelationGetRelationName(table), get_rel_name(source)));
	return chosen;
}

static void
free_plan(void *arg)
{
	SPI_freeplan(((MatchingState *) arg)->plan);
}

/* Grants on all of a table's columns do not cover its system columns. */
static bool
may_read_places(Oid source)
{
	Oid role = GetUserId();

	return pg_class_aclcheck(source, role, ACL_SELECT) == ACLCHECK_OK ||
		   (pg_attribute_aclcheck(source, TableOidAttributeNumber, role, ACL_SELECT) ==
				ACLCHECK_OK &&
			pg_attribute_aclcheck(source, SelfItemPointerAttributeNumber, role, ACL_SELECT) ==
				ACLCHECK_OK);
}

/* A virtual column is computed only by a query. */
static void
prepare_query(MatchingState *state, Relation source)
{
	const TupleConstr *constraints = RelationGetDescr(source)->constr;

	state->row_security =
		check_enable_rls(RelationGetRelid(source), InvalidOid, false) == RLS_ENABLED;
	if (!state->row_security && !(constraints != NULL && has_virtual_columns(constraints)))
		return;

	if (is_citus_table(RelationGetRelid(source)))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg(
				"islist.matching() cannot read a Citus table that has row security or virtual columns"),
			errhint("Join with the source instead."));
	state->must_scan = !may_read_places(RelationGetRelid(source));
	state->row =
		MakeSingleTupleTableSlot(CreateTupleDescCopy(RelationGetDescr(source)), &TTSOpsVirtual);
	state->query =
		psprintf("SELECT COALESCE(s.*) FROM %s s",
				 quote_qualified_identifier(get_namespace_name(RelationGetNamespace(source)),
											RelationGetRelationName(source)));
}

static MatchingState *
get_state(FunctionCallInfo fcinfo, Oid row_type)
{
	MatchingState *state = fcinfo->flinfo->fn_extra;
	char *name = PG_ARGISNULL(ARG_NAME) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(ARG_NAME));
	MemoryContext caller;
	Relation	  table;
	Relation	  source;
	Oid			  source_id;

	if (state != NULL && state->call.ready && state->row_type == row_type &&
		state->role == GetUserId() &&
		(name && state->name ? strcmp(name, state->name) == 0 : name == state->name))
		return state;

	source_id =
		table_of_row_type(get_fn_expr_argtype(fcinfo->flinfo, ARG_SOURCE), "source", "NULL");
	require_select(source_id);
	state = reset_call_state(fcinfo, sizeof(MatchingState));
	caller = MemoryContextSwitchTo(state->call.context);
	table = open_rule_table(table_of_row_type(row_type, "candidate", "ROW(...)"), TO_CHECK_LATER);
	state->row_type = row_type;
	state->role = GetUserId();
	state->name = name ? pstrdup(name) : NULL;
	state->definition = choose_set(table, source_id, name);
	citus_check_rule(state->definition);
	citus_check_connection(state->definition->table);
	state->may_be_elsewhere = is_citus_table(RelationGetRelid(table));
	state->candidate = MakeSingleTupleTableSlot(CreateTupleDescCopyConstr(RelationGetDescr(table)),
												&TTSOpsHeapTuple);
	state->search = partition_search_create(table, list_make1_oid(state->definition->table),
											state->call.context);
	search_only_set(state->search->parts[0].search, state->definition->set);

	source = table_open(source_id, AccessShareLock);
	prepare_query(state, source);
	state->call.ready = true;
	table_close(source, NoLock);
	table_close(table, NoLock);
	MemoryContextSwitchTo(caller);
	return state;
}

static void
put_slot(FunctionCallInfo fcinfo, TupleTableSlot *row)
{
	slot_getallattrs(row);
	put_row(fcinfo, row->tts_values, row->tts_isnull);
}

/* The whole row in one of a query's results, which is copied out of SPI's memory. */
static Datum
query_result(uint64 number)
{
	bool isnull;

	return SPI_datumTransfer(
		SPI_getbinval(SPI_tuptable->vals[number], SPI_tuptable->tupdesc, 1, &isnull), false, -1);
}

/* Add the row at a place to a list of FoundRow, if the caller can see it. */
static List *
add_if_visible(MatchingState *state, List *found, const TupleTableSlot *place)
{
	Datum arguments[] = {ObjectIdGetDatum(place->tts_tableOid), PointerGetDatum(&place->tts_tid)};
	FoundRow *visible = palloc0(sizeof(FoundRow));

	SPI_connect();
	if (state->plan == NULL)
	{
		SPIPlanPtr plan =
			SPI_prepare_cursor(psprintf("%s WHERE s.tableoid OPERATOR(pg_catalog.=) $1 AND "
										"s.ctid OPERATOR(pg_catalog.=) $2",
										state->query),
							   2, (Oid[]){OIDOID, TIDOID}, CURSOR_OPT_GENERIC_PLAN);

		if (plan == NULL || SPI_keepplan(plan) != 0)
			elog(ERROR, "could not prepare \"%s\"", state->query);
		state->plan = plan;
		state->on_delete = (MemoryContextCallback){.func = free_plan, .arg = state};
		MemoryContextRegisterResetCallback(state->call.context, &state->on_delete);
	}
	if (SPI_execute_plan(state->plan, arguments, NULL, true, 1) != SPI_OK_SELECT)
		elog(ERROR, "could not execute \"%s\"", state->query);
	if (SPI_processed > 0)
		visible->row = query_result(0);
	SPI_finish();
	return visible->row != 0 ? lappend(found, visible) : found;
}

static void
find_next(void *arg)
{
	MatchingState *state = arg;

	state->next = partition_search_next(state->search);
}

/* Returns false if the search raised an error that is not for the caller's eyes. */
static bool
find_by_index(MatchingState *state, int64 max_rules, List **found)
{
	while (list_length(*found) < max_rules)
	{
		if (!state->row_security)
			find_next(state);
		else if (attempt(find_next, state) != NULL)
			return false;
		if (state->next == NULL)
			break;
		if (table_search_fetch_source(state->next))
			*found = add_if_visible(state, *found, state->next->source_row);
	}
	return true;
}

static ExprState *
compile_condition(const ParsedSet *set)
{
	Relation table = table_open(set->definition->table, NoLock);
	Node	*expr = (Node *) set_bind_constants(set, alarm_condition(set->condition));

	ChangeVarNodes(expr, VARNO_NEW, VARNO_BARE, 0);
	expr = expand_generated_columns_in_expr(expr, table, VARNO_BARE);
	table_close(table, NoLock);
	return ExecInitQual(list_make1(expression_planner((Expr *) expr)), NULL);
}

static List *
visible_rows(const MatchingState *state)
{
	MemoryContext caller = CurrentMemoryContext;
	List		 *rows = NIL;

	SPI_connect();
	if (SPI_execute(state->query, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not execute \"%s\"", state->query);
	MemoryContextSwitchTo(caller);
	for (uint64 i = 0; i < SPI_processed; i++)
		rows = lappend(rows, DatumGetPointer(query_result(i)));
	SPI_finish();
	return rows;
}

static int
compare_priorities(const ListCell *a, const ListCell *b)
{
	int32 first = ((const FoundRow *) lfirst(a))->priority;
	int32 second = ((const FoundRow *) lfirst(b))->priority;

	return (first < second) - (first > second);
}

/* Test each row that the caller can see, as the set's owner.  Any error is then the caller's. */
static List *
find_by_scan(MatchingState *state)
{
	const Rule	 *definition = set_lock(state->definition->set, AccessShareLock);
	ExprContext	 *econtext = CreateStandaloneExprContext();
	List		 *rows = visible_rows(state);
	List		 *found = NIL;
	MirrorWriter  writer;
	ExprState	 *condition;
	SavedIdentity saved;
	ListCell	 *cell;

	if (definition == NULL || definition->revision != state->definition->revision)
		report_outdated_rule();
	writer = mirror_writer(mirror_plan(definition));
	if (expression_find_row(writer.plan->set.condition, VARNO_OLD) != NULL)
		return NIL;
	econtext->ecxt_scantuple = state->search->parts[0].new_row;
	econtext->ecxt_param_list_info = set_create_parameters(&writer.plan->set);

	identity_assume(&definition->owner, &saved);
	condition = compile_condition(&writer.plan->set);
	foreach(cell, rows)
	{
		CHECK_FOR_INTERRUPTS();
		ExecStoreHeapTupleDatum(PointerGetDatum(lfirst(cell)), state->row);
		set_bind_columns(definition, state->row, econtext->ecxt_param_list_info);
		if (!ExecQualAndReset(condition, econtext))
			continue;
		found = lappend(found, palloc(sizeof(FoundRow)));
		*(FoundRow *) llast(found) =
			(FoundRow){PointerGetDatum(lfirst(cell)), mirror_priority(&writer, state->row)};
	}
	identity_restore(&saved);
	FreeExprContext(econtext, true);
	list_sort(found, compare_priorities);
	return found;
}

static void
answer_by_query(FunctionCallInfo fcinfo, MatchingState *state, int64 max_rules)
{
	List *found = NIL;

	if (state->must_scan || !find_by_index(state, max_rules, &found))
	{
		state->call.ready = false;
		found = find_by_scan(state);
	}
	for (int i = 0; i < Min(list_length(found), max_rules); i++)
	{
		ExecStoreHeapTupleDatum(((FoundRow *) list_nth(found, i))->row, state->row);
		put_slot(fcinfo, state->row);
	}
	ExecClearTuple(state->row);
}

static void
answer_directly(FunctionCallInfo fcinfo, MatchingState *state, int64 max_rules)
{
	TableSearch *part;

	while (max_rules > 0 && (part = partition_search_next(state->search)) != NULL)
	{
		if (!table_search_fetch_source(part))
			continue;
		put_slot(fcinfo, part->source_row);
		max_rules--;
	}
}

/* Returns false if this node has the rules for the candidate after all. */
static bool
answer_from_elsewhere(FunctionCallInfo fcinfo, MatchingState *state)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	const char *query = citus_matching_query(state->definition, state->search->parts[0].new_row);
	Oid			types[] = {state->row_type, INT4OID, TEXTOID};
	Datum		arguments[] = {PG_GETARG_DATUM(ARG_CANDIDATE), PG_GETARG_DATUM(ARG_MAX_RULES),
							   CStringGetTextDatum(state->definition->name)};

	if (query == NULL)
		return false;
	SPI_connect();
	if (SPI_execute_with_args(query, lengthof(types), types, arguments,
							  PG_ARGISNULL(ARG_MAX_RULES) ? " n " : NULL, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not execute \"%s\"", query);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		HeapTuple			row = SPI_tuptable->vals[i];
		TupleConversionMap *map = convert_tuples_by_position(
			SPI_tuptable->tupdesc, result->setDesc, "another node's source has other columns");

		tuplestore_puttuple(result->setResult, map ? execute_attr_map_tuple(row, map) : row);
	}
	SPI_finish();
	return true;
}

PG_FUNCTION_INFO_V1(islist_matching);

Datum
islist_matching(PG_FUNCTION_ARGS)
{
	int64		   max_rules = get_max_rules(fcinfo, ARG_MAX_RULES);
	HeapTupleData  tuple = {0};
	MatchingState *state;

	if (fcinfo->flinfo->fn_extra == NULL)
		table_of_row_type(get_fn_expr_argtype(fcinfo->flinfo, ARG_SOURCE), "source", "NULL");
	begin_rows(fcinfo);
	if (PG_ARGISNULL(ARG_CANDIDATE))
		return (Datum) 0;
	tuple.t_data = PG_GETARG_HEAPTUPLEHEADER(ARG_CANDIDATE);
	tuple.t_len = HeapTupleHeaderGetDatumLength(tuple.t_data);
	ItemPointerSetInvalid(&tuple.t_self);
	state = get_state(fcinfo, HeapTupleHeaderGetTypeId(tuple.t_data));
	tuple.t_tableOid = state->definition->table;

	ExecStoreHeapTuple(&tuple, state->candidate, false);
	partition_search_row(state->search, GetActiveSnapshot(), 0, NULL, state->candidate,
						 expected_matches(max_rules));
	if (state->query != NULL)
		answer_by_query(fcinfo, state, max_rules);
	else if (!state->may_be_elsewhere || !answer_from_elsewhere(fcinfo, state))
		answer_directly(fcinfo, state, max_rules);
	ExecClearTuple(state->candidate);
	return (Datum) 0;
}
