/*-------------------------------------------------------------------------
 *
 * activity.c
 *	  The function behind the view islist.activity.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "catalog/objects.h"
#include "catalog/read.h"
#include "query/results.h"
#include "store/activity.h"

static void
put_activity(FunctionCallInfo fcinfo, Activity activity)
{
	Datum values[] = {Int64GetDatum(activity.fired), TimestampTzGetDatum(activity.last_fired),
					  Int64GetDatum(activity.errors),
					  activity.last_error ? CStringGetTextDatum(activity.last_error) : 0};
	bool  nulls[] = {false, activity.fired == 0, false, activity.last_error == NULL};

	put_row(fcinfo, values, nulls);
}

PG_FUNCTION_INFO_V1(islist_rule_activity);

/* One row, or none if the rule is not the caller's business. */
Datum
islist_rule_activity(PG_FUNCTION_ARGS)
{
	const Rule *rule;

	catalog_check_version();
	begin_rows(fcinfo);
	rule = rule_find(PG_GETARG_INT64(0), GetActiveSnapshot());
	if (rule != NULL && !rule_is_mirror_row(rule) && may_manage_rule(rule))
	{
		activity_open();
		put_activity(fcinfo, activity_read(rule->version.id));
	}
	return (Datum) 0;
}
