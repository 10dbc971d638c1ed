/*-------------------------------------------------------------------------
 *
 * watch.c
 *	  Noting the rules that a schema change may affect, while the old schema can still be seen.
 *
 * Nothing here may increment the command counter, which would show the new one.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_cast.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_ts_config.h"
#include "catalog/pg_ts_dict.h"
#include "catalog/pg_type.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/names.h"
#include "catalog/objects.h"
#include "catalog/read.h"
#include "commands/follow.h"
#include "commands/watch.h"
#include "common/errors.h"
#include "compat.h"
#include "condition/dependency.h"

/* Finding and reading the constants that contain a type. */
typedef struct Capture
{
	const Rule *sample;
	Oid			type;
	const char *label;
	bool		contained;
	Affected   *affected;
} Capture;

/* The name by which a shape would mention an object, or NULL if it would not. */
static char *
object_name(const ObjectAddress *object)
{
	Oid		  id = object->objectId;
	HeapTuple tuple;
	char	 *name;
	bool	  isnull;

	switch (object->classId)
	{
		case RelationRelationId:
			return object->objectSubId > 0 ? get_attname(id, (AttrNumber) object->objectSubId, true)
										   : get_rel_name(id);
		case TypeRelationId:
			if (OidIsValid(get_element_type(id)))
				id = get_element_type(id);
			break;
		case CastRelationId:
			return "::";
		case CollationRelationId:
		case NamespaceRelationId:
		case OperatorRelationId:
		case ProcedureRelationId:
		case TSConfigRelationId:
		case TSDictionaryRelationId:
			break;
		default:
			return NULL;
	}

	tuple = SearchSysCache1(get_object_catcache_oid(object->classId), ObjectIdGetDatum(id));
	if (!HeapTupleIsValid(tuple))
		return NULL;
	name = pstrdup(
		NameStr(*DatumGetName(SysCacheGetAttr(get_object_catcache_oid(object->classId), tuple,
											  get_object_attnum_name(object->classId), &isnull))));
	ReleaseSysCache(tuple);
	return name;
}

static bool
is_name_character(char c)
{
	return isalnum((unsigned char) c) || c == '_' || IS_HIGHBIT_SET(c);
}

/* Quoting changes only quotes and backslashes, so a name shows at least up to the first. */
static bool
may_mention(const char *text, const char *name)
{
	size_t		length = strcspn(name, "\"'\\");
	char	   *start = pnstrdup(name, length);
	const char *at = text;

	if (text == NULL || length == 0)
		return text != NULL;
	for (; (at = strstr(at, start)) != NULL; at++)
	{
		if (!(at > text && is_name_character(at[-1]) && is_name_character(at[0])) &&
			!(is_name_character(at[length - 1]) && is_name_character(at[length])))
			break;
	}
	pfree(start);
	return at != NULL;
}

static bool
any_may_mention(List *texts, const char *name)
{
	ListCell *cell;

	foreach(cell, texts)
	{
		if (may_mention(lfirst(cell), name))
			return true;
	}
	return false;
}

static bool
shape_may_mention(const Rule *sample, const char *name)
{
	return may_mention(sample->condition.shape.text, name) ||
		   any_may_mention(sample->condition.shape.types, name) ||
		   may_mention(sample->action.function, name);
}

static List *
get_samples(SchemaChange *change)
{
	if (!catalog_is_complete())
		return NIL;
	if (!change->has_samples)
		change->samples = rule_one_of_each_shape();
	change->has_samples = true;
	return change->samples;
}

static Affected *
find_affected(SchemaChange *change, const Rule *sample)
{
	Affected *affected;
	ListCell *cell;

	foreach(cell, change->affected)
	{
		affected = lfirst(cell);
		if (affected->sample->table == sample->table &&
			affected->sample->signature == sample->signature)
			return affected;
	}
	affected = palloc0(sizeof(Affected));
	affected->sample = sample;
	change->affected = lappend(change->affected, affected);
	return affected;
}

static void
parse_shape(void *arg)
{
	Affected *affected = arg;
	Relation  table = table_open(affected->sample->table, AccessShareLock);

	if (affected->sample->action.function != NULL)
		affected->function = action_find_function(affected->sample->action.function);
	affected->parsed = shape_parse(table, &affected->sample->condition.shape);
	affected->dependencies =
		add_dependency(expression_dependencies(affected->parsed.expr, RelationGetRelid(table)),
					   ProcedureRelationId, affected->function, 0);
	table_close(table, AccessShareLock);
}

/* A shape that does not parse was broken before, or its table is being dropped. */
static Affected *
capture_shape(SchemaChange *change, const Rule *sample)
{
	Affected *affected = find_affected(change, sample);

	if (affected->parsed.expr == NULL)
		(void) attempt(parse_shape, affected);
	return affected;
}

/* Returns whether there were any. */
static bool
capture_mentions(SchemaChange *change, const char *name)
{
	bool	  found = false;
	ListCell *cell;

	foreach(cell, get_samples(change))
	{
		if (shape_may_mention(lfirst(cell), name))
			found = capture_shape(change, lfirst(cell)) != NULL;
	}
	return found;
}

/* Wait for those who are making rules that use the object, and keep out others. */
static void
lock_out_creators(SchemaChange *change, Oid class_id, Oid object_id)
{
	if (class_id == RelationRelationId)
		return;
	LockDatabaseObject(class_id, object_id, 0, ShareLock);
	change->has_samples = false;
}

/* This can fail for an object that is already gone in part. */
static void
describe(void *arg)
{
	DroppedObject *dropped = arg;

	dropped->description = getObjectDescription(&dropped->address, false);
}

void
watch_drop(SchemaChange *change, const ObjectAddress *object)
{
	DroppedObject *dropped;
	bool		   is_table = false;

	if (object_name(object) == NULL)
		return;
	if (object->classId == RelationRelationId && object->objectSubId == 0)
	{
		char kind = get_rel_relkind(object->objectId);

		if (get_rel_persistence(object->objectId) == RELPERSISTENCE_TEMP ||
			kind == RELKIND_TOASTVALUE)
			return;
		is_table = kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE;
	}

	dropped = palloc(sizeof(DroppedObject));
	*dropped = (DroppedObject){*object, object_name(object), is_table};
	change->dropped = lappend(change->dropped, dropped);
	if (capture_mentions(change, dropped->description))
		(void) attempt(describe, dropped);
	if (object->objectSubId > 0)
		watch_fields(change, object->objectId);
}

void
watch_rename(SchemaChange *change, const ObjectAddress *object)
{
	if (object_name(object) == NULL)
		return;
	lock_out_creators(change, object->classId, object->objectId);
	capture_mentions(change, object_name(object));
	if (object->classId == ProcedureRelationId && IsA(change->statement, RenameStmt))
		watch_name(change, ((const RenameStmt *) change->statement)->newname);
}

/* A new function or operator could take the place of another in a shape's text. */
void
watch_name(SchemaChange *change, const char *name)
{
	capture_mentions(change, name);
}

static bool
contains_type(Oid type, Oid part)
{
	return OidIsValid(part) && list_member_oid(component_types(type), part);
}

static bool
uses_row_type(const Affected *affected, Oid relid)
{
	ListCell *cell;

	foreach(cell, affected->dependencies)
	{
		const ObjectAddress *used = lfirst(cell);

		if (used->classId == TypeRelationId ? contains_type(used->objectId, get_rel_type_id(relid))
											: used->classId == RelationRelationId &&
												  used->objectId == relid && used->objectSubId == 0)
			return true;
	}
	return false;
}

/* A column is also a field of a row type, which any name with a schema may lead to. */
void
watch_redefinition(SchemaChange *change, const ObjectAddress *object)
{
	const char *name = object_name(object);
	bool		is_column = object->objectSubId > 0;
	ListCell   *cell;

	if (name == NULL)
		return;
	lock_out_creators(change, object->classId, object->objectId);
	foreach(cell, get_samples(change))
	{
		const Rule *sample = lfirst(cell);
		Affected   *affected;

		if (!shape_may_mention(sample, name) && !(is_column && shape_may_mention(sample, ".")))
			continue;
		affected = capture_shape(change, sample);
		if (affected->parsed.expr == NULL)
			affected->reparse |= is_column && sample->table == object->objectId;
		else
			affected->reparse |=
				(object->objectId != affected->function &&
				 first_used(affected, list_make1(unconstify(ObjectAddress *, object))) != NULL) ||
				(is_column && uses_row_type(affected, object->objectId));
	}
}

static RuleValues *
read_values(const Rule *rule, List *types)
{
	RuleValues *values = palloc(offsetof(RuleValues, values) + sizeof(Datum) * list_length(types));
	SavedIdentity saved;

	values->id = rule->version.id;
	values->revision = rule->revision;
	identity_assume_canonical(rule->owner.role, &saved);
	for (int i = 0; i < list_length(types); i++)
	{
		Oid input;
		Oid io_param;

		getTypeInputInfo(list_nth_oid(types, i), &input, &io_param);
		values->values[i] =
			OidInputFunctionCall(input, list_nth(rule->condition.constants, i), io_param, -1);
	}
	identity_restore(&saved);
	return values;
}

static void
read_all_values(void *arg)
{
	const Capture *capture = arg;
	Affected	  *affected = capture->affected;
	Snapshot	   latest = RegisterSnapshot(GetLatestSnapshot());
	RuleScan	   scan;

	rule_scan_by_signature(&scan, affected->sample->table, affected->sample->signature, latest);
	while (rule_scan_next(&scan))
	{
		const Rule *rule = rule_scan_read(&scan);

		if (list_length(rule->condition.constants) == list_length(affected->parsed.types) &&
			(capture->label == NULL || any_may_mention(rule->condition.constants, capture->label)))
			affected->values = lappend(affected->values, read_values(rule, affected->parsed.types));
	}
	rule_scan_end(&scan);
	UnregisterSnapshot(latest);
}

static void
test_types(void *arg)
{
	Capture		 *capture = arg;
	SavedIdentity saved;
	ListCell	 *cell;

	identity_assume_canonical(BOOTSTRAP_SUPERUSERID, &saved);
	foreach(cell, capture->sample->condition.shape.types)
		capture->contained |= contains_type(shape_parse_type(lfirst(cell)), capture->type);
	identity_restore(&saved);
}

/* The values of a type, or those with one label, are about to be written differently. */
void
watch_values(SchemaChange *change, Oid type, const char *label)
{
	ListCell *cell;

	if (label != NULL)
		lock_out_creators(change, TypeRelationId, type);
	foreach(cell, get_samples(change))
	{
		Capture capture = {.sample = lfirst(cell), .type = type, .label = label};

		if (!any_may_mention(capture.sample->condition.shape.types, ".") ||
			attempt(test_types, &capture) != NULL || !capture.contained)
			continue;
		capture.affected = capture_shape(change, capture.sample);
		if (capture.affected->values == NIL)
			(void) attempt(read_all_values, &capture);
	}
}

/* A relation's row type is about to gain or lose a field, which shows in ROW() too. */
void
watch_fields(SchemaChange *change, Oid relid)
{
	if (get_rel_persistence(relid) == RELPERSISTENCE_TEMP || !OidIsValid(get_rel_type_id(relid)))
		return;
	capture_mentions(change, get_rel_name(relid));
	watch_values(change, get_rel_type_id(relid), NULL);
}
