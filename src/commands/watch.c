/*-------------------------------------------------------------------------
 *
 * watch.c
 *	  Noting the rules that a schema change may affect, while the old schema can still be seen.
 *
 * The server calls us after it has changed a catalog's row, but before that can be seen.  Nothing
 * here may increment the command counter, which would show it.  To note too many rules costs time,
 * but neither writes nor locks them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_cast.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_ts_config.h"
#include "catalog/pg_ts_dict.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "storage/lmgr.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "commands/mentions.h"
#include "commands/reach.h"
#include "commands/values.h"
#include "commands/watch.h"
#include "common/cache.h"
#include "common/errors.h"
#include "compat.h"
#include "condition/dependency.h"

/* AlterDomainStmt.subtype */
#define ALTER_DOMAIN_ADD_CONSTRAINT 'C'
#define ALTER_DOMAIN_SET_NOT_NULL	'O'

typedef struct Description
{
	const ObjectAddress *object;
	const char			*text;
} Description;

/* Can a stored rule use an object of this kind?  It never uses a temporary one. */
static bool
may_be_used(const ObjectAddress *object)
{
	switch (object->classId)
	{
		case NamespaceRelationId:
			return !isAnyTempNamespace(object->objectId);
		case CollationRelationId:
		case OperatorRelationId:
		case ProcedureRelationId:
		case RelationRelationId:
		case TSConfigRelationId:
		case TSDictionaryRelationId:
		case TypeRelationId:
			return SearchSysCacheExists1(get_object_catcache_oid(object->classId),
										 ObjectIdGetDatum(object->objectId)) &&
				   !isAnyTempNamespace(get_object_namespace(object));
		default:
			return false;
	}
}

static void
parse_shape(void *arg)
{
	Dependent  *dependent = arg;
	const Rule *rule = dependent->rule;

	if (rule->action.function != NULL)
		dependent->function = action_find_function(rule->action.function);
	dependent->parsed = shape_read(rule->table, &rule->condition.shape);
}

/* The entry for a rule's signature, which is parsed when it is first met. */
static Dependent *
note_signature(SchemaChange *change, const Rule *rule)
{
	SignatureKey key = {rule->signature, rule->table};
	Dependent new = {.key = key, .rule = rule};
	Dependent	 *dependent;
	MemoryContext caller;

	if (change->by_signature == NULL)
		change->by_signature = create_hash_table("islist dependents", 16, sizeof(SignatureKey),
												 sizeof(Dependent), change->context);
	if ((dependent = hash_search(change->by_signature, &key, HASH_FIND, NULL)) != NULL)
		return dependent;

	/* We hold no lock on the table, so a rename may have committed since the rule was read. */
	if (attempt(parse_shape, &new) != NULL && (rule = rule_find_latest(rule->version.id)) != NULL &&
		rule->signature != key.signature)
		return note_signature(change, rule);

	caller = MemoryContextSwitchTo(change->context);
	if ((new.rule = rule_find_by_signature(&key, SnapshotSelf)) == NULL)
		new.parsed.expr = NULL;
	new.parsed = (ParsedShape){copyObject(new.parsed.expr), list_copy(new.parsed.types)};
	dependent = hash_search(change->by_signature, &key, HASH_ENTER, NULL);
	*dependent = new;
	if (new.rule != NULL)
		change->dependents = lappend(change->dependents, dependent);
	MemoryContextSwitchTo(caller);
	return dependent;
}

/* The Dependents for some rules.  Parsing leaves much behind, so each has a context of its own. */
static List *
note_signatures(SchemaChange *change, List *rules)
{
	List	 *dependents = NIL;
	ListCell *cell;

	foreach(cell, rules)
	{
		MemoryContext scratch =
			AllocSetContextCreate(CurrentMemoryContext, "islist shape", ALLOCSET_DEFAULT_SIZES);
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		Dependent	 *dependent = note_signature(change, lfirst(cell));

		MemoryContextSwitchTo(caller);
		MemoryContextDelete(scratch);
		if (dependent->rule != NULL)
			dependents = lappend(dependents, dependent);
	}
	return dependents;
}

/* The table of an index, or InvalidOid for any other object. */
static Oid
indexed_table(const ObjectAddress *object)
{
	return object->classId == RelationRelationId ? IndexGetRelation(object->objectId, true)
												 : InvalidOid;
}

/* An index is looked up by its table, whose OID lasts. */
static List *
note_users(SchemaChange *change, const ObjectAddress *object)
{
	ObjectAddress table = {RelationRelationId, indexed_table(object), 0};

	if (!catalog_is_complete())
		return NIL;
	return note_signatures(
		change, dependents_find(&change->search, OidIsValid(table.objectId) ? &table : object));
}

/* For a change to what is built in, whose users are not recorded. */
static void
watch_all(SchemaChange *change)
{
	if (catalog_is_complete())
		(void) note_signatures(change, rule_one_of_each_shape());
}

/* Wait for those who are making rules that use the object, and keep out others. */
static void
lock_out_creators(SchemaChange *change, const ObjectAddress *object)
{
	if (object->classId == RelationRelationId)
		return;
	LockDatabaseObject(object->classId, object->objectId, 0, ShareLock);
	change->search.ready = false;
}

/*
 * Note the rules that a change to an object reaches.  The label, if any, is the one value that
 * changes.  If it may break SQL actions too, note where to look for those.
 */
static void
watch(SchemaChange *change, const ObjectAddress *object, int changes, const char *label,
	  bool may_break_actions)
{
	ListCell *cell;
	ListCell *user;

	if (!may_be_used(object))
		return;
	if (object->objectId < FirstUnpinnedObjectId && object->classId != NamespaceRelationId)
	{
		watch_all(change);
		return;
	}

	lock_out_creators(change, object);
	foreach(cell, reach_of_change(object, changes))
	{
		const Reached *reached = lfirst(cell);

		foreach(user, note_users(change, &reached->object))
		{
			Dependent *dependent = lfirst(user);

			dependent->changes |= reached->changes;
			if (reached->changes & CHANGES_VALUES)
				values_save(dependent, label, change->context);
		}
		if (may_break_actions)
			mentions_note(change, &reached->object);
	}
}

/* The same text may come to stand for something other than this object. */
static void
watch_meaning(SchemaChange *change, Oid class_id, Oid object_id)
{
	watch(change, &(ObjectAddress){class_id, object_id, 0}, 0, NULL, false);
}

/* A relation is about to gain or lose a column, and so its row type a field. */
static void
watch_fields(SchemaChange *change, Oid relid)
{
	watch(change, &(ObjectAddress){TypeRelationId, get_rel_type_id(relid), 0}, CHANGES_VALUES, NULL,
		  false);
}

/* An object's row in its catalog, as the command has left it, or NULL. */
static HeapTuple
read_new_row(const ObjectAddress *object)
{
	Relation	catalog = table_open(object->classId, AccessShareLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple	tuple;

	ScanKeyInit(&key, get_object_attnum_oid(object->classId), BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object->objectId));
	scan = systable_beginscan(catalog, get_object_oid_index(object->classId), true, SnapshotSelf, 1,
							  &key);
	tuple = heap_copytuple(systable_getnext(scan));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return tuple;
}

/* The OIDs of the functions, or operators, that have a name in a schema. */
static List *
find_namesakes(bool operators, const NameData *name, Oid schema)
{
	CatCList *rows =
		SearchSysCacheList1(operators ? OPERNAMENSP : PROCNAMEARGSNSP, NameGetDatum(name));
	List *found = NIL;

	for (int i = 0; i < rows->n_members; i++)
	{
		const void *row = GETSTRUCT(&rows->members[i]->tuple);

		if (operators && ((const FormData_pg_operator *) row)->oprnamespace == schema)
			found = lappend_oid(found, ((const FormData_pg_operator *) row)->oid);
		else if (!operators && ((const FormData_pg_proc *) row)->pronamespace == schema)
			found = lappend_oid(found, ((const FormData_pg_proc *) row)->oid);
	}
	ReleaseSysCacheList(rows);
	return found;
}

/*
 * A function or an operator may take the place of another of its name, or make a call ambiguous.
 * So may a type, since f(x) can be a cast.
 */
static void
watch_namesakes(SchemaChange *change, const ObjectAddress *object)
{
	bool	  is_operator = object->classId == OperatorRelationId;
	List	 *namesakes;
	HeapTuple row;
	ListCell *cell;

	if ((!is_operator && object->classId != ProcedureRelationId &&
		 object->classId != TypeRelationId) ||
		(row = read_new_row(object)) == NULL)
		return;
	if (is_operator)
		namesakes = find_namesakes(true, &((Form_pg_operator) GETSTRUCT(row))->oprname,
								   ((Form_pg_operator) GETSTRUCT(row))->oprnamespace);
	else if (object->classId == ProcedureRelationId)
		namesakes = find_namesakes(false, &((Form_pg_proc) GETSTRUCT(row))->proname,
								   ((Form_pg_proc) GETSTRUCT(row))->pronamespace);
	else
		namesakes = find_namesakes(false, &((Form_pg_type) GETSTRUCT(row))->typname,
								   ((Form_pg_type) GETSTRUCT(row))->typnamespace);
	foreach(cell, namesakes)
		watch_meaning(change, is_operator ? OperatorRelationId : ProcedureRelationId,
					  lfirst_oid(cell));
}

/*
 * A cast bears on the shapes that have a value of its source type.  If that is built in, and the
 * cast is not implicit, they must name its target too.
 */
static void
watch_cast(SchemaChange *change, const ObjectAddress *object)
{
	HeapTuple	 row = read_new_row(object);
	Form_pg_cast cast;

	if (row == NULL)
		return;
	cast = (Form_pg_cast) GETSTRUCT(row);
	if (cast->castsource < FirstUnpinnedObjectId && cast->castcontext != COERCION_CODE_IMPLICIT)
		watch_meaning(change, TypeRelationId, cast->casttarget);
	else
		watch_meaning(change, TypeRelationId, cast->castsource);
}

/* This can fail for an object that is already gone in part. */
static void
try_to_describe(void *arg)
{
	Description *description = arg;

	description->text = getObjectDescription(description->object, false);
}

static const char *
describe(const SchemaChange *change, const ObjectAddress *object)
{
	Description description = {object, "an object"};

	(void) attempt(try_to_describe, &description);
	return MemoryContextStrdup(change->context, description.text);
}

/* A row comparison finds its meaning in an operator family. */
static void
watch_family_member(SchemaChange *change, const ObjectAddress *object)
{
	HeapTuple row = read_new_row(object);

	if (row != NULL && ((Form_pg_amop) GETSTRUCT(row))->amopmethod == BTREE_AM_OID)
		watch_meaning(change, OperatorRelationId, ((Form_pg_amop) GETSTRUCT(row))->amopopr);
}

static void
watch_dropped_object(SchemaChange *change, const ObjectAddress *object)
{
	const char *description = NULL;
	ListCell   *cell;

	foreach(cell, note_users(change, object))
	{
		Dependent *dependent = lfirst(cell);

		/* islist.dependency may have rows too many. */
		if (dependent->dropped == NULL &&
			((object->classId == ProcedureRelationId && object->objectId == dependent->function) ||
			 has_dependency(rule_dependencies(dependent->rule, &dependent->parsed), object)))
			dependent->dropped = description = description ? description : describe(change, object);
	}
	mentions_note(change, object);
}

void
watch_drop(SchemaChange *change, const ObjectAddress *object)
{
	MemoryContext caller;
	char		  kind;

	if (object->classId == CastRelationId)
		watch_cast(change, object);
	else if (object->classId == AccessMethodOperatorRelationId)
		watch_family_member(change, object);
	else if (!may_be_used(object))
		return;
	else
		watch_dropped_object(change, object);

	if (object->objectSubId > 0)
		watch_fields(change, object->objectId);
	if (change->dependents != NIL &&
		(change->dropped_aid == NULL || object->classId == CastRelationId))
		change->dropped_aid = describe(change, object);

	kind = object->classId == RelationRelationId && object->objectSubId == 0
			   ? get_rel_relkind(object->objectId)
			   : '\0';
	caller = MemoryContextSwitchTo(change->context);
	if (kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE)
		change->dropped_tables = lappend_oid(change->dropped_tables, object->objectId);
	MemoryContextSwitchTo(caller);
}

bool
has_subcommand(const Node *statement, AlterTableType type)
{
	ListCell *cell;

	foreach(cell, IsA(statement, AlterTableStmt) ? ((const AlterTableStmt *) statement)->cmds : NIL)
	{
		if (lfirst_node(AlterTableCmd, cell)->subtype == type)
			return true;
	}
	return false;
}

/* A row can be cast to the type of an ancestor.  Returns the row types that are losing some. */
static List *
watch_ancestry(SchemaChange *change, Oid relid)
{
	List	 *types = NIL;
	ListCell *cell;

	foreach(cell, find_all_inheritors(relid, NoLock, NULL))
	{
		types = lappend_oid(types, get_rel_type_id(lfirst_oid(cell)));
		(void) note_users(change, &(ObjectAddress){TypeRelationId, llast_oid(types), 0});
	}
	return types;
}

static bool
converts_row_out_of(Node *node, void *types)
{
	if (node != NULL && IsA(node, ConvertRowtypeExpr) &&
		list_member_oid(types,
						getBaseType(exprType((Node *) ((ConvertRowtypeExpr *) node)->arg))) &&
		!list_member_oid(types, exprType(node)))
		return true;
	return expression_tree_walker(node, converts_row_out_of, types);
}

/* DETACH CONCURRENTLY commits halfway, so must be refused at once.  Returns a rule in its way. */
const Rule *
watch_concurrent_detach(SchemaChange *change)
{
	const PartitionCmd *command;
	Oid					partition;
	List			   *types;
	ListCell		   *cell;

	if (!has_subcommand(change->statement, AT_DetachPartition))
		return NULL;
	command = castNode(
		PartitionCmd,
		linitial_node(AlterTableCmd, ((const AlterTableStmt *) change->statement)->cmds)->def);
	if (!command->concurrent ||
		!OidIsValid(partition = RangeVarGetRelid(command->name, NoLock, true)) ||
		!object_ownercheck(RelationRelationId, partition, GetUserId()))
		return NULL;

	types = watch_ancestry(change, partition);
	foreach(cell, change->dependents)
	{
		if (converts_row_out_of((Node *) ((Dependent *) lfirst(cell))->parsed.expr, types))
			return ((Dependent *) lfirst(cell))->rule;
	}
	return NULL;
}

static void
watch_table(SchemaChange *change, const ObjectAddress *object, bool created)
{
	const Node *statement = change->statement;
	bool		is_column = object->classId == RelationRelationId && object->objectSubId > 0;

	if (is_column && created && may_be_used(object))
	{
		watch_fields(change, object->objectId);
		mentions_note(change, object);
	}
	else if (is_column && (has_subcommand(statement, AT_AlterColumnType) ||
						   has_subcommand(statement, AT_SetExpression)))
		watch(change, object, CHANGES_TYPE, NULL, true);
	else if (!created && OidIsValid(indexed_table(object)))
		watch(change, object, 0, NULL, false); /* ADD CONSTRAINT ... USING INDEX renames it */
	else if (object->classId == InheritsRelationId
				 ? has_subcommand(statement, AT_DetachPartition) ||
					   has_subcommand(statement, AT_DetachPartitionFinalize) ||
					   has_subcommand(statement, AT_DropInherit)
				 : object->classId == RelationRelationId && (has_subcommand(statement, AT_DropOf) ||
															 has_subcommand(statement, AT_AddOf)))
		(void) watch_ancestry(change, object->objectId);
}

static void
watch_domain(SchemaChange *change, const AlterDomainStmt *statement)
{
	if (statement->subtype == ALTER_DOMAIN_ADD_CONSTRAINT ||
		statement->subtype == ALTER_DOMAIN_SET_NOT_NULL)
		watch(change,
			  &(ObjectAddress){TypeRelationId,
							   typenameTypeId(NULL, makeTypeNameFromNameList(statement->typeName)),
							   0},
			  CHANGES_CONSTRAINTS, NULL, false);
}

/* A trigger function is an action, whose results nobody keeps. */
static void
watch_function(SchemaChange *change, const ObjectAddress *object)
{
	if (may_be_used(object) && get_func_rettype(object->objectId) != TRIGGEROID)
		watch(change, object, CHANGES_RESULTS, NULL, false);
}

/* An object has been created or altered. */
void
watch_change(SchemaChange *change, const ObjectAddress *object, bool created)
{
	const Node *statement = change->statement;

	switch (nodeTag(statement))
	{
		case T_AlterObjectSchemaStmt:
		case T_RenameStmt:
			watch(change, object, 0, NULL, true);
			watch_namesakes(change, object);
			break;
		case T_AlterDomainStmt:
			watch_domain(change, (const AlterDomainStmt *) statement);
			break;
		case T_AlterEnumStmt:
			if (((const AlterEnumStmt *) statement)->oldVal != NULL)
				watch(change, object, CHANGES_VALUES, ((const AlterEnumStmt *) statement)->oldVal,
					  true);
			break;
		case T_AlterFunctionStmt:
			if (object->classId == ProcedureRelationId)
				watch_function(change, object);
			break;
		case T_AlterTSConfigurationStmt:
		case T_AlterTSDictionaryStmt:
			watch(change, object, CHANGES_RESULTS, NULL, false);
			break;
		case T_CreateCastStmt:
			if (object->classId == CastRelationId)
				watch_cast(change, object);
			break;
		case T_CreateFunctionStmt:
			if (object->classId == ProcedureRelationId)
				watch_function(change, object);
			watch_namesakes(change, object);
			break;
		case T_CreateDomainStmt:
		case T_CreateEnumStmt:
		case T_CreateRangeStmt:
		case T_DefineStmt:
			watch_namesakes(change, object);
			break;
		default:
			watch_table(change, object, created);
	}
}
