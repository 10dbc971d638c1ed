/*-------------------------------------------------------------------------
 *
 * differences.c
 *	  How rules would behave otherwise than the triggers that they replace.
 *
 * A rule's condition is tested as the rule's owner, and a WHEN clause as the writer.  And all rules
 * fire together, at the place of the generic trigger, where a "stop" rule can end them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/partition.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_language.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "nodes/nodeFuncs.h"
#include "parser/scansup.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/objects.h"
#include "catalog/read.h"
#include "catalog/trigger.h"
#include "commands/differences.h"
#include "compat.h"

#define TRIGGER_EVENTS (TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE)

/* The key words and built-in functions whose values go by the current role or its search_path. */
static const char *const role_words[] = {
	"current_role",	 "current_schema", "current_schemas",	  "current_user",
	"getpgusername", "pg_has_role",	   "row_security_active", "user"};

static bool function_asks_for_role(Oid function, void *seen);

static bool
is_role_word(const char *word)
{
	const char *last = strrchr(word, '_');

	for (size_t i = 0; i < lengthof(role_words); i++)
	{
		if (strcmp(word, role_words[i]) == 0)
			return true;
	}
	return last != NULL &&
		   ((strncmp(word, "has_", strlen("has_")) == 0 && strcmp(last, "_privilege") == 0) ||
			(strncmp(word, "pg_", strlen("pg_")) == 0 && strcmp(last, "_visible") == 0));
}

static bool
any_namesake_asks_for_role(const char *name, List **seen)
{
	CatCList *functions = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	bool	  asks = false;

	for (int i = 0; !asks && i < functions->n_members; i++)
		asks = function_asks_for_role(
			((Form_pg_proc) GETSTRUCT(&functions->members[i]->tuple))->oid, seen);
	ReleaseSysCacheList(functions);
	return asks;
}

/* A body may be in any language, so we go by its words.  A mistake only leaves a trigger alone. */
static bool
body_asks_for_role(const char *body, List **seen)
{
	for (const char *start = body; *start != '\0';)
	{
		const char *end = start;
		const char *word;

		while (isalnum((unsigned char) *end) || *end == '_' || IS_HIGHBIT_SET(*end))
			end++;
		if (end == start)
		{
			start++;
			continue;
		}
		word = downcase_truncate_identifier(start, (int) (end - start), false);
		if (*end != '\'' && *end != '"' && is_role_word(word))
			return true;
		if (end[strspn(end, " \t\n\r\"")] == '(' && any_namesake_asks_for_role(word, seen))
			return true;
		start = end;
	}
	return false;
}

/* "seen" points to the list of the functions that have been looked at. */
static bool
function_asks_for_role(Oid function, void *seen)
{
	List	   **list = seen;
	HeapTuple	 tuple;
	Form_pg_proc form;
	bool		 asks = false;

	check_stack_depth();
	if (list_member_oid(*list, function) ||
		(tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function))) == NULL)
		return false;
	*list = lappend_oid(*list, function);
	form = (Form_pg_proc) GETSTRUCT(tuple);
	if (form->pronamespace == PG_CATALOG_NAMESPACE)
		asks = is_role_word(NameStr(form->proname));
	else if (!form->prosecdef && form->prolang != ClanguageId)
	{
		bool  isnull;
		Datum body = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &isnull);

		if (!heap_attisnull(tuple, Anum_pg_proc_prosqlbody, NULL))
			body = DirectFunctionCall1(pg_get_function_sqlbody, ObjectIdGetDatum(function));
		asks = body_asks_for_role(TextDatumGetCString(body), list);
	}
	ReleaseSysCache(tuple);
	return asks;
}

static bool
reads_search_path(const FuncExpr *call)
{
	const Const *name;

	if (call->funcid != F_CURRENT_SETTING_TEXT && call->funcid != F_CURRENT_SETTING_TEXT_BOOL)
		return false;
	name = linitial(call->args);
	return IsA(name, Const) && !name->constisnull &&
		   pg_strcasecmp(TextDatumGetCString(name->constvalue), "search_path") == 0;
}

static bool
node_asks_for_role(Node *node, void *seen)
{
	if (node == NULL)
		return false;
	if (IsA(node, SQLValueFunction))
	{
		SQLValueFunctionOp op = ((SQLValueFunction *) node)->op;

		return op == SVFOP_CURRENT_ROLE || op == SVFOP_CURRENT_USER || op == SVFOP_USER ||
			   op == SVFOP_CURRENT_SCHEMA;
	}
	return (IsA(node, FuncExpr) && reads_search_path((FuncExpr *) node)) ||
		   check_functions_in_node(node, function_asks_for_role, seen) ||
		   expression_tree_walker(node, node_asks_for_role, seen);
}

/* Does a condition, or a function that it calls, visibly depend on who evaluates it? */
bool
asks_for_current_role(Expr *condition)
{
	List *seen = NIL;

	return node_asks_for_role((Node *) condition, &seen);
}

/*
 * The name of an enabled rule that fires with the table's own: before a new one of priority 0, or
 * after it.  NULL if there is none.  Locks the table's partitions.
 */
static const char *
find_rule(Relation table, bool before, bool stops)
{
	List	   *tables = list_make1_oid(RelationGetRelid(table));
	const char *name = NULL;
	ListCell   *cell;

	if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
		tables = find_all_inheritors(RelationGetRelid(table), AccessShareLock, NULL);
	if (table->rd_rel->relispartition)
		tables = list_concat(tables, get_partition_ancestors(RelationGetRelid(table)));
	foreach(cell, tables)
	{
		RuleScan scan;

		rule_scan_by_table(&scan, lfirst_oid(cell), SnapshotSelf);
		while (name == NULL && rule_scan_next(&scan))
		{
			if (DatumGetBool(rule_scan_column(&scan, RULE_ENABLED)) &&
				(DatumGetInt32(rule_scan_column(&scan, RULE_PRIORITY)) >= 0) == before &&
				(!stops || DatumGetBool(rule_scan_column(&scan, RULE_STOP))))
				name = rule_scan_read(&scan)->name;
		}
		rule_scan_end(&scan);
	}
	return name;
}

/* The name of a rule that could keep imported ones from firing, or NULL. */
const char *
find_stopping_rule(Relation table)
{
	return find_rule(table, true, true);
}

static bool
is_imported(const Trigger *trigger, List *imported)
{
	ListCell *cell;

	foreach(cell, imported)
	{
		if (strcmp(((const Trigger *) lfirst(cell))->tgname, trigger->tgname) == 0)
			return true;
	}
	return false;
}

/* The name of the first generic trigger of a table or partition, at which all its rules fire. */
static const char *
place_of_rules(Relation table)
{
	Oid fire = catalog_get().fire;

	for (int i = 0; table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
	{
		if (is_generic_trigger(&table->trigdesc->triggers[i], fire))
			return pstrdup(table->trigdesc->triggers[i].tgname);
	}
	return "islist_fire";
}

/* A sentence on the first imported trigger that changes places with one that stays, or NULL. */
static const char *
compare_with_triggers(Relation table, List *imported)
{
	const char	*place = place_of_rules(table);
	TriggerDesc *triggers = CopyTriggerDesc(table->trigdesc);
	ListCell	*cell;

	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		const Trigger *other = &triggers->triggers[i];
		bool		   before = strcmp(place, other->tgname) < 0;

		if (!TRIGGER_FOR_ROW(other->tgtype) || !TRIGGER_FOR_AFTER(other->tgtype) ||
			other->tgenabled == TRIGGER_DISABLED || other->tginitdeferred ||
			other->tgfoid == catalog_get().fire || is_imported(other, imported))
			continue;
		foreach(cell, imported)
		{
			const Trigger *trigger = lfirst(cell);

			if ((trigger->tgtype & other->tgtype & TRIGGER_EVENTS) != 0 &&
				(strcmp(trigger->tgname, other->tgname) < 0) != before)
				return psprintf("As a rule, \"%s\" fires %s trigger \"%s\" on table \"%s\".",
								trigger->tgname, before ? "before" : "after", other->tgname,
								RelationGetRelationName(table));
		}
	}
	return NULL;
}

/*
 * A sentence that names one pair whose order would change if some triggers became rules, or NULL.
 * The triggers are the table's own, in the order of their names.
 */
const char *
describe_new_order(Relation table, List *imported)
{
	const char *first = ((const Trigger *) linitial(imported))->tgname;
	const char *last = ((const Trigger *) llast(imported))->tgname;
	const char *place = place_of_rules(table);
	const char *change = NULL;
	const char *rule;
	List	   *tables = list_make1_oid(RelationGetRelid(table));
	ListCell   *cell;

	if (strcmp(first, place) < 0 && (rule = find_rule(table, true, false)) != NULL)
		return psprintf("As a rule, \"%s\" fires after rule \"%s\".", first, rule);
	if (strcmp(last, place) > 0 && (rule = find_rule(table, false, false)) != NULL)
		return psprintf("As a rule, \"%s\" fires before rule \"%s\".", last, rule);

	if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
		tables = find_all_inheritors(RelationGetRelid(table), AccessShareLock, NULL);
	foreach(cell, tables)
	{
		Relation partition = table_open(lfirst_oid(cell), NoLock);

		if (change == NULL)
			change = compare_with_triggers(partition, imported);
		table_close(partition, NoLock);
	}
	return change;
}
