/*-------------------------------------------------------------------------
 *
 * reach.c
 *	  The objects that a change to another one reaches.
 *
 * Only what a shape uses directly is recorded.  The rest of the way is in pg_depend, which we
 * follow upward: from a schema to what is in it, from an enum to the arrays and rows that hold it,
 * from a function to the functions and domains that call it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_ts_config.h"
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "commands/change.h"
#include "commands/reach.h"
#include "common/cache.h"
#include "compat.h"

typedef struct Reach
{
	HTAB *seen;
	List *objects; /* of Reached, in the order that they were met */
} Reach;

static void
add(Reach *reach, Oid class_id, Oid object_id, int sub_id, int changes)
{
	Reached	 key = {{class_id, object_id, sub_id}, changes};
	bool	 found;
	Reached *reached;

	if (!OidIsValid(object_id))
		return;
	reached = hash_search(reach->seen, &key, HASH_ENTER, &found);
	if (!found)
		reach->objects = lappend(reach->objects, reached);
}

static Oid
domain_of_constraint(Oid constraint)
{
	return GetSysCacheOid1(CONSTROID, Anum_pg_constraint_contypid, ObjectIdGetDatum(constraint));
}

/* Pass a change on to an object that depends on the changed one, if it is affected. */
static void
pass_on(Reach *reach, const Reached *from, const FormData_pg_depend *to)
{
	int	 changes = from->changes;
	bool reached;

	if (from->object.classId == NamespaceRelationId)
		reached = true;
	else if (!(changes & CHANGES_RESULTS))
		reached = to->classid == TypeRelationId ||
				  (changes != 0 && from->object.classId == TypeRelationId &&
				   to->classid == RelationRelationId && to->objsubid > 0);
	else
		reached = to->classid == ProcedureRelationId || to->classid == OperatorRelationId ||
				  to->classid == TSConfigRelationId;

	if (reached)
		add(reach, to->classid, to->objid, to->objsubid, changes);
	else if ((changes & CHANGES_RESULTS) && to->classid == ConstraintRelationId)
		add(reach, TypeRelationId, domain_of_constraint(to->objid), 0, CHANGES_CONSTRAINTS);
}

static void
add_dependents(Reach *reach, Relation depend, const Reached *from)
{
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple	tuple;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(from->object.classId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(from->object.objectId));
	scan = systable_beginscan(depend, DependReferenceIndexId, true, NULL, 2, keys);
	while ((tuple = systable_getnext(scan)) != NULL)
		pass_on(reach, from, (Form_pg_depend) GETSTRUCT(tuple));
	systable_endscan(scan);
}

/* A list of Reached, which begins with the object itself.  No changes means a new name. */
List *
reach_of_change(const ObjectAddress *object, int changes)
{
	Reach reach = {.seen = create_hash_table("islist reach", 16, sizeof(Reached), sizeof(Reached),
											 CurrentMemoryContext)};
	Relation  depend = table_open(DependRelationId, AccessShareLock);
	ListCell *cell;

	add(&reach, object->classId, object->objectId, object->objectSubId, changes);

	/* The list grows as we go. */
	foreach(cell, reach.objects)
	{
		const Reached *from = lfirst(cell);
		Oid			   id = from->object.objectId;

		CHECK_FOR_INTERRUPTS();
		if (from->object.classId != RelationRelationId)
			add_dependents(&reach, depend, from);
		else if (from->object.objectSubId == 0 || from->changes != 0)
			add(&reach, TypeRelationId, get_rel_type_id(id), 0, from->changes);
	}
	table_close(depend, AccessShareLock);
	return reach.objects;
}
