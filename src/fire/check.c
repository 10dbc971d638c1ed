/*-------------------------------------------------------------------------
 *
 * check.c
 *	  Checking the text of an action.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "parser/parse_func.h"
#include "parser/parser.h"
#include "parser/scansup.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "catalog/names.h"
#include "catalog/objects.h"
#include "common/cache.h"
#include "common/errors.h"
#include "compat.h"
#include "fire/check.h"
#include "fire/parameters.h"

/* An EXECUTE FUNCTION action is the end of a CREATE TRIGGER, and is parsed as that. */
#define TRIGGER_PREFIX "CREATE TRIGGER t AFTER INSERT ON t "

/* Bulk loads repeat one statement, which costs as much to check as all else to do. */
typedef struct LastChecked
{
	Cache cache;
	char *statement;
	Oid	  source;
	Oid	  role;
	char *search_path; /* the setting */
} LastChecked;

static const CacheKind last_checked_kind = {"last action", sizeof(LastChecked),
											CACHE_UNTIL_ANY_CHANGE};

/* What follows a keyword at the start of a text, or NULL. */
static const char *
after_keyword(const char *text, const char *keyword)
{
	while (text && scanner_isspace(*text))
		text++;
	if (text == NULL || pg_strncasecmp(text, keyword, strlen(keyword)) != 0)
		return NULL;
	text += strlen(keyword);
	return scanner_isspace(*text) || *text == '"' ? text : NULL;
}

static RawStmt *
parse_one_statement(const char *text)
{
	List *statements = raw_parser(text, RAW_PARSE_DEFAULT);

	if (list_length(statements) != 1)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("an action must be a single statement"),
				errhint("To do more, call a function.  To do nothing, pass NULL."));
	return linitial_node(RawStmt, statements);
}

static void
check_function(Oid function, const char *name)
{
	AclResult access;

	if (!OidIsValid(function))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("function %s() does not exist", name));
	if (get_func_rettype(function) != TRIGGEROID)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("function %s must return type %s", name, "trigger"));
	if (function == catalog_get().fire)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("function %s cannot be an action", name));
	access = object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE);
	if (access != ACLCHECK_OK)
		aclcheck_error(access, OBJECT_FUNCTION, name);
}

static Action
parse_call(const char *text)
{
	Action			 action = {NULL, NULL, NIL};
	TextErrorContext context;
	CreateTrigStmt	*call;
	Oid				 function;
	ListCell		*cell;

	push_text_context(&context, text, strlen(TRIGGER_PREFIX));
	call = castNode(CreateTrigStmt, parse_one_statement(psprintf(TRIGGER_PREFIX "%s", text))->stmt);
	pop_error_context(&context);

	function = LookupFuncName(call->funcname, 0, NULL, false);
	check_function(function, NameListToString(call->funcname));
	action.function = action_function_name(function);
	foreach(cell, call->args)
		action.arguments = lappend(action.arguments, strVal(lfirst(cell)));
	if (list_length(action.arguments) > PG_INT16_MAX)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_ARGUMENTS),
				errmsg("a trigger function can have at most %d arguments", PG_INT16_MAX));
	return action;
}

static void
analyse_statement(ActionScope scope, const char *text)
{
	TextErrorContext context;
	RawStmt			*raw;

	push_text_context(&context, text, 0);
	raw = parse_one_statement(text);
	if (IsA(raw->stmt, TransactionStmt) ||
		(IsA(raw->stmt, CopyStmt) && ((CopyStmt *) raw->stmt)->filename == NULL))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("this %s statement cannot be an action", CreateCommandName(raw->stmt)));
	pg_analyze_and_rewrite_withcb(raw, text, parameters_set_up_parser, &scope, NULL);
	pop_error_context(&context);
}

static void
check_statement(Oid table, Oid source, const char *text)
{
	LastChecked	 *last = cache_acquire(&last_checked_kind, table, CurrentMemoryContext);
	Identity	  identity;
	SavedIdentity saved;

	if (last->statement && strcmp(last->statement, text) == 0 && last->source == source &&
		last->role == GetUserId() && strcmp(last->search_path, namespace_search_path) == 0)
		return;

	identity = identity_current();
	identity_assume(&identity, &saved);
	analyse_statement((ActionScope){table, source}, text);
	identity_restore(&saved);

	last->statement = NULL;
	last->source = source;
	last->role = identity.role;
	last->search_path = MemoryContextStrdup(last->cache.context, namespace_search_path);
	last->statement = MemoryContextStrdup(last->cache.context, text);
}

/* Is it of the form EXECUTE FUNCTION, as opposed to a statement? */
bool
action_is_call(const char *text)
{
	const char *rest = after_keyword(text, "execute");

	return after_keyword(rest, "function") || after_keyword(rest, "procedure");
}

/* The source is that of a set, or InvalidOid. */
Action
action_parse(Relation table, Oid source, const char *text)
{
	if (action_is_call(text))
		return parse_call(text);
	check_statement(RelationGetRelid(table), source, text);
	return (Action){pstrdup(text), NULL, NIL};
}

void
action_check(Relation table, const Rule *rule)
{
	const Action *action = &rule->action;

	if (action->function)
		check_function(action_find_function(action->function), action->function);
	else if (action->statement)
		check_statement(RelationGetRelid(table), rule->source, action->statement);
}
