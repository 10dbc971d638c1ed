/*-------------------------------------------------------------------------
 *
 * names.c
 *	  The names that a stored rule holds, and what to say when they fail.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "common/hashfn.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/names.h"
#include "catalog/privileges.h"
#include "catalog/read.h"

/*
 * An old snapshot may see a rule's text from before a rename, but only today's names exist.
 * Returns false if the rule has since been dropped or redefined, so that nothing has kept the
 * objects that it uses.
 */
bool
rule_use_current_names(Rule *rule)
{
	const Rule *latest = rule_find(rule->version.id, SnapshotSelf);

	if (latest == NULL || latest->revision != rule->revision || latest->table != rule->table)
		return false;
	AcceptInvalidationMessages();
	rule->condition = latest->condition;
	rule->action.function = latest->action.function;
	return true;
}

void
report_outdated_rule(void)
{
	ereport(
		ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
		errmsg("could not serialize access due to a concurrent schema change"),
		errdetail(
			"A rule that this transaction still sees has been dropped or changed, and so has something that it uses."));
}

void
report_missing_rule(Oid table, const char *name)
{
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("rule \"%s\" on table \"%s\" does not exist", name,
				   table_exists(table) ? get_rel_name(table) : "-"));
}

/* The name under which a trigger function is stored.  No keyword bears on how it is read. */
char *
action_function_name(Oid function)
{
	return quote_qualified_identifier(get_namespace_name(get_func_namespace(function)),
									  get_func_name(function));
}

/* The trigger function with a qualified name, or InvalidOid.  Needs no rights on the schema. */
Oid
action_find_function(const char *name)
{
	List *names = stringToQualifiedNameList(name, NULL);

	if (list_length(names) != 2)
		return InvalidOid;
	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid,
						   CStringGetDatum(strVal(lsecond(names))),
						   PointerGetDatum(buildoidvector(NULL, 0)),
						   ObjectIdGetDatum(get_namespace_oid(strVal(linitial(names)), true)));
}

static bool
is_name_character(char c)
{
	return isalnum((unsigned char) c) || c == '_' || IS_HIGHBIT_SET(c);
}

/* The hash of a name's first word in lower case, which shows in SQL however the name is written. */
Oid
name_hash(const char *name)
{
	unsigned char word[NAMEDATALEN];
	int			  length = 0;

	while (*name != '\0' && !is_name_character(*name))
		name++;
	for (; is_name_character(name[length]) && length < NAMEDATALEN - 1; length++)
		word[length] = pg_ascii_tolower(name[length]);
	return hash_bytes(word, length);
}

/*
 * The hashes of the words in an SQL action that may be names, and of "*" for a whole row.  Strings
 * and numbers differ from rule to rule, so are left out, except as the argument of nextval().
 */
List *
statement_names(const char *statement)
{
	List *hashes = NIL;
	bool  in_string = false;
	bool  skipping = false;

	for (const char *at = statement; *at != '\0'; at++)
	{
		if (*at == '\'')
		{
			in_string = !in_string;
			skipping = in_string && (at - statement < 4 || pg_strncasecmp(at - 4, "val(", 4) != 0);
		}
		else if (!skipping && *at == '*')
			hashes = lappend_oid(hashes, name_hash("*"));
		else if (!skipping && is_name_character(*at) && !isdigit((unsigned char) *at) &&
				 (at == statement || !is_name_character(at[-1])))
			hashes = lappend_oid(hashes, name_hash(at));
	}
	return hashes;
}

/* Quoted, for use in SQL. */
char *
qualified_table_name(Oid table)
{
	return quote_qualified_identifier(get_namespace_name(get_rel_namespace(table)),
									  get_rel_name(table));
}
