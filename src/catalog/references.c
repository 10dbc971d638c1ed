/*-------------------------------------------------------------------------
 *
 * references.c
 *	  The types islist.table_ref and islist.role_ref.
 *
 * They are like regclass and regrole, except that what does not exist is "-" in both
 * directions.  So a restore never fails for a missing table or role, and never attaches a rule
 * to whatever has its number on the new server.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "compat.h"

#define MISSING "-"

PG_FUNCTION_INFO_V1(islist_table_ref_in);
PG_FUNCTION_INFO_V1(islist_table_ref_out);
PG_FUNCTION_INFO_V1(islist_role_ref_in);
PG_FUNCTION_INFO_V1(islist_role_ref_out);

Datum
islist_table_ref_in(PG_FUNCTION_ARGS)
{
	const char *text = PG_GETARG_CSTRING(0);

	if (strcmp(text, MISSING) == 0)
		PG_RETURN_OID(InvalidOid);
	PG_RETURN_OID(RangeVarGetRelid(makeRangeVarFromNameList(stringToQualifiedNameList(text, NULL)),
								   NoLock, true));
}

Datum
islist_table_ref_out(PG_FUNCTION_ARGS)
{
	Oid			table = PG_GETARG_OID(0);
	const char *name = get_rel_name(table);

	if (name == NULL)
		PG_RETURN_CSTRING(pstrdup(MISSING));
	PG_RETURN_CSTRING(
		quote_qualified_identifier(get_namespace_name(get_rel_namespace(table)), name));
}

Datum
islist_role_ref_in(PG_FUNCTION_ARGS)
{
	const char *text = PG_GETARG_CSTRING(0);
	List	   *names = strcmp(text, MISSING) == 0 ? NIL : stringToQualifiedNameList(text, NULL);

	PG_RETURN_OID(list_length(names) == 1 ? get_role_oid(strVal(linitial(names)), true)
										  : InvalidOid);
}

Datum
islist_role_ref_out(PG_FUNCTION_ARGS)
{
	const char *name = GetUserNameFromId(PG_GETARG_OID(0), true);

	PG_RETURN_CSTRING(pstrdup(name ? quote_identifier(name) : MISSING));
}
