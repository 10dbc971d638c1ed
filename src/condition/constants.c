/*-------------------------------------------------------------------------
 *
 * constants.c
 *	  The texts of a condition's constants.
 *
 * A type's output need not give its value back: seg rounds to six digits, and jsonpath leaves out
 * some parentheses.  So a text is read back before it is stored.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "parser/scanner.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/identity.h"
#include "condition/constants.h"
#include "condition/dependency.h"

/* Is the type's canonical text written, or read, the same under any settings? */
bool
type_ignores_settings(Oid type, bool output)
{
	switch (type)
	{
		case BOOLOID:
		case BPCHAROID:
		case CIDROID:
		case INETOID:
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case JSONBOID:
		case MACADDROID:
		case NUMERICOID:
		case TEXTOID:
		case UUIDOID:
		case VARCHAROID:
			return true;
		case DATEOID:
		case FLOAT4OID:
		case FLOAT8OID:
		case INT4RANGEOID:
		case INT8RANGEOID:
		case NUMRANGEOID:
		case TIMEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return !output;
		default:
			return false;
	}
}

/* This and the next need the canonical settings, unless the type ignores them. */
Datum
constant_read(Oid type, const char *text)
{
	Oid input;
	Oid io_param;

	getTypeInputInfo(type, &input, &io_param);
	return OidInputFunctionCall(input, unconstify(char *, text), io_param, -1);
}

char *
constant_print(Oid type, Datum value)
{
	Oid	 output;
	bool varlena;

	getTypeOutputInfo(type, &output, &varlena);
	return OidOutputFunctionCall(output, value);
}

static bool
is_identical(const Const *constant, Datum value)
{
	return datum_image_eq(constant->constvalue, value, constant->constbyval, constant->constlen);
}

static bool
is_equal(const Const *constant, Datum value)
{
	TypeCacheEntry *type = lookup_type_cache(constant->consttype, TYPECACHE_EQ_OPR_FINFO);

	return OidIsValid(type->eq_opr_finfo.fn_oid) &&
		   DatumGetBool(FunctionCall2Coll(&type->eq_opr_finfo, constant->constcollid,
										  constant->constvalue, value));
}

/* The string literal that a text begins with, or NULL. */
static char *
scan_literal(const char *text)
{
	core_yy_extra_type extra;
	core_yyscan_t	   scanner;
	core_YYSTYPE	   token;
	YYLTYPE			   location;

	if (*text != '\'' && *text != '$' && (pg_tolower(*text) != 'e' || text[1] != '\''))
		return NULL;
	scanner = scanner_init(text, &extra, &ScanKeywords, ScanKeywordTokens);
	extra.escape_string_warning = false;
	(void) core_yylex(&token, &location, scanner);
	scanner_finish(scanner);
	return token.str;
}

/* A name within a value could not be rewritten when its object is renamed. */
static void
refuse_names(Oid type)
{
	ListCell *cell;

	foreach(cell, component_types(type))
	{
		if (lfirst_oid(cell) == ACLITEMOID || OidIsValid(class_named_by_type(lfirst_oid(cell))))
			ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("constant of the type %s cannot be used here", format_type_be(type)),
					errdetail("The names of objects within it could not follow schema changes."),
					errhint("Build the value with ARRAY[...] or ROW(...)."));
	}
}

/* A text that gives the value back: the type's own if that does, and else the user's. */
static char *
print_faithfully(const Const *constant, const char *source)
{
	char *printed = constant_print(constant->consttype, constant->constvalue);
	char *written;
	Datum value;

	if (type_ignores_settings(constant->consttype, false))
		return printed;
	refuse_names(constant->consttype);
	value = constant_read(constant->consttype, printed);
	if (is_identical(constant, value))
		return printed;

	if (source != NULL && constant->location >= 0 &&
		(written = scan_literal(source + constant->location)) != NULL &&
		is_identical(constant, constant_read(constant->consttype, written)))
		return written;
	if (!is_equal(constant, value))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("a constant of type %s cannot be stored", format_type_be(constant->consttype)),
			errdetail("It is printed as \"%s\", which is another value.", printed));
	return printed;
}

/* The texts of some Consts.  The source, which may be NULL, is what they were parsed from. */
List *
constants_print(List *constants, const char *source)
{
	SavedIdentity saved;
	bool		  canonical = false;
	List		 *texts = NIL;
	ListCell	 *cell;

	foreach(cell, constants)
	{
		const Const *constant = lfirst(cell);

		if (!canonical && !type_ignores_settings(constant->consttype, true))
		{
			identity_assume_canonical(GetUserId(), &saved);
			canonical = true;
		}
		texts = lappend(texts, constant->constisnull ? NULL : print_faithfully(constant, source));
	}
	if (canonical)
		identity_restore(&saved);
	return texts;
}
