/*-------------------------------------------------------------------------
 *
 * harmless.c
 *	  Whether an INSERT runs nothing but the server's own code.
 *
 * Harmless code looks up no name, changes no setting, leaves nothing behind in the session and
 * does not read by the active snapshot.  So it needs its owner's role, but none of the rest of
 * identity_assume(), which costs several times what an insertion does.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteHandler.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/partcache.h"
#include "utils/rel.h"

#include "condition/expression.h"
#include "fire/harmless.h"

static bool
is_harmless_function(Oid function)
{
	return function == F_NEXTVAL || function == F_NOW || function == F_TRANSACTION_TIMESTAMP ||
		   function == F_STATEMENT_TIMESTAMP || function == F_CLOCK_TIMESTAMP ||
		   function == F_GEN_RANDOM_UUID;
}

static bool
is_harmless(void *expr)
{
	return expression_is_pure(expr, is_harmless_function);
}

static bool
find_harm(Node *node, void *arg)
{
	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_Query:
			return query_tree_walker((Query *) node, find_harm, arg, 0);
		case T_FromExpr:
		case T_InferenceElem:
		case T_List:
		case T_RangeTblRef:
		case T_TargetEntry:
			return expression_tree_walker(node, find_harm, arg);
		case T_OnConflictExpr:
			return find_harm((Node *) ((OnConflictExpr *) node)->onConflictSet, arg) ||
				   find_harm(((OnConflictExpr *) node)->onConflictWhere, arg);
		default:
			return !is_harmless(node);
	}
}

/* The rewriter must have put in the defaults. */
bool
query_is_harmless(Query *query)
{
	return !find_harm((Node *) query, NULL);
}

/* The planner checks a domain's constraints even where the statement gives it no value. */
static bool
columns_are_harmless(Relation table)
{
	TupleDesc columns = RelationGetDescr(table);

	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		if (get_typtype(column->atttypid) == TYPTYPE_DOMAIN ||
			(column->attgenerated && !is_harmless(build_column_default(table, i + 1))))
			return false;
	}
	for (int i = 0; columns->constr != NULL && i < columns->constr->num_check; i++)
	{
		if (!is_harmless(stringToNode(columns->constr->check[i].ccbin)))
			return false;
	}
	return true;
}

/* The server's operator classes for ranges, arrays and rows call the code of the types in them. */
static bool
is_harmless_key(Relation index, int key)
{
	Oid type = TupleDescAttr(RelationGetDescr(index), key)->atttypid;

	return index->rd_opfamily[key] < FirstGenbkiObjectId && !IsPolymorphicType(type) &&
		   (type < FirstGenbkiObjectId || type_is_enum(type));
}

static bool
indexes_are_harmless(Relation table)
{
	bool	  harmless = true;
	ListCell *cell;

	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(index); i++)
			harmless &= is_harmless_key(index, i);
		harmless &= is_harmless(RelationGetIndexExpressions(index)) &&
					is_harmless(RelationGetIndexPredicate(index));
		index_close(index, AccessShareLock);
	}
	return harmless;
}

/* Only the immediate check of a foreign key is, which takes its own role and snapshot. */
static bool
triggers_are_harmless(Relation table, bool updates)
{
	ListCell *cell;

	for (int i = 0; table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &table->trigdesc->triggers[i];

		if ((TRIGGER_FOR_INSERT(trigger->tgtype) ||
			 (updates && TRIGGER_FOR_UPDATE(trigger->tgtype))) &&
			(RI_FKey_trigger_type(trigger->tgfoid) != RI_TRIGGER_FK || trigger->tgdeferrable))
			return false;
	}
	foreach(cell, RelationGetFKeyList(table))
	{
		const ForeignKeyCacheInfo *key = lfirst(cell);

		for (int i = 0; i < key->nkeys; i++)
		{
			if (TupleDescAttr(RelationGetDescr(table), key->conkey[i] - 1)->atttypid >=
				FirstGenbkiObjectId)
				return false;
		}
	}
	return true;
}

static bool
partition_key_is_harmless(Relation table)
{
	PartitionKey key = RelationGetPartitionKey(table);

	for (int i = 0; key != NULL && i < key->partnatts; i++)
	{
		if (key->partopfamily[i] >= FirstGenbkiObjectId)
			return false;
	}
	return key == NULL || is_harmless(key->partexprs);
}

/* The table must be locked, and a heap or partitioned.  This does not look at its partitions. */
bool
table_is_harmless(Relation table, bool updates)
{
	return RelationGetRelid(table) >= FirstNormalObjectId &&
		   table->rd_rel->relpersistence != RELPERSISTENCE_TEMP && columns_are_harmless(table) &&
		   is_harmless(RelationGetPartitionQual(table)) && partition_key_is_harmless(table) &&
		   indexes_are_harmless(table) && triggers_are_harmless(table, updates);
}
