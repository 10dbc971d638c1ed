/*-------------------------------------------------------------------------
 *
 * plan.c
 *	  Planning an INSERT so that one executor can run it for many firings.
 *
 * A plan that cannot be rewound is left to SPI.  So is one that an extension has made its own, as
 * TimescaleDB and Citus do.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "parser/parsetree.h"
#include "tcop/tcopprot.h"
#include "utils/rel.h"

#include "catalog/objects.h"
#include "compat.h"
#include "condition/uses.h"
#include "fire/harmless.h"
#include "fire/plan.h"

/* Is it an INSERT that names no other relation, as one through a view or a rewrite rule would? */
static Oid
sole_table(const Query *query)
{
	Oid		  table = InvalidOid;
	ListCell *cell;

	if (query->commandType != CMD_INSERT || query->cteList != NIL || query->hasSubLinks)
		return InvalidOid;
	foreach(cell, query->rtable)
	{
		const RangeTblEntry *entry = lfirst(cell);

		if (entry->rtekind == RTE_RELATION && OidIsValid(table) && entry->relid != table)
			return InvalidOid;
		if (entry->rtekind == RTE_RELATION)
			table = entry->relid;
	}
	return table;
}

/*
 * Rewrite rules and row security go by settings.  Transition tables and the state of our own
 * trigger are for one statement.  Another access method may tie its state to the subtransaction.
 */
bool
table_suits_many_firings(Relation table)
{
	const TriggerDesc *triggers = table->trigdesc;

	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		const Trigger *trigger = &triggers->triggers[i];

		if (trigger->tgoldtable || trigger->tgnewtable || trigger->tgfoid == catalog_get().fire)
			return false;
	}
	return (table->rd_tableam == GetHeapamTableAmRoutine() ||
			table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE) &&
		   table->rd_rules == NULL && !table->rd_rel->relrowsecurity;
}

/* Other nodes keep results from one scan to the next, unaware that our parameters have changed. */
static bool
can_rewind(const PlannedStmt *plan)
{
	const Plan *source = outerPlan(plan->planTree);

	return IsA(plan->planTree, ModifyTable) && plan->subplans == NIL &&
		   (IsA(source, Result) || IsA(source, ValuesScan)) && outerPlan(source) == NULL;
}

/* A hook of the planner may have sent the rows elsewhere. */
static Oid
planned_table(const PlannedStmt *plan)
{
	return rt_fetch(linitial_int(castNode(ModifyTable, plan->planTree)->resultRelations),
					plan->rtable)
		->relid;
}

/*
 * Is there nothing to do for a row but to check it, and to put it in the heap and in B-trees?
 * Other indexes keep state that is good for one statement.
 */
static bool
is_plain_table(Relation table)
{
	const TupleConstr *constraints = RelationGetDescr(table)->constr;
	bool			   plain = table->trigdesc == NULL && !table->rd_rel->relispartition &&
				 (constraints == NULL ||
				  !(constraints->has_generated_stored || has_virtual_columns(constraints)));
	ListCell *cell;

	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		plain &= index->rd_rel->relam == BTREE_AM_OID;
		index_close(index, AccessShareLock);
	}
	return plain;
}

/*
 * Plan a rewritten query, which is used up, as its owner.  Its table must be locked.  Returns NULL
 * if it is not for us.
 */
Insert *
insert_prepare(Cache *cache, Query *query, const char *text)
{
	Insert		  insert = {.cache = cache, .table = sole_table(query)};
	MemoryContext caller;
	Relation	  table;
	Insert		 *result;
	bool		  suits;

	if (!OidIsValid(insert.table))
		return NULL;
	table = table_open(insert.table, NoLock);
	suits = table_suits_many_firings(table);
	insert.updates = query->onConflict && query->onConflict->action == ONCONFLICT_UPDATE;
	insert.partitioned = table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE;
	insert.harmless = suits && query_is_harmless(query) && table_is_harmless(table, insert.updates);
	insert.can_be_direct = insert.harmless && !insert.partitioned && query->onConflict == NULL &&
						   query->returningList == NIL && is_plain_table(table);
	insert.rows_can_wait = insert.can_be_direct && RelationGetIndexList(table) == NIL;
	table_close(table, NoLock);
	if (!suits || !can_rewind(insert.plan = pg_plan_query(query, text, 0, NULL)) ||
		planned_table(insert.plan) != insert.table)
		return NULL;

	cache_uses_plan(cache, insert.plan->relationOids, insert.plan->invalItems);
	caller = MemoryContextSwitchTo(cache->context);
	insert.plan = copyObject(insert.plan);
	insert.text = pstrdup(text);
	result = memcpy(palloc(sizeof(Insert)), &insert, sizeof(Insert));
	MemoryContextSwitchTo(caller);
	return result;
}
