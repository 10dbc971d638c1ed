/*-------------------------------------------------------------------------
 *
 * views.c
 *	  The functions behind the views islist.rules and islist.stats.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/snapmgr.h"

#include "catalog/objects.h"
#include "catalog/read.h"
#include "query/results.h"
#include "sync/inspect.h"

PG_FUNCTION_INFO_V1(islist_format_condition);

Datum
islist_format_condition(PG_FUNCTION_ARGS)
{
	StoredCondition condition = {
		{text_to_cstring(PG_GETARG_TEXT_PP(0)), text_array_to_list(PG_GETARG_DATUM(1))},
		text_array_to_list(PG_GETARG_DATUM(2))};

	PG_RETURN_TEXT_P(cstring_to_text(condition_format(&condition)));
}

PG_FUNCTION_INFO_V1(islist_format_call);

Datum
islist_format_call(PG_FUNCTION_ARGS)
{
	StringInfoData out;
	ListCell	  *cell;

	initStringInfo(&out);
	appendStringInfo(&out, "EXECUTE FUNCTION %s(", text_to_cstring(PG_GETARG_TEXT_PP(0)));
	foreach(cell, text_array_to_list(PG_GETARG_DATUM(1)))
		appendStringInfo(&out, "%s%s", foreach_current_index(cell) > 0 ? ", " : "",
						 quote_literal_cstr(lfirst(cell)));
	appendStringInfoChar(&out, ')');
	PG_RETURN_TEXT_P(cstring_to_text(out.data));
}

PG_FUNCTION_INFO_V1(islist_loaded_tables);

Datum
islist_loaded_tables(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	catalog_check_version();
	begin_rows(fcinfo);
	foreach(cell, index_statistics(GetActiveSnapshot(), may_read_rules))
	{
		const IndexStatistics *table = lfirst(cell);
		Datum values[] = {ObjectIdGetDatum(table->table),		 Int64GetDatum(table->rules),
						  Int64GetDatum(table->unindexed_rules), Int64GetDatum(table->rows_tested),
						  Int64GetDatum(table->candidates),		 Int64GetDatum(table->matches),
						  Int64GetDatum(table->memory_bytes)};
		bool  nulls[lengthof(values)] = {false};

		put_row(fcinfo, values, nulls);
	}
	return (Datum) 0;
}
