/*-------------------------------------------------------------------------
 *
 * match.c
 *	  islist.match: the rules whose condition is true for a row.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/citus.h"
#include "catalog/clones.h"
#include "catalog/read.h"
#include "query/results.h"
#include "search/partitions.h"

typedef struct MatchState
{
	CallState		 call;
	Oid				 row_type;
	Oid				 role;
	TupleTableSlot	*row;
	PartitionSearch *partitions;
} MatchState;

static bool
has_rules(Oid table)
{
	RuleScan scan;
	bool	 found;

	rule_scan_by_table(&scan, table, GetActiveSnapshot());
	found = rule_scan_next(&scan);
	rule_scan_end(&scan);
	return found;
}

/* The table and its ancestors.  We would rather refuse than leave out rules in silence. */
static List *
readable_tables(Relation table)
{
	List	 *tables = rule_tables(table);
	List	 *readable = NIL;
	ListCell *cell;

	citus_check_rule(&(Rule){.table = linitial_oid(tables)});
	foreach(cell, tables)
	{
		bool last_chance = readable == NIL && lnext(tables, cell) == NULL;

		if (may_read_rules(lfirst_oid(cell)))
			readable = lappend_oid(readable, lfirst_oid(cell));
		else if (last_chance || has_rules(lfirst_oid(cell)))
			require_table_access(lfirst_oid(cell), TO_READ_RULES);
	}
	return readable;
}

static MatchState *
get_state(FunctionCallInfo fcinfo, Oid row_type)
{
	MatchState	 *state = fcinfo->flinfo->fn_extra;
	MemoryContext caller;
	Relation	  table;

	if (state != NULL && state->call.ready && state->row_type == row_type &&
		state->role == GetUserId())
		return state;
	if (!OidIsValid(get_typ_typrelid(row_type)))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("the candidate must be a row of a table"),
				errhint("Cast it to the table's type, as in ROW(...)::my_table."));

	state = reset_call_state(fcinfo, sizeof(MatchState));
	caller = MemoryContextSwitchTo(state->call.context);
	table = open_rule_table(get_typ_typrelid(row_type), TO_CHECK_LATER);
	state->row_type = row_type;
	state->role = GetUserId();
	state->row = MakeSingleTupleTableSlot(CreateTupleDescCopyConstr(RelationGetDescr(table)),
										  &TTSOpsHeapTuple);
	state->partitions = partition_search_create(table, readable_tables(table), state->call.context);
	state->call.ready = true;
	table_close(table, NoLock);
	MemoryContextSwitchTo(caller);
	return state;
}

PG_FUNCTION_INFO_V1(islist_match);

Datum
islist_match(PG_FUNCTION_ARGS)
{
	int64		  max_rules = get_max_rules(fcinfo, 1);
	HeapTupleData tuple = {0};
	MatchState	 *state;
	TableSearch	 *part;

	begin_rows(fcinfo);
	if (PG_ARGISNULL(0))
		return (Datum) 0;
	tuple.t_data = PG_GETARG_HEAPTUPLEHEADER(0);
	tuple.t_len = HeapTupleHeaderGetDatumLength(tuple.t_data);
	ItemPointerSetInvalid(&tuple.t_self);
	state = get_state(fcinfo, HeapTupleHeaderGetTypeId(tuple.t_data));
	tuple.t_tableOid = state->partitions->parts[0].table;

	ExecStoreHeapTuple(&tuple, state->row, false);
	partition_search_row(state->partitions, GetActiveSnapshot(), 0, NULL, state->row,
						 expected_matches(max_rules));
	while (max_rules-- > 0 && (part = partition_search_next(state->partitions)) != NULL)
		put_match(fcinfo, part->match);
	ExecClearTuple(state->row);
	return (Datum) 0;
}
