/*-------------------------------------------------------------------------
 *
 * views.c
 *	  The functions behind the views islist.rules, islist.rule_sets and islist.stats.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/snapmgr.h"

#include "catalog/objects.h"
#include "catalog/read.h"
#include "common/arrays.h"
#include "query/results.h"
#include "sets/options.h"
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
	Action call = {.function = text_to_cstring(PG_GETARG_TEXT_PP(0)),
				   .arguments = text_array_to_list(PG_GETARG_DATUM(1))};

	PG_RETURN_TEXT_P(cstring_to_text(action_format(&call)));
}

static void
put_set(FunctionCallInfo fcinfo, const Rule *definition)
{
	SetOptions	set = set_options_of(definition);
	const char *texts[] = {
		set.name, set.condition, set.action,   set.priority, set.skip ? "skip" : "abort",
		set.per,  set.until,	 set.held_for, set.cooldown, set.clock};
	Datum values[7 + lengthof(texts)] = {Int64GetDatum(definition->set),
										 ObjectIdGetDatum(set.table),
										 ObjectIdGetDatum(set.source),
										 ObjectIdGetDatum(definition->owner.role),
										 Int16GetDatum((int16) set.events),
										 BoolGetDatum(set.once),
										 BoolGetDatum(set.stop)};
	bool  nulls[lengthof(values)] = {false};

	for (size_t i = 0, column = lengthof(values) - lengthof(texts); i < lengthof(texts);
		 i++, column++)
	{
		nulls[column] = texts[i] == NULL;
		values[column] = nulls[column] ? 0 : CStringGetTextDatum(texts[i]);
	}
	put_row(fcinfo, values, nulls);
}

PG_FUNCTION_INFO_V1(islist_readable_sets);

Datum
islist_readable_sets(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	catalog_check_version();
	begin_rows(fcinfo);
	foreach(cell, rule_find_definitions(GetActiveSnapshot()))
	{
		const Rule *definition = lfirst(cell);

		if (may_read_set(definition->table, definition->owner.role))
			put_set(fcinfo, definition);
	}
	return (Datum) 0;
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
