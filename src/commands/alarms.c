/*-------------------------------------------------------------------------
 *
 * alarms.c
 *	  The SQL functions that show and forget the states of alarms.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "commands/trigger.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/events.h"
#include "catalog/forget.h"
#include "catalog/keytext.h"
#include "catalog/privileges.h"
#include "catalog/read.h"
#include "catalog/timescale.h"
#include "commands/arguments.h"
#include "common/arrays.h"
#include "common/errors.h"
#include "compat.h"
#include "condition/alarm.h"

static bool
is_of_alarm(const State *state, const void *series)
{
	const char *shown = key_text_join(state->series);

	return state->phase != PHASE_SPENT &&
		   (series == NULL || (shown != NULL && strcmp(shown, series) == 0));
}

PG_FUNCTION_INFO_V1(islist_reset_alarms);

/* Returns the number of series that were waiting or active. */
Datum
islist_reset_alarms(PG_FUNCTION_ARGS)
{
	const char *series = PG_ARGISNULL(2) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(2));
	const Rule *rule;

	PreventCommandIfReadOnly("islist.reset_alarms()");
	require_argument(PG_ARGISNULL(0), "on_table");
	require_argument(PG_ARGISNULL(1), "name");
	table_close(open_rule_table(PG_GETARG_OID(0), TO_CHECK_LATER), NoLock);
	rule = find_managed_rule(PG_GETARG_OID(0), text_to_cstring(PG_GETARG_TEXT_PP(1)));
	if (!(rule->events & EVENTS_ALARM))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("rule \"%s\" on table \"%s\" is not an alarm", rule->name,
					   get_rel_name(rule->table)));
	PG_RETURN_INT64(
		rule_is_definition(rule)
			? state_forget_some(rule->table, rule->name, NULL, is_of_alarm, series)
			: state_forget_some(rule->table, "", &rule->version.id, is_of_alarm, series));
}

PG_FUNCTION_INFO_V1(islist_forget_alarms);

/* The function of the trigger that a table with alarms has for TRUNCATE. */
Datum
islist_forget_alarms(PG_FUNCTION_ARGS)
{
	const TriggerData *event = (TriggerData *) fcinfo->context;

	if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_BY_TRUNCATE(event->tg_event))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("islist.forget_alarms() must be fired for TRUNCATE"));
	if (!timescale_has_moved_rows(RelationGetRelid(event->tg_relation)))
		state_forget_some(RelationGetRelid(event->tg_relation), NULL, NULL, is_of_alarm, NULL);
	return PointerGetDatum(NULL);
}

PG_FUNCTION_INFO_V1(islist_format_series);

Datum
islist_format_series(PG_FUNCTION_ARGS)
{
	const char *series = key_text_join(text_array_with_nulls_to_list(PG_GETARG_DATUM(0)));

	if (series == NULL)
		PG_RETURN_NULL();
	PG_RETURN_TEXT_P(cstring_to_text(series));
}

PG_FUNCTION_INFO_V1(islist_format_alarm);

/* NULL unless the events are an alarm's, and it has the part.  An interval comes as its value. */
Datum
islist_format_alarm(PG_FUNCTION_ARGS)
{
	int32			part = PG_GETARG_INT32(4);
	StoredCondition call;
	char		   *shown;

	if (!(PG_GETARG_INT16(0) & EVENTS_ALARM) || part < PART_CONDITION || part > PART_PER)
		PG_RETURN_NULL();
	call.shape.text = text_to_cstring(PG_GETARG_TEXT_PP(1));
	call.shape.types = text_array_to_list(PG_GETARG_DATUM(2));
	call.constants = text_array_with_nulls_to_list(PG_GETARG_DATUM(3));
	if ((shown = alarm_part_text(condition_format(&call), part)) == NULL)
		PG_RETURN_NULL();
	if ((part == PART_HELD_FOR || part == PART_COOLDOWN) && shown[0] == '\'')
		shown = pnstrdup(shown + 1, strcspn(shown + 1, "'"));
	PG_RETURN_TEXT_P(cstring_to_text(shown));
}
