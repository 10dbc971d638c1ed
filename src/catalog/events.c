/*-------------------------------------------------------------------------
 *
 * events.c
 *	  The names of events.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "parser/scansup.h"
#include "port/pg_bitutils.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "catalog/events.h"
#include "common/arrays.h"

/* In the order of their bits. */
static const char *const names[] = {"insert", "update", "delete", "enter",
									"leave",  "enter",	"leave",  "repeat"};

const char *
event_name(int event)
{
	return names[pg_rightmost_one_pos32(event)];
}

static int
event_from_name(const char *name, bool of_alarm)
{
	const char *start = name;
	size_t		length;

	while (scanner_isspace(*start))
		start++;
	length = strlen(start);
	while (length > 0 && scanner_isspace(start[length - 1]))
		length--;

	for (size_t i = 0; i < lengthof(names); i++)
	{
		if (((1 << i) & (of_alarm ? EVENTS_ALARM : ~EVENTS_ALARM)) && length == strlen(names[i]) &&
			pg_strncasecmp(start, names[i], length) == 0)
			return 1 << i;
	}
	if (of_alarm)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("an alarm cannot have event \"%s\"", name),
				errhint("The events of an alarm are enter, leave and repeat."));
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("unknown event \"%s\"", name),
			errhint("The events are insert, update, delete, enter and leave."));
}

static int
read_array(Datum array, bool of_alarm)
{
	int		  events = 0;
	ListCell *cell;

	if (array_contains_nulls(DatumGetArrayTypeP(array)))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("an event must not be null"));
	foreach(cell, text_array_to_list(array))
		events |= event_from_name(lfirst(cell), of_alarm);
	if (events == 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("a rule needs at least one event"));
	return events;
}

int
events_from_array(Datum array)
{
	return read_array(array, false);
}

int
alarm_events_from_array(Datum array)
{
	return EVENT_INSERT | EVENT_UPDATE | read_array(array, true);
}

/* Those that the user has named. */
int
events_listed(int events)
{
	return (events & EVENTS_ALARM) ? events & EVENTS_ALARM : events;
}

void
refuse_once_alarm(bool once, int events)
{
	if (once && (events & EVENTS_ALARM))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("an alarm cannot be a \"once\" rule"),
				errhint("To fire at most once in a while, give it a cooldown."));
}

PG_FUNCTION_INFO_V1(islist_format_events);

Datum
islist_format_events(PG_FUNCTION_ARGS)
{
	Datum items[lengthof(names)];
	int	  events = events_listed(PG_GETARG_INT16(0));
	int	  count = 0;

	for (size_t i = 0; i < lengthof(names); i++)
	{
		if (events & (1 << i))
			items[count++] = CStringGetTextDatum(names[i]);
	}
	PG_RETURN_ARRAYTYPE_P(construct_array(items, count, TEXTOID, -1, false, TYPALIGN_INT));
}
