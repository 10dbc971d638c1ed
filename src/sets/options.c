/*-------------------------------------------------------------------------
 *
 * options.c
 *	  A rule set in words, as create_rule_set and the trigger on the source have it.
 *
 * Each argument of the trigger is "option=value".  That is how a set is dumped, so expressions are
 * written as under the canonical settings, and nothing is named by number.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/events.h"
#include "compat.h"
#include "condition/alarm.h"
#include "condition/quoting.h"
#include "sets/options.h"

typedef enum OptionKind
{
	OPTION_TEXT,
	OPTION_EXPRESSION,
	OPTION_FLAG
} OptionKind;

/* The options that are stored as they are.  The others are on_table, key and event. */
static const struct
{
	const char *name;
	OptionKind	kind;
	size_t		offset;
} plain_options[] = {
	{"name", OPTION_TEXT, offsetof(SetOptions, name)},
	{"condition", OPTION_EXPRESSION, offsetof(SetOptions, condition)},
	{"action", OPTION_TEXT, offsetof(SetOptions, action)},
	{"priority", OPTION_EXPRESSION, offsetof(SetOptions, priority)},
	{"once", OPTION_FLAG, offsetof(SetOptions, once)},
	{"stop", OPTION_FLAG, offsetof(SetOptions, stop)},
	{"skip_errors", OPTION_FLAG, offsetof(SetOptions, skip)},
	{"per", OPTION_EXPRESSION, offsetof(SetOptions, per)},
	{"until", OPTION_EXPRESSION, offsetof(SetOptions, until)},
	{"held_for", OPTION_EXPRESSION, offsetof(SetOptions, held_for)},
	{"cooldown", OPTION_EXPRESSION, offsetof(SetOptions, cooldown)},
	{"clock", OPTION_EXPRESSION, offsetof(SetOptions, clock)},
	{"search_path", OPTION_TEXT, offsetof(SetOptions, search_path)},
};

#define option_field(type, options, i) (*(type *) ((char *) (options) + plain_options[i].offset))

/* An action as a user would write it, or NULL if there is none. */
char *
action_format(const Action *action)
{
	StringInfoData out;
	ListCell	  *cell;

	if (action->function == NULL)
		return action->statement;
	initStringInfo(&out);
	appendStringInfo(&out, "EXECUTE FUNCTION %s(", action->function);
	foreach(cell, action->arguments)
		appendStringInfo(&out, "%s%s", foreach_current_index(cell) > 0 ? ", " : "",
						 quote_literal_cstr(lfirst(cell)));
	appendStringInfoChar(&out, ')');
	return out.data;
}

/* An old snapshot may see a definition whose column is gone. */
static char *
column_name(Oid table, int number)
{
	char *name = get_attname(table, (AttrNumber) number, true);

	return name != NULL ? name : "?";
}

/* The end of the quoted name or literal that a text begins with, or else of its first byte. */
static const char *
skip_token(const char *next)
{
	const char *close = *next == '\'' || *next == '"' ? strchr(next + 1, *next) : NULL;

	return (close != NULL ? close : next) + 1;
}

/*
 * The column of the source that a text begins with, or zero.  It is a $n, or, with a collation of
 * its own, (($n COLLATE "default") COLLATE name).
 */
static int
read_source_column(const Rule *definition, const char *text, const char **end)
{
	static const char mark[] = " COLLATE \"default\") COLLATE ";
	bool			  collated = strncmp(text, "(($", 3) == 0;
	char			 *digits_end;
	long			  number;

	text += collated ? 2 : 0;
	if (*text != '$' || (number = strtol(text + 1, &digits_end, 10)) < 1 ||
		number > list_length(definition->source_columns) ||
		(collated && strncmp(digits_end, mark, strlen(mark)) != 0))
		return InvalidAttrNumber;

	*end = digits_end + (collated ? strlen(mark) : 0);
	for (; collated && **end != '\0'; *end = skip_token(*end))
		collated = **end != ')';
	return list_nth_int(definition->source_columns, (int) number - 1);
}

/* A text with the definition's $n, as a user would write it.  This trusts nothing about it. */
char *
set_format_expression(const Rule *definition, const char *text)
{
	StoredCondition result = definition->condition;
	StringInfoData	out;

	initStringInfo(&out);
	while (*text != '\0')
	{
		const char *end;
		int			column = read_source_column(definition, text, &end);

		if (column != InvalidAttrNumber)
		{
			appendStringInfo(&out, "source.%s",
							 quote_identifier(column_name(definition->source, column)));
			text = end;
			continue;
		}
		appendBinaryStringInfo(&out, text, (int) (skip_token(text) - text));
		text = skip_token(text);
	}
	result.shape.text = out.data;
	return condition_format(&result);
}

/* The fields of the ROW(...) in a definition's shape.  We go by the text, which needs no lock. */
static List *
format_fields(const Rule *definition)
{
	const char *start = strstr(definition->condition.shape.text, "ROW(");
	List	   *fields = NIL;
	int			depth = 0;

	start = start != NULL ? start + strlen("ROW(") : "";
	for (const char *next = start; *next != '\0' && depth >= 0; next = skip_token(next))
	{
		depth += (*next == '(' || *next == '[') - (*next == ')' || *next == ']');
		if (depth >= 0 && (depth > 0 || *next != ','))
			continue;
		start += strspn(start, " \n");
		fields = lappend(fields, set_format_expression(definition, pnstrdup(start, next - start)));
		start = next + 1;
	}
	return fields;
}

static void
split_alarm(SetOptions *options, const char *call)
{
	options->condition = alarm_part_text(call, PART_CONDITION);
	options->until = alarm_part_text(call, PART_UNTIL);
	options->held_for = alarm_part_text(call, PART_HELD_FOR);
	options->cooldown = alarm_part_text(call, PART_COOLDOWN);
	options->clock = alarm_part_text(call, PART_CLOCK);
	options->per = alarm_part_text(call, PART_PER);
}

/* A stored set, under today's names.  Needs no lock. */
SetOptions
set_options_of(const Rule *definition)
{
	List	  *fields = format_fields(definition);
	SetOptions options = {.table = definition->table,
						  .source = definition->source,
						  .name = definition->name,
						  .search_path = pstrdup(definition->owner.search_path),
						  .condition = fields != NIL ? linitial(fields) : NULL,
						  .action = action_format(&definition->action),
						  .priority = list_length(fields) > 1 ? lsecond(fields) : NULL,
						  .events = definition->events,
						  .once = definition->once,
						  .stop = definition->stop,
						  .skip = definition->skip};
	ListCell  *cell;

	if ((definition->events & EVENTS_ALARM) && options.condition != NULL)
		split_alarm(&options, options.condition);
	foreach(cell, definition->key_columns)
		options.key = lappend(options.key, column_name(definition->source, lfirst_int(cell)));
	return options;
}

static List *
add_argument(List *arguments, const char *name, const char *value)
{
	return value != NULL ? lappend(arguments, psprintf("%s=%s", name, value)) : arguments;
}

/* The options must have come from set_options_of. */
List *
set_options_to_arguments(const SetOptions *options)
{
	char	 *table = get_rel_name(options->table);
	char	 *schema = get_namespace_name(get_rel_namespace(options->table));
	List	 *arguments = NIL;
	ListCell *cell;

	if (table != NULL && schema != NULL)
		arguments = add_argument(arguments, "on_table",
								 requote(quote_qualified_identifier(schema, table), QUOTE_ALL));
	for (size_t i = 0; i < lengthof(plain_options); i++)
	{
		const char *value;

		if (plain_options[i].kind == OPTION_FLAG)
			value = option_field(const bool, options, i) ? "true" : NULL;
		else if ((value = option_field(char *const, options, i)) != NULL &&
				 plain_options[i].kind == OPTION_EXPRESSION)
			value = requote(value, QUOTE_ALL);
		arguments = add_argument(arguments, plain_options[i].name, value);
	}
	for (int event = 1; event <= EVENTS_ALL; event <<= 1)
	{
		if (events_listed(options->events) & event)
			arguments = add_argument(arguments, "event", event_name(event));
	}
	foreach(cell, options->key)
		arguments = add_argument(arguments, "key", lfirst(cell));
	return arguments;
}

pg_noreturn static void
report_bad_arguments(const char *detail)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("the arguments of a trigger on islist.mirror() do not define a rule set"),
			errdetail_internal("%s", detail), errhint("Use islist.create_rule_set()."));
}

static bool
read_plain_option(SetOptions *options, const char *name, char *value)
{
	for (size_t i = 0; i < lengthof(plain_options); i++)
	{
		if (strcmp(name, plain_options[i].name) != 0)
			continue;
		if (plain_options[i].kind == OPTION_FLAG)
			return parse_bool(value, &option_field(bool, options, i));
		option_field(char *, options, i) = value;
		return true;
	}
	return false;
}

/* Anybody may have written the arguments.  The table is looked up, and locked, as our role. */
SetOptions
set_options_from_arguments(Oid source, List *arguments)
{
	SetOptions		 options = {.source = source, .search_path = ""};
	ArrayBuildState *events = initArrayResult(TEXTOID, CurrentMemoryContext, false);
	ListCell		*cell;

	foreach(cell, arguments)
	{
		const char *argument = lfirst(cell);
		char	   *name = pnstrdup(argument, strcspn(argument, "="));
		char	   *value = pstrdup(argument + Min(strlen(name) + 1, strlen(argument)));

		if (strcmp(name, "on_table") == 0)
			options.table =
				RangeVarGetRelid(makeRangeVarFromNameList(stringToQualifiedNameList(value, NULL)),
								 AccessShareLock, false);
		else if (strcmp(name, "key") == 0)
			options.key = lappend(options.key, value);
		else if (strcmp(name, "event") == 0)
			accumArrayResult(events, CStringGetTextDatum(value), false, TEXTOID,
							 CurrentMemoryContext);
		else if (!read_plain_option(&options, name, value))
			report_bad_arguments(psprintf("\"%s\" is not valid.", argument));
	}
	if (!OidIsValid(options.table) || options.name == NULL || options.condition == NULL ||
		options.key == NIL)
		report_bad_arguments("They lack one of on_table, name, condition and key.");
	options.events = (options.per ? alarm_events_from_array : events_from_array)(
		makeArrayResult(events, CurrentMemoryContext));
	return options;
}
