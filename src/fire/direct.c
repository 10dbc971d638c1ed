/*-------------------------------------------------------------------------
 *
 * direct.c
 *	  Doing without an executor's start and end, where nobody could tell.
 *
 * For a statement of one row they cost more than all the rest of a firing.  A harmless INSERT into
 * a plain table needs little of them: the node that computes its rows, and the table's constraints
 * and indexes.  Those hold no resources but the relations, so they can last as long as the plan.
 *
 * That will not do if a library hooks the executor, as it must see each statement start and end.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "compat.h"
#include "fire/direct.h"

static bool
executor_has_hooks(void)
{
	return ExecutorStart_hook || ExecutorRun_hook || ExecutorFinish_hook || ExecutorEnd_hook;
}

/* It starts out open, and is all in its executor state's context. */
static Direct *
create_direct(const Insert *insert)
{
	ModifyTable	 *plan = castNode(ModifyTable, insert->plan->planTree);
	EState		 *estate = CreateExecutorState();
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);
	Direct		 *direct = palloc0(sizeof(Direct));

	estate->es_plannedstmt = insert->plan;
	estate->es_param_list_info = makeParamList(0);
	init_range_table(estate, insert->plan);
	direct->context = estate->es_query_cxt;
	direct->source = ExecInitNode(outerPlan(plan), estate, 0);
	direct->is_one_row = IsA(direct->source, ResultState) && direct->source->qual == NULL &&
						 ((ResultState *) direct->source)->resconstantqual == NULL;
	direct->target = makeNode(ResultRelInfo);
	InitResultRelInfo(direct->target, table_open(insert->table, NoLock),
					  linitial_int(plan->resultRelations), NULL, 0);
	ExecOpenIndices(direct->target, false);
	for (int i = 0; i < direct->target->ri_NumIndices; i++)
		direct->indexes = lappend_oid(direct->indexes,
									  RelationGetRelid(direct->target->ri_IndexRelationDescs[i]));
	MemoryContextSwitchTo(caller);
	return direct;
}

/*
 * Returns NULL if the statement needs an executor.  Its table must be locked, its plan not stale,
 * and its owner the current role.
 *
 * Until it is closed, the result belongs to the current memory context and resource owner.  So an
 * error, which may leave it half set up, also does away with it.
 */
Direct *
direct_open(Insert *insert)
{
	Direct	 *direct = insert->direct;
	ListCell *cell;

	if (!insert->can_be_direct || executor_has_hooks() || XactReadOnly)
		return NULL;
	check_plan_permissions(insert->plan);
	if (direct == NULL)
		return create_direct(insert);

	insert->direct = NULL;
	MemoryContextSetParent(direct->context, CurrentMemoryContext);
	direct->target->ri_RelationDesc = table_open(insert->table, NoLock);
	foreach(cell, direct->indexes)
		direct->target->ri_IndexRelationDescs[foreach_current_index(cell)] =
			index_open(lfirst_oid(cell), RowExclusiveLock);
	return direct;
}

static void
delete_direct(void *arg)
{
	Insert *insert = arg;

	if (insert->direct != NULL)
		MemoryContextDelete(insert->direct->context);
}

/* Keep it for the next statement.  Like a saved plan, it does not count toward the cache's size. */
void
direct_close(Insert *insert, Direct *direct)
{
	for (int i = 0; i < direct->target->ri_NumIndices; i++)
		index_close(direct->target->ri_IndexRelationDescs[i], RowExclusiveLock);
	table_close(direct->target->ri_RelationDesc, NoLock);

	if (insert->on_delete.func == NULL)
	{
		insert->on_delete = (MemoryContextCallback){.func = delete_direct, .arg = insert};
		MemoryContextRegisterResetCallback(insert->cache->context, &insert->on_delete);
	}
	MemoryContextSetParent(direct->context, CacheMemoryContext);
	insert->direct = direct;
}
