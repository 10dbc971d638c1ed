/*-------------------------------------------------------------------------
 *
 * results.c
 *	  Arguments and results of the functions that read rules.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "parser/parse_relation.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "catalog/read.h"
#include "common/errors.h"
#include "query/results.h"

/* Finding the result's type again would take as long as a stab. */
void
begin_rows(FunctionCallInfo fcinfo)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	InitMaterializedSRF(fcinfo, result && IsA(result, ReturnSetInfo) && result->expectedDesc
									? MAT_SRF_USE_EXPECTED_DESC | MAT_SRF_BLESS
									: 0);
}

void
put_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

void
put_match(FunctionCallInfo fcinfo, const Match *match)
{
	Datum values[] = {Int64GetDatum(match->version.id), CStringGetTextDatum(match->name),
					  Int32GetDatum(match->priority),
					  match->has_payload ? rule_fetch_payload(&match->version) : 0};
	bool  nulls[] = {false, false, false, !match->has_payload};

	put_row(fcinfo, values, nulls);
	pfree(DatumGetPointer(values[1]));
	if (match->has_payload)
		pfree(DatumGetPointer(values[3]));
}

/* An argument max_rules, which is PG_INT64_MAX if it is null. */
int64
get_max_rules(FunctionCallInfo fcinfo, int number)
{
	if (PG_ARGISNULL(number))
		return PG_INT64_MAX;
	if (PG_GETARG_INT32(number) < 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("max_rules must not be negative"));
	return PG_GETARG_INT32(number);
}

Relation
open_table_argument(FunctionCallInfo fcinfo, TableAccess access)
{
	require_argument(PG_ARGISNULL(0), "on_table");
	return open_rule_table(PG_GETARG_OID(0), access);
}

AttrNumber
find_column(Relation table, const char *name)
{
	int column = attnameAttNum(table, name, false);

	if (column == InvalidAttrNumber)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column \"%s\" of relation \"%s\" does not exist", name,
					   RelationGetRelationName(table)));
	return (AttrNumber) column;
}

void *
reset_call_state(FunctionCallInfo fcinfo, Size size)
{
	CallState	 *state = fcinfo->flinfo->fn_extra;
	MemoryContext context;

	fcinfo->flinfo->fn_extra = NULL;
	if (state != NULL)
		MemoryContextDelete(state->context);
	context = AllocSetContextCreate(fcinfo->flinfo->fn_mcxt, "islist call", ALLOCSET_DEFAULT_SIZES);
	state = MemoryContextAllocZero(context, size);
	state->context = context;
	return fcinfo->flinfo->fn_extra = state;
}
