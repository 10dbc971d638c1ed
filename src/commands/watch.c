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
#include "catalog/pg_collation.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_ts_config.h"
#include "catalog/pg_ts_dict.h"
#include "catalog/pg_type.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "commands/ddl.h"
#include "common/errors.h"
#include "common/locks.h"
#include "compat.h"
#include "condition/expression.h"

/* Which shapes to look at. */
typedef struct Filter
{
	const char *name;  /* that they mention; NULL for those with constants of users' types */
	Oid			table; /* that they belong to, if valid */
} Filter;

typedef struct Capture
{
	Affected   *affected;
	const char *label;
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

/* Quoting changes only quotes and backslashes, so a name shows at least up to the first. */
static bool
may_mention(const char *text, const char *name)
{
	return text != NULL && strstr(text, pnstrdup(name, strcspn(name, "\"'\\"))) != NULL;
}

static bool
passes(const Rule *sample, const Filter *filter)
{
	ListCell *cell;

	if (OidIsValid(filter->table) && sample->table != filter->table)
		return false;
	foreach(cell, sample->condition.shape.types)
	{
		if (may_mention(lfirst(cell), filter->name ? filter->name : "."))
			return true;
	}
	return filter->name != NULL && (may_mention(sample->condition.shape.text, filter->name) ||
									may_mention(sample->action.function, filter->name));
}

/* Two commands that rewrote the same shape at once would each undo the other's part. */
static List *
find_samples(SchemaChange *change, const Filter *filter)
{
	List	 *found = NIL;
	ListCell *cell;

	if (!catalog_is_complete())
		return NIL;
	if (!change->has_samples)
		change->samples = rule_one_of_each_shape();
	change->has_samples = true;

	foreach(cell, change->samples)
	{
		if (passes(lfirst(cell), filter))
			found = lappend(found, lfirst(cell));
	}
	if (found == NIL || change->locked)
		return found;

	lock_acquire(LOCK_TO_REWRITE, InvalidOid, 0, true);
	AcceptInvalidationMessages();
	change->locked = true;
	change->has_samples = false;
	return find_samples(change, filter);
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
capture_mentions(SchemaChange *change, const ObjectAddress *object)
{
	Filter	  filter = {object_name(object), InvalidOid};
	List	 *samples = filter.name ? find_samples(change, &filter) : NIL;
	ListCell *cell;

	foreach(cell, samples)
		capture_shape(change, lfirst(cell));
	return samples != NIL;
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
	if (capture_mentions(change, object))
		(void) attempt(describe, dropped);
	if (object->objectSubId > 0)
		watch_values(change, get_rel_type_id(object->objectId), NULL);
}

void
watch_rename(SchemaChange *change, const ObjectAddress *object)
{
	if (object_name(object) == NULL)
		return;
	lock_out_creators(change, object->classId, object->objectId);
	capture_mentions(change, object);
}

/* These shapes are parsed afterwards, to see what they have come to mean. */
void
watch_redefinition(SchemaChange *change, const ObjectAddress *object)
{
	Filter filter = {object_name(object), object->objectSubId > 0 ? object->objectId : InvalidOid};
	ListCell *cell;

	if (filter.name == NULL)
		return;
	lock_out_creators(change, object->classId, object->objectId);
	change->redefined =
		add_dependency(change->redefined, object->classId, object->objectId, object->objectSubId);
	foreach(cell, find_samples(change, &filter))
		find_affected(change, lfirst(cell))->reparse = true;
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

static bool
has_label(const Rule *rule, const char *label)
{
	ListCell *cell;

	foreach(cell, rule->condition.constants)
	{
		if (label == NULL || may_mention(lfirst(cell), label))
			return true;
	}
	return false;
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
			has_label(rule, capture->label))
			affected->values = lappend(affected->values, read_values(rule, affected->parsed.types));
	}
	rule_scan_end(&scan);
	UnregisterSnapshot(latest);
}

static bool
contains_type(List *types, Oid type)
{
	ListCell *cell;

	foreach(cell, types)
	{
		if (list_member_oid(component_types(lfirst_oid(cell)), type))
			return true;
	}
	return false;
}

/* The values of a type, or those with one label, are about to be written differently. */
void
watch_values(SchemaChange *change, Oid type, const char *label)
{
	ListCell *cell;

	if (label != NULL)
		lock_out_creators(change, TypeRelationId, type);
	foreach(cell, OidIsValid(type) ? find_samples(change, &(Filter){NULL, InvalidOid}) : NIL)
	{
		Capture capture = {capture_shape(change, lfirst(cell)), label};

		if (capture.affected->values == NIL && contains_type(capture.affected->parsed.types, type))
			(void) attempt(read_all_values, &capture);
	}
}
