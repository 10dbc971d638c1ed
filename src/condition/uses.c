/*-------------------------------------------------------------------------
 *
 * uses.c
 *	  Telling a cache what the expressions and plans in it use.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_attribute.h"
#include "nodes/nodeFuncs.h"
#include "nodes/plannodes.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "condition/dependency.h"
#include "condition/expression.h"
#include "condition/uses.h"

static void
use_type(Cache *cache, Oid type)
{
	ListCell *cell;

	if (type < FirstUnpinnedObjectId)
		return;
	cache_uses_type_support(cache);
	foreach(cell, component_types(type))
	{
		cache_uses_row(cache, TYPEOID,
					   GetSysCacheHashValue1(TYPEOID, ObjectIdGetDatum(lfirst_oid(cell))));
		if (OidIsValid(get_typ_typrelid(lfirst_oid(cell))))
			cache_uses_relation(cache, get_typ_typrelid(lfirst_oid(cell)));
	}
}

static bool
use_function(Oid function, void *cache)
{
	cache_uses_row(cache, PROCOID, GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(function)));
	return false;
}

static bool
use_nodes(Node *node, void *cache)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, use_nodes, cache, 0);
	if (IsA(node, Var) || IsA(node, Const) || is_value_node(node))
		use_type(cache, exprType(node));
	(void) check_functions_in_node(node, use_function, cache);
	return expression_tree_walker(node, use_nodes, cache);
}

/* The functions and types in an expression or a query, or in a list of them. */
void
cache_uses_tree(Cache *cache, void *tree)
{
	(void) use_nodes(tree, cache);
}

/* The relations and PlanInvalItems on which the server says that a plan depends. */
void
cache_uses_plan(Cache *cache, List *relations, List *items)
{
	ListCell *cell;

	foreach(cell, relations)
		cache_uses_relation(cache, lfirst_oid(cell));
	foreach(cell, items)
		cache_uses_row(cache, lfirst_node(PlanInvalItem, cell)->cacheId,
					   lfirst_node(PlanInvalItem, cell)->hashValue);
}

/* The types of the columns of the cache's own table, which need not be locked. */
void
cache_uses_columns(Cache *cache)
{
	HeapTuple column;

	for (AttrNumber number = 1;
		 (column = SearchSysCacheCopy2(ATTNUM, ObjectIdGetDatum((Oid) cache->key.relid),
									   Int16GetDatum(number))) != NULL;
		 number++)
	{
		use_type(cache, ((Form_pg_attribute) GETSTRUCT(column))->atttypid);
		heap_freetuple(column);
	}
}
