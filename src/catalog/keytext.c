/*-------------------------------------------------------------------------
 *
 * keytext.c
 *	  The values and the primary key of a source row, as text.
 *
 * Writers with any settings must get one text for one value.  Assuming the canonical settings costs
 * more than all else that is done to a row, so we do it only where it would make a difference.
 *
 * A key of one column is that column's text, and one of several is written as a row is.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "pgtime.h"
#include "utils/bytea.h"
#include "utils/float.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "catalog/keytext.h"
#include "common/identity.h"
#include "compat.h"
#include "condition/dependency.h"
#include "condition/shape.h"

typedef struct ColumnText
{
	AttrNumber number; /* or zero, to print NULL */
	Oid		   type;
	bool	   doubtful; /* may its text stand for another value? */
	Oid		   io_param;
	FmgrInfo   input;
	FmgrInfo   output;
} ColumnText;

struct ColumnTexts
{
	bool	   needs_canonical; /* may any setting bear on the output? */
	bool	   needs_styles;	/* may those that has_usual_styles() tests? */
	bool	   needs_zone;
	bool	   input_needs_canonical;
	int		   count;
	ColumnText columns[FLEXIBLE_ARRAY_MEMBER];
};

static void
note_type(ColumnTexts *texts, ColumnText *column)
{
	ListCell *cell;

	foreach(cell, component_types(column->type))
	{
		Oid	 part = lfirst_oid(cell);
		char kind = get_typtype(part);

		if (kind == TYPTYPE_ENUM)
			continue;
		column->doubtful |= (kind == TYPTYPE_BASE && part >= FirstGenbkiObjectId &&
							 !OidIsValid(get_element_type(part))) ||
							part == JSONPATHOID || part == ACLITEMOID ||
							OidIsValid(class_named_by_type(part));
		texts->needs_canonical |= column->doubtful || part == MONEYOID;
		texts->needs_styles |= !type_ignores_settings(part, true);
		texts->needs_zone |= part == TIMESTAMPTZOID;
		texts->input_needs_canonical |= !type_ignores_settings(part, false);
	}
}

/* The type as which a column's values are printed: it has no checks, and no names that can change.
 */
Oid
column_text_type(Oid type)
{
	type = getBaseType(type);
	return OidIsValid(class_named_by_type(type)) ? OIDOID : type;
}

/* The columns are given by number. */
ColumnTexts *
column_texts_create(TupleDesc layout, List *columns)
{
	ColumnTexts *texts =
		palloc0(offsetof(ColumnTexts, columns) + sizeof(ColumnText) * list_length(columns));

	texts->count = list_length(columns);
	for (int i = 0; i < texts->count; i++)
	{
		ColumnText *column = &texts->columns[i];
		Oid			function;
		bool		varlena;

		if ((column->number = (AttrNumber) list_nth_int(columns, i)) == InvalidAttrNumber)
			continue;
		column->type = column_text_type(TupleDescAttr(layout, column->number - 1)->atttypid);
		getTypeInputInfo(column->type, &function, &column->io_param);
		fmgr_info(function, &column->input);
		getTypeOutputInfo(column->type, &function, &varlena);
		fmgr_info(function, &column->output);
		note_type(texts, column);
	}
	return texts;
}

/* Do the server's own types print as they do under the canonical settings? */
static bool
has_usual_styles(void)
{
	return DateStyle == USE_ISO_DATES && IntervalStyle == INTSTYLE_POSTGRES &&
		   extra_float_digits > 0 && bytea_output == BYTEA_OUTPUT_HEX;
}

/* A value that its text would not give back is refused, as a rule's constant is. */
static char *
print_value(ColumnText *column, Datum value)
{
	Const *constant;

	if (!column->doubtful)
		return OutputFunctionCall(&column->output, value);
	constant = makeNullConst(column->type, -1, get_typcollation(column->type));
	constant->constisnull = false;
	constant->constvalue =
		constant->constlen == -1 ? PointerGetDatum(PG_DETOAST_DATUM(value)) : value;
	return linitial(constants_print(list_make1(constant), NULL));
}

/* A text for each column, or a null pointer for a null.  Times are in UTC. */
List *
column_texts_print(ColumnTexts *texts, TupleTableSlot *row)
{
	long offset;
	bool set_zone =
		texts->needs_zone && !(pg_get_timezone_offset(session_timezone, &offset) && offset == 0);
	bool assume =
		set_zone || texts->needs_canonical || (texts->needs_styles && !has_usual_styles());
	List		 *result = NIL;
	SavedIdentity saved;

	if (assume)
		identity_assume_canonical(GetUserId(), &saved);
	if (set_zone)
		(void) set_config_option("TimeZone", "UTC", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
								 true, 0, false);
	for (int i = 0; i < texts->count; i++)
	{
		ColumnText *column = &texts->columns[i];
		bool		isnull = true;
		Datum		value = column->number ? slot_getattr(row, column->number, &isnull) : 0;

		result = lappend(result, isnull ? NULL : print_value(column, value));
	}
	if (assume)
		identity_restore(&saved);
	return result;
}

static void
append_field(StringInfo out, const char *text)
{
	if (text[0] != '\0' && strpbrk(text, "\"\\(), \t\n\v\f\r") == NULL)
	{
		appendStringInfoString(out, text);
		return;
	}
	appendStringInfoChar(out, '"');
	for (; *text != '\0'; text++)
	{
		if (*text == '"' || *text == '\\')
			appendStringInfoChar(out, *text);
		appendStringInfoChar(out, *text);
	}
	appendStringInfoChar(out, '"');
}

/* One field as it is, and several as a row.  Any may be a null pointer. */
char *
key_text_join(List *fields)
{
	StringInfoData out;
	ListCell	  *cell;

	if (list_length(fields) <= 1)
		return fields == NIL ? NULL : linitial(fields);

	initStringInfo(&out);
	foreach(cell, fields)
	{
		appendStringInfoChar(&out, out.len == 0 ? '(' : ',');
		if (lfirst(cell) != NULL)
			append_field(&out, lfirst(cell));
	}
	appendStringInfoChar(&out, ')');
	return out.data;
}

char *
key_text_print(ColumnTexts *key, TupleTableSlot *row)
{
	List *fields = column_texts_print(key, row);

	if (list_member_ptr(fields, NULL))
		ereport(ERROR, errcode(ERRCODE_NOT_NULL_VIOLATION),
				errmsg("the key of a row in the source of a rule set must not be null"));
	return key_text_join(fields);
}

/* Undo append_field for each field of a row's text. */
static List *
split_fields(const char *text)
{
	List *fields = NIL;

	for (text += *text == '('; *text != '\0'; text += *text != '\0')
	{
		char *end = palloc(strlen(text) + 1);
		bool  quoted = false;

		fields = lappend(fields, end);
		for (; *text != '\0' && (quoted || (*text != ',' && *text != ')')); text++)
		{
			if (quoted && (*text == '"' || *text == '\\') && text[1] == *text)
				*end++ = *text++;
			else if (*text == '"')
				quoted = !quoted;
			else
				*end++ = *text;
		}
		*end = '\0';
	}
	return fields;
}

/* Undo column_texts_print.  The value of a null is left as it is. */
void
column_texts_read(ColumnTexts *texts, List *fields, Datum *values)
{
	SavedIdentity saved;

	Assert(list_length(fields) == texts->count);
	if (texts->input_needs_canonical)
		identity_assume_canonical(GetUserId(), &saved);
	for (int i = 0; i < texts->count; i++)
	{
		if (list_nth(fields, i) != NULL)
			values[i] = InputFunctionCall(&texts->columns[i].input, list_nth(fields, i),
										  texts->columns[i].io_param, -1);
	}
	if (texts->input_needs_canonical)
		identity_restore(&saved);
}

/* Returns false if the text has another number of columns than the key. */
bool
key_text_read(ColumnTexts *key, const char *text, Datum *values)
{
	List *fields = key->count == 1 ? list_make1(unconstify(char *, text)) : split_fields(text);

	if (list_length(fields) != key->count)
		return false;
	column_texts_read(key, fields, values);
	return true;
}
