/*-------------------------------------------------------------------------
 *
 * define.c
 *	  Checking the definition of a rule.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "nodes/nodeFuncs.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/citus.h"
#include "catalog/events.h"
#include "catalog/names.h"
#include "catalog/privileges.h"
#include "commands/define.h"
#include "compat.h"
#include "condition/alarm.h"
#include "condition/dependency.h"
#include "condition/normalise.h"
#include "condition/parse.h"
#include "fire/check.h"
#include "placement/template.h"
#include "store/activity.h"
#include "sync/reader.h"

static void
refuse_row(Expr *condition, const char *text, int varno, int events)
{
	const Var *column = events != 0 ? expression_find_row(condition, varno) : NULL;

	if (column != NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("the condition of a rule for event \"%s\" cannot reference %s values",
					   event_name(events), varno == VARNO_OLD ? "OLD" : "NEW"),
				errhint("A bare column name stands for the new row, or on delete for the old."),
				internalerrposition(text ? pg_mbstrlen_with_len(text, column->location) + 1 : 0),
				internalerrquery(text));
}

/* The text, which may be NULL, is the one that the condition was parsed from. */
void
check_events(Expr *condition, const char *text, int events)
{
	refuse_row(condition, text, VARNO_OLD, events & (EVENT_INSERT | EVENTS_CROSSING));
	refuse_row(condition, text, VARNO_NEW, events & (EVENT_DELETE | EVENTS_CROSSING));
}

/*
 * DROP takes an exclusive lock on an object, and our DDL trigger a share lock on what is
 * renamed, so both wait for us and then see the rule.
 */
static void
hold_object(const ObjectAddress *object)
{
	Oid schema = object->objectId;

	if (!SearchSysCacheExists1(get_object_catcache_oid(object->classId),
							   ObjectIdGetDatum(object->objectId)))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("a rule cannot depend on the missing object with OID %u", object->objectId));
	if (object->classId != NamespaceRelationId)
		schema = get_object_namespace(object);

	if (object->classId == RelationRelationId)
		LockRelationOid(object->objectId, AccessShareLock);
	else
		LockDatabaseObject(object->classId, object->objectId, 0, RowExclusiveLock);
	LockDatabaseObject(NamespaceRelationId, schema, 0, RowExclusiveLock);

	if (isAnyTempNamespace(schema))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("a rule cannot depend on temporary %s", getObjectDescription(object, false)));
}

/* As for a trigger, the type of a column or of a function's result needs no right. */
static bool
require_type_usage(Node *node, void *arg)
{
	if (node == NULL)
		return false;
	if (IsA(node, Const) || IsA(node, RelabelType) || IsA(node, CoerceViaIO) ||
		IsA(node, ArrayCoerceExpr) || IsA(node, ConvertRowtypeExpr) || IsA(node, RowExpr) ||
		IsA(node, CoerceToDomain))
	{
		Oid type = exprType(node);

		if (type >= FirstUnpinnedObjectId &&
			object_aclcheck(TypeRelationId, type, GetUserId(), ACL_USAGE) != ACLCHECK_OK)
			aclcheck_error_type(ACLCHECK_NO_PRIV, type);
	}
	return expression_tree_walker(node, require_type_usage, arg);
}

/*
 * Check that a new rule may use what its condition, which may be NULL, and its action do, and lock
 * those objects until the transaction ends.
 */
void
hold_dependencies(Relation table, Expr *condition, const Action *action)
{
	List	 *objects = expression_dependencies(condition, RelationGetRelid(table));
	ListCell *cell;
	ListCell *part;

	require_type_usage((Node *) condition, NULL);
	if (action->function != NULL)
		objects =
			add_dependency(objects, ProcedureRelationId, action_find_function(action->function), 0);

	/* The list grows as we go. */
	foreach(cell, objects)
	{
		const ObjectAddress *object = lfirst(cell);

		if (object->classId == AuthIdRelationId)
			ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("constant of the type %s cannot be used here", "regrole"));
		if (object->classId == RelationRelationId && object->objectId == RelationGetRelid(table))
			continue;
		hold_object(object);
		if (object->classId != TypeRelationId)
			continue;
		objects =
			add_dependency(objects, RelationRelationId, get_typ_typrelid(object->objectId), 0);
		foreach(part, component_types(object->objectId))
			objects = add_dependency(objects, TypeRelationId, lfirst_oid(part), 0);
	}
}

static Expr *
parse_new_alarm(Relation table, Expr *condition, const AlarmOptions *alarm)
{
	return alarm_make_call(&(AlarmParts){
		.condition = condition,
		.until = alarm->until ? expression_parse(table, alarm->until, false, NULL, NULL) : NULL,
		.held_for = alarm->held_for,
		.cooldown = alarm->cooldown,
		.clock = alarm->clock ? expression_parse(table, alarm->clock, false, NULL, NULL) : NULL,
		.per = expression_list_parse(table, alarm->per)});
}

/* The other parts are parsed again, since they may be getting a new owner. */
static Expr *
parse_altered_alarm(Relation table, Expr *condition, const Rule *rule)
{
	SavedIdentity saved;
	Expr		 *call;

	identity_assume_canonical(GetUserId(), &saved);
	call = condition_parse(table, condition_format(&rule->condition));
	identity_restore(&saved);
	if (alarm_call_arguments(call) == NIL)
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
				errmsg("rule \"%s\" has the events of an alarm, but no series", rule->name));
	linitial(alarm_call_arguments(call)) = condition;
	return call;
}

static Expr *
parse_condition(const Rule *rule, Relation table, const char *text, const AlarmOptions *alarm)
{
	Expr *condition = refuse_alarm_call(condition_parse(table, text));

	if (alarm != NULL)
		return parse_new_alarm(table, condition, alarm);
	return (rule->events & EVENTS_ALARM) ? parse_altered_alarm(table, condition, rule) : condition;
}

/*
 * Set a rule's condition and action from their texts, and for a new alarm its other parts.  NULL
 * leaves one as it is.  If the schema changed while we waited for a lock, the names may mean
 * something else now, so we parse again.
 */
void
define_texts(Rule *rule, Relation table, const char *condition, const char *action,
			 const AlarmOptions *alarm)
{
	Expr *expr = NULL;

	require_table_access(RelationGetRelid(table), TO_CREATE_RULES);
	citus_check_rule(rule);
	for (int round = 0; round < 2; round++)
	{
		uint64 generation = schema_generation();

		if (condition != NULL)
			expr = condition_normalise(parse_condition(rule, table, condition, alarm));
		if (action != NULL)
			rule->action = action_parse(table, rule->source, action);
		hold_dependencies(table, expr, &rule->action);
		if (generation == schema_generation())
			break;
	}
	check_events(expr, condition, rule->events);
	if (expr != NULL)
		rule->condition = condition_to_stored(RelationGetRelid(table), expr, condition);
}

void
report_name_taken(Oid table, const char *name)
{
	ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
			errmsg("rule \"%s\" on table \"%s\" already exists", name, get_rel_name(table)));
}

/* File a rule that has been written, so that it is we who fail if it cannot be. */
void
check_filing(const Rule *rule, Relation table, bool is_new)
{
	if (is_new)
		activity_sweep();
	if (rule->enabled)
		index_add(table, rule, is_new);
	else
		template_check(table, &rule->condition, &rule->owner);
}
