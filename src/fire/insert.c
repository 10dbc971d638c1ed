/*-------------------------------------------------------------------------
 *
 * insert.c
 *	  Running a plain INSERT ... VALUES without the executor's set-up.
 *
 * The commonest action logs a row, and starting and ending an executor for it costs ten times
 * what the insertion does.  We insert as logical replication does, with state that is kept.
 * That is done only where nothing could tell the difference: into an ordinary table without
 * triggers, rules or row security, where all that is computed is the server's own code, and no
 * other library has a say (see hooks.c).  So the owner's role is needed, but not the search_path,
 * and no setting can change.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/heaptoast.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "storage/lmgr.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "common/cache.h"
#include "compat.h"
#include "condition/expression.h"
#include "fire/hooks.h"
#include "fire/insert.h"

/* The relations in "result" are valid only while it is open. */
struct DirectInsert
{
	uint64		   generation; /* in which it was found fit */
	Oid			   table;
	List		  *indexes;
	EState		  *estate;
	ResultRelInfo *result;
	TupleDesc	   columns;
	ExprState	 **values; /* for each column; NULL for a null */
};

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
is_plain_insert(const Query *query)
{
	return query->commandType == CMD_INSERT && query->jointree->fromlist == NIL &&
		   query->jointree->quals == NULL && query->cteList == NIL && query->onConflict == NULL &&
		   query->returningList == NIL && query->withCheckOptions == NIL && !query->hasSubLinks &&
		   !query->hasTargetSRFs && list_length(query->rtable) == 1;
}

static bool
is_plain_table(Relation table)
{
	const TupleConstr *constraints = RelationGetDescr(table)->constr;

	if (table->rd_rel->relkind != RELKIND_RELATION ||
		table->rd_tableam != GetHeapamTableAmRoutine() || table->rd_rel->relispartition ||
		table->rd_rel->relrowsecurity || table->rd_rules != NULL || table->trigdesc != NULL ||
		RelationGetRelid(table) < FirstNormalObjectId ||
		table->rd_rel->relpersistence == RELPERSISTENCE_TEMP ||
		pg_class_aclcheck(RelationGetRelid(table), GetUserId(), ACL_INSERT) != ACLCHECK_OK)
		return false;
	if (constraints == NULL)
		return true;

	for (int i = 0; i < constraints->num_check; i++)
	{
		if (!is_harmless(stringToNode(constraints->check[i].ccbin)))
			return false;
	}
	return !constraints->has_generated_stored && !has_virtual_columns(constraints);
}

/* Other access methods keep state that does not outlast a statement. */
static bool
is_plain_index(Relation index)
{
	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(index); i++)
	{
		if (index->rd_opfamily[i] >= FirstGenbkiObjectId)
			return false;
	}
	return (index->rd_rel->relam == BTREE_AM_OID || index->rd_rel->relam == HASH_AM_OID) &&
		   !index->rd_index->indisexclusion && is_harmless(RelationGetIndexExpressions(index)) &&
		   is_harmless(RelationGetIndexPredicate(index));
}

/* The rewriter has put in the defaults.  The planner would check a domain's missing value. */
static bool
prepare_values(DirectInsert *insert, const Query *query, TupleDesc columns)
{
	ListCell *cell;

	insert->values = palloc0(sizeof(ExprState *) * columns->natts);
	foreach(cell, query->targetList)
	{
		const TargetEntry *target = lfirst(cell);

		if (target->resjunk || !is_harmless(target->expr))
			return false;
		insert->values[target->resno - 1] = ExecInitExpr(expression_planner(target->expr), NULL);
	}
	for (int i = 0; i < columns->natts; i++)
	{
		if (insert->values[i] == NULL &&
			get_typtype(TupleDescAttr(columns, i)->atttypid) == TYPTYPE_DOMAIN)
			return false;
	}
	return true;
}

static void
close_relations(DirectInsert *insert)
{
	for (int i = 0; i < insert->result->ri_NumIndices; i++)
		index_close(insert->result->ri_IndexRelationDescs[i], RowExclusiveLock);
	table_close(insert->result->ri_RelationDesc, NoLock);
}

/* For a rewritten query, as its owner, in a context that is kept.  NULL if it is not fit. */
DirectInsert *
direct_insert_prepare(Query *query)
{
	DirectInsert *insert = palloc0(sizeof(DirectInsert));
	Relation	  table;
	bool		  fit;

	if (!is_plain_insert(query))
		return NULL;
	insert->generation = schema_generation();
	insert->table = linitial_node(RangeTblEntry, query->rtable)->relid;
	table = table_open(insert->table, RowExclusiveLock);
	if (!is_plain_table(table) || !prepare_values(insert, query, RelationGetDescr(table)))
	{
		table_close(table, NoLock);
		return NULL;
	}

	insert->estate = CreateExecutorState();
	insert->columns = CreateTupleDescCopy(RelationGetDescr(table));
	insert->result = makeNode(ResultRelInfo);
	InitResultRelInfo(insert->result, table, 0, NULL, 0);
	ExecOpenIndices(insert->result, false);
	fit = true;
	for (int i = 0; i < insert->result->ri_NumIndices; i++)
	{
		insert->indexes = lappend_oid(insert->indexes,
									  RelationGetRelid(insert->result->ri_IndexRelationDescs[i]));
		fit &= is_plain_index(insert->result->ri_IndexRelationDescs[i]);
	}
	close_relations(insert);
	return fit ? insert : NULL;
}

static bool
open_relations(DirectInsert *insert)
{
	ResultRelInfo *result = insert->result;

	LockRelationOid(insert->table, RowExclusiveLock);
	for (int i = 0; i < result->ri_NumIndices && insert->generation == schema_generation(); i++)
		LockRelationOid(list_nth_oid(insert->indexes, i), RowExclusiveLock);
	if (insert->generation != schema_generation())
		return false;

	result->ri_RelationDesc = table_open(insert->table, NoLock);
	for (int i = 0; i < result->ri_NumIndices; i++)
		result->ri_IndexRelationDescs[i] = index_open(list_nth_oid(insert->indexes, i), NoLock);
	return true;
}

/*
 * Closes any other.  Returns false if the statement must go through the executor: for NULL, if the
 * schema has changed since it was found fit, or if the executor or a hook might do something else.
 */
bool
inserter_open(Inserter *inserter, DirectInsert *insert)
{
	if (XactReadOnly || !hooks_only_observe())
		insert = NULL;
	if (inserter->open && inserter->insert == insert)
		return true;
	inserter_close(inserter);
	if (insert == NULL || !open_relations(insert))
		return false;

	if (inserter->insert != insert)
	{
		MemoryContextReset(inserter->context);
		memset(inserter->rows, 0, sizeof(inserter->rows));
		inserter->insert = insert;
	}
	return inserter->open = true;
}

static void
flush(Inserter *inserter)
{
	DirectInsert *insert = inserter->insert;
	MemoryContext caller = MemoryContextSwitchTo(GetPerTupleMemoryContext(insert->estate));

	if (inserter->count == 1)
		simple_table_tuple_insert(insert->result->ri_RelationDesc, inserter->rows[0]);
	else
		table_multi_insert(insert->result->ri_RelationDesc, inserter->rows, inserter->count,
						   GetCurrentCommandId(true), 0, NULL);
	inserter->count = 0;
	MemoryContextSwitchTo(caller);
	ResetPerTupleExprContext(insert->estate);
}

static TupleTableSlot *
next_row(Inserter *inserter)
{
	TupleTableSlot **row = &inserter->rows[inserter->count];

	if (unlikely(*row == NULL))
	{
		MemoryContext caller = MemoryContextSwitchTo(inserter->context);

		*row = MakeSingleTupleTableSlot(inserter->insert->columns, &TTSOpsHeapTuple);
		MemoryContextSwitchTo(caller);
	}
	return ExecClearTuple(*row);
}

/*
 * A row waits for others only if it cannot be refused later, by an index or for its size, so
 * that an error names the right rule.
 */
void
inserter_add(Inserter *inserter, ParamListInfo parameters)
{
	DirectInsert   *insert = inserter->insert;
	ExprContext	   *econtext = GetPerTupleExprContext(insert->estate);
	TupleTableSlot *row = next_row(inserter);
	MemoryContext	caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);

	econtext->ecxt_param_list_info = parameters;
	for (int i = 0; i < insert->columns->natts; i++)
	{
		row->tts_isnull[i] = true;
		if (insert->values[i] != NULL)
			row->tts_values[i] = ExecEvalExpr(insert->values[i], econtext, &row->tts_isnull[i]);
	}
	ExecStoreVirtualTuple(row);

	if (insert->indexes != NIL)
		ExecSimpleRelationInsert(insert->result, insert->estate, row);
	else
	{
		HeapTuple tuple;

		if (RelationGetDescr(insert->result->ri_RelationDesc)->constr != NULL)
			ExecConstraints(insert->result, row, insert->estate);
		tuple = ExecFetchSlotHeapTuple(row, true, NULL);
		if (++inserter->count == MAX_INSERT_BATCH || tuple->t_len > TOAST_TUPLE_THRESHOLD ||
			HeapTupleHasExternal(tuple))
			flush(inserter);
	}
	MemoryContextSwitchTo(caller);
	ResetExprContext(econtext);
}

void
inserter_close(Inserter *inserter)
{
	if (!inserter->open)
		return;
	if (inserter->count > 0)
		flush(inserter);
	close_relations(inserter->insert);
	inserter->open = false;
}
