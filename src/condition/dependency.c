/*-------------------------------------------------------------------------
 *
 * dependency.c
 *	  The objects that an expression uses.
 *
 * The server finds these only to record them in pg_depend, which has no place for a rule.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/index.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_class.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_ts_config.h"
#include "catalog/pg_ts_dict.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "condition/dependency.h"
#include "condition/expression.h"

typedef struct Collection
{
	Oid	  table;
	List *addresses;
} Collection;

/* The catalog in which a value of a type such as regclass names a row, if any. */
Oid
class_named_by_type(Oid type)
{
	switch (type)
	{
		case REGCLASSOID:
			return RelationRelationId;
		case REGCOLLATIONOID:
			return CollationRelationId;
		case REGCONFIGOID:
			return TSConfigRelationId;
		case REGDICTIONARYOID:
			return TSDictionaryRelationId;
		case REGNAMESPACEOID:
			return NamespaceRelationId;
		case REGOPERATOROID:
		case REGOPEROID:
			return OperatorRelationId;
		case REGPROCEDUREOID:
		case REGPROCOID:
			return ProcedureRelationId;
		case REGROLEOID:
			return AuthIdRelationId;
		case REGTYPEOID:
			return TypeRelationId;
		default:
			return InvalidOid;
	}
}

bool
has_dependency(List *addresses, const ObjectAddress *object)
{
	ListCell *cell;

	foreach(cell, addresses)
	{
		const ObjectAddress *other = lfirst(cell);

		if (other->objectId == object->objectId && other->classId == object->classId &&
			other->objectSubId == object->objectSubId)
			return true;
	}
	return false;
}

/* Add an ObjectAddress to a list, unless it is there or is built in. */
List *
add_dependency(List *addresses, Oid class_id, Oid object_id, int sub_id)
{
	ObjectAddress object = {class_id, object_id, sub_id};

	if ((object_id < FirstUnpinnedObjectId && class_id != AuthIdRelationId &&
		 class_id != NamespaceRelationId) ||
		has_dependency(addresses, &object))
		return addresses;
	return lappend(addresses, memcpy(palloc(sizeof(object)), &object, sizeof(object)));
}

static List *
add_components(List *types, Oid type)
{
	char kind;

	check_stack_depth();
	if (!OidIsValid(type) || list_member_oid(types, type))
		return types;
	types = lappend_oid(types, type);

	kind = get_typtype(type);
	if (kind == TYPTYPE_DOMAIN)
		return add_components(types, getBaseType(type));
	if (kind == TYPTYPE_RANGE)
		return add_components(types, get_range_subtype(type));
	if (kind == TYPTYPE_MULTIRANGE)
		return add_components(types, get_multirange_range(type));
	if (kind == TYPTYPE_COMPOSITE)
	{
		TupleDesc fields = lookup_rowtype_tupdesc_copy(type, -1);

		for (int i = 0; i < fields->natts; i++)
			types = add_components(types, TupleDescAttr(fields, i)->atttypid);
		return types;
	}
	return add_components(types, get_element_type(type));
}

/* The OIDs of a type and of all types whose values its own may contain. */
List *
component_types(Oid type)
{
	return add_components(NIL, type);
}

static void
note(Collection *found, Oid class_id, Oid object_id, int sub_id)
{
	found->addresses = add_dependency(found->addresses, class_id, object_id, sub_id);
}

static bool
exists(int cache, Oid object_id)
{
	return SearchSysCacheExists1(cache, ObjectIdGetDatum(object_id));
}

/*
 * The text of a regprocedure or a regoperator names types too.  An index is noted along with its
 * table, since REINDEX CONCURRENTLY gives it another OID.
 */
static void
note_constant(Collection *found, const Const *constant)
{
	Oid	 class_id = class_named_by_type(constant->consttype);
	Oid	 id = DatumGetObjectId(constant->constvalue);
	Oid	 operands[2];
	Oid *types = operands;
	int	 ntypes = 0;

	if (!OidIsValid(class_id) || constant->constisnull)
		return;
	note(found, class_id, id, 0);

	if (constant->consttype == REGCLASSOID)
		note(found, RelationRelationId, IndexGetRelation(id, true), 0);
	else if (constant->consttype == REGPROCEDUREOID && exists(PROCOID, id))
		(void) get_func_signature(id, &types, &ntypes);
	else if (constant->consttype == REGOPERATOROID && exists(OPEROID, id))
	{
		op_input_types(id, &operands[0], &operands[1]);
		ntypes = lengthof(operands);
	}
	for (int i = 0; i < ntypes; i++)
		note(found, TypeRelationId, types[i], 0);
}

static void
note_operator(Collection *found, Oid opno)
{
	note(found, OperatorRelationId, opno, 0);
	if (opno >= FirstUnpinnedObjectId)
		note(found, ProcedureRelationId, get_opcode(opno), 0);
}

static bool
collect(Node *node, void *arg)
{
	Collection *found = arg;
	ListCell   *cell;

	if (node == NULL)
		return false;
	if (!IsA(node, List) && !IsA(node, CaseWhen))
		note(found, TypeRelationId, exprType(node), 0);

	switch (nodeTag(node))
	{
		case T_Var:
			note(found, RelationRelationId, found->table, ((Var *) node)->varattno);
			break;
		case T_Const:
			note_constant(found, (Const *) node);
			break;
		case T_FuncExpr:
			note(found, ProcedureRelationId, ((FuncExpr *) node)->funcid, 0);
			break;
		case T_OpExpr:
		case T_DistinctExpr:
		case T_NullIfExpr:
			note_operator(found, ((OpExpr *) node)->opno);
			break;
		case T_ScalarArrayOpExpr:
			note_operator(found, ((ScalarArrayOpExpr *) node)->opno);
			break;
		case T_RowCompareExpr:
			foreach(cell, ((RowCompareExpr *) node)->opnos)
				note_operator(found, lfirst_oid(cell));
			break;
		case T_CollateExpr:
			note(found, CollationRelationId, ((CollateExpr *) node)->collOid, 0);
			break;
		case T_FieldSelect:
			note(found, RelationRelationId,
				 get_typ_typrelid(getBaseType(exprType((Node *) ((FieldSelect *) node)->arg))),
				 ((FieldSelect *) node)->fieldnum);
			break;
		default:
			break;
	}
	return expression_tree_walker(node, collect, arg);
}

/* The ObjectAddresses of all that it names or calls, and of the types of all its parts. */
List *
expression_dependencies(Expr *expr, Oid table)
{
	Collection found = {table, NIL};

	collect((Node *) expr, &found);
	return found.addresses;
}
