/*-------------------------------------------------------------------------
 *
 * insert.c
 *	  Running an INSERT for one firing after another, in an executor that is started once.
 *
 * The commonest action logs a row, and starting and ending an executor for it costs ten times
 * what the insertion does.  So we plan it as any statement, start it once, and rewind it for each
 * firing.  Every hook of the planner and the executor is called, and each firing is a command of
 * its own, with its own AFTER triggers.  plan.c says which statements can run so.  The plainest of
 * them can do with less than an executor (direct.c).
 *
 * A started executor is much like an open cursor.  It keeps its tables open, which would make DDL
 * on them fail, so all are ended before any utility statement.  It has a resource owner of its
 * own, so that it can outlive the subtransaction of a firing.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/heaptoast.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "commands/trigger.h"
#include "executor/executor.h"
#include "partitioning/partdesc.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "fire/direct.h"
#include "fire/harmless.h"
#include "fire/insert.h"

#define MAX_EXECUTIONS 16

/* After so many rows it pays to find out whether the partitions are harmless. */
#define MANY_ROWS 16

/* A started executor.  It lives in its own context. */
typedef struct Execution
{
	dlist_node		 link;
	Insert			*insert;
	MemoryContext	 context;
	ResourceOwner	 resources;
	SubTransactionId last_used;
	bool			 busy;	 /* are we inside it? */
	QueryDesc		*query;	 /* once it is started, it has either this */
	Direct			*direct; /* or this */
	PlanState		*source; /* of its rows */
	ResultRelInfo	*target;
	uint64			 rows;		  /* of all its runs */
	int				 npartitions; /* that are known to suit */
	int				 nharmless;	  /* of those */
	bool			 has_met_harm;
	bool			 is_harmless; /* wherever a row may go? */
	uint64			 schema;	  /* the generation in which it was started */
	SavedIdentity	 assumed; /* if its guc_level is set, the owner's settings are still in force */
	int				 nwaiting; /* in the insert's slots */
} Execution;

static dlist_head executions = DLIST_STATIC_INIT(executions); /* the newest first */
static Execution *current;									  /* that was run last */

static ProcessUtility_hook_type next_utility_hook;

/* All use of an executor lies between these two.  An error there leaves it to abandon_since(). */
static ResourceOwner
enter(Execution *execution)
{
	ResourceOwner caller = CurrentResourceOwner;

	Assert(!execution->busy);
	execution->busy = true;
	execution->last_used = GetCurrentSubTransactionId();
	CurrentResourceOwner = execution->resources;
	return caller;
}

static void
leave(Execution *execution, ResourceOwner caller)
{
	CurrentResourceOwner = caller;
	execution->busy = false;
}

static void
forget(Execution *execution)
{
	dlist_delete(&execution->link);
	execution->insert->execution = NULL;
	if (current == execution)
		current = NULL;
}

/*
 * Hand what an aborting subtransaction has used over to it, for it to release.  The locks stay,
 * since they may protect the rows of earlier firings.
 */
static void
abandon_since(SubXactEvent event, SubTransactionId aborted, SubTransactionId parent, void *arg)
{
	dlist_mutable_iter iter;

	if (event != SUBXACT_EVENT_ABORT_SUB)
		return;
	dlist_foreach_modify(iter, &executions)
	{
		Execution	 *execution = dlist_container(Execution, link, iter.cur);
		ResourceOwner caller = CurrentResourceOwner;

		if (execution->last_used < aborted)
			continue;
		forget(execution);
		CurrentResourceOwner = execution->resources;
		LockReassignCurrentOwner(NULL, 0);
		CurrentResourceOwner = caller;
		ResourceOwnerNewParent(execution->resources, CurTransactionResourceOwner);
		MemoryContextSetParent(execution->context, CurTransactionContext);
	}
}

static void
abandon_all(XactEvent event, void *arg)
{
	Assert(dlist_is_empty(&executions) || event == XACT_EVENT_ABORT);
	while (!dlist_is_empty(&executions))
		forget(dlist_head_element(Execution, link, &executions));
}

static void
end_before_utility(PlannedStmt *statement, const char *text, bool read_only_tree,
				   ProcessUtilityContext context, ParamListInfo parameters,
				   QueryEnvironment *environment, DestReceiver *dest, QueryCompletion *completion)
{
	inserts_end();
	(next_utility_hook ? next_utility_hook : standard_ProcessUtility)(
		statement, text, read_only_tree, context, parameters, environment, dest, completion);
}

static void
install_hooks(void)
{
	static bool installed;

	if (installed)
		return;
	RegisterXactCallback(abandon_all, NULL);
	RegisterSubXactCallback(abandon_since, NULL);
	next_utility_hook = ProcessUtility_hook;
	ProcessUtility_hook = end_before_utility;
	finish_pending_writes = inserts_flush;
	installed = true;
}

static void
write_waiting_rows(Execution *execution)
{
	EState			*estate = execution->source->state;
	MemoryContext	 caller = MemoryContextSwitchTo(GetPerTupleMemoryContext(estate));
	Relation		 table = execution->target->ri_RelationDesc;
	TupleTableSlot **rows = execution->insert->slots;

	if (execution->nwaiting == 1)
		simple_table_tuple_insert(table, rows[0]);
	else
		table_multi_insert(table, rows, execution->nwaiting, GetCurrentCommandId(true), 0, NULL);

	/* The last may be large. */
	ExecClearTuple(rows[execution->nwaiting - 1]);
	execution->nwaiting = 0;
	MemoryContextSwitchTo(caller);
	ResetPerTupleExprContext(estate);
}

/* Copy a row to the first slot in which none waits.  Returns its tuple. */
static HeapTuple
store_row(Execution *execution, TupleTableSlot *source)
{
	Insert			*insert = execution->insert;
	TupleTableSlot **row = &insert->slots[execution->nwaiting];
	MemoryContext	 caller = MemoryContextSwitchTo(insert->cache->context);
	HeapTuple		 tuple;

	if (unlikely(insert->columns == NULL))
		insert->columns = CreateTupleDescCopy(RelationGetDescr(execution->target->ri_RelationDesc));
	if (unlikely(*row == NULL))
		*row = MakeSingleTupleTableSlot(insert->columns, &TTSOpsHeapTuple);
	tuple = ExecCopySlotHeapTuple(source);
	ExecStoreHeapTuple(tuple, *row, true)->tts_tableOid = insert->table;
	MemoryContextSwitchTo(caller);
	return tuple;
}

/*
 * Put a row in a plain table.  A heap takes several at once much faster.  A row waits only if
 * nothing can refuse it later, so that an error names the right rule.
 */
static void
insert_row(Execution *execution, TupleTableSlot *source)
{
	ResultRelInfo  *target = execution->target;
	EState		   *estate = execution->source->state;
	HeapTuple		tuple = store_row(execution, source);
	TupleTableSlot *row = execution->insert->slots[execution->nwaiting];

	estate->es_processed++;
	if (execution->insert->rows_can_wait)
	{
		if (RelationGetDescr(target->ri_RelationDesc)->constr != NULL)
			ExecConstraints(target, row, estate);
		if (++execution->nwaiting == MAX_WAITING || tuple->t_len > TOAST_TUPLE_THRESHOLD ||
			HeapTupleHasExternal(tuple))
			write_waiting_rows(execution);
	}
	else
	{
		MemoryContext caller = MemoryContextSwitchTo(GetPerTupleMemoryContext(estate));

		ExecSimpleRelationInsert(target, estate, row);
		ExecClearTuple(row);
		MemoryContextSwitchTo(caller);
		ResetPerTupleExprContext(estate);
	}
}

/* Stands in for the ModifyTable node of a plain table. */
static TupleTableSlot *
insert_rows(PlanState *node)
{
	Execution	   *execution = current;
	TupleTableSlot *row;

	while (row = ExecProcNode(execution->source), !TupIsNull(row))
		insert_row(execution, row);
	return NULL;
}

/* Write the rows that wait, and put the settings back.  Only the current execution has either. */
void
inserts_flush(void)
{
	if (current == NULL || current->busy)
		return;
	if (current->nwaiting > 0)
	{
		ResourceOwner caller = enter(current);

		write_waiting_rows(current);
		leave(current, caller);
	}
	if (current->assumed.guc_level != 0)
		AtEOXact_GUC(false, current->assumed.guc_level);
	current->assumed.guc_level = 0;
}

static void
end_execution(Execution *execution)
{
	ResourceOwner resources = execution->resources;
	ResourceOwner caller = enter(execution);

	Assert(execution->nwaiting == 0);
	if (execution->direct != NULL)
		direct_close(execution->insert, execution->direct);
	else
	{
		execution->query->estate->es_processed = execution->rows;
		ExecutorFinish(execution->query);
		ExecutorEnd(execution->query);
		FreeQueryDesc(execution->query);
	}
	leave(execution, caller);

	forget(execution);
	MemoryContextDelete(execution->context);
	ResourceOwnerRelease(resources, RESOURCE_RELEASE_BEFORE_LOCKS, true, false);
	ResourceOwnerRelease(resources, RESOURCE_RELEASE_LOCKS, true, false);
	ResourceOwnerRelease(resources, RESOURCE_RELEASE_AFTER_LOCKS, true, false);
	ResourceOwnerDelete(resources);
}

/* End all but the newest few executors, and those that we are inside. */
static void
end_older(int to_keep)
{
	dlist_mutable_iter iter;

	inserts_flush();
	dlist_foreach_modify(iter, &executions)
	{
		Execution *execution = dlist_container(Execution, link, iter.cur);

		if (--to_keep < 0 && !execution->busy)
			end_execution(execution);
	}
}

void
inserts_end(void)
{
	end_older(0);
}

/* Would inserts_end do anything? */
bool
inserts_are_started(void)
{
	dlist_iter iter;

	dlist_foreach(iter, &executions)
	{
		if (!dlist_container(Execution, link, iter.cur)->busy)
			return true;
	}
	return false;
}

static Execution *
create_execution(Insert *insert, ResourceOwner statement)
{
	MemoryContext context =
		AllocSetContextCreate(TopTransactionContext, "islist insert", ALLOCSET_DEFAULT_SIZES);
	Execution *execution = MemoryContextAllocZero(context, sizeof(Execution));

	install_hooks();
	end_older(MAX_EXECUTIONS - 1);
	cache_hold(insert->cache, context);
	execution->insert = insert;
	execution->context = context;
	execution->is_harmless = insert->harmless && !insert->partitioned;
	execution->schema = schema_generation();
	execution->resources = ResourceOwnerCreate(statement, "islist insert");
	execution->last_used = GetCurrentSubTransactionId();
	dlist_push_head(&executions, &execution->link);
	return insert->execution = execution;
}

static void
start(Execution *execution, ParamListInfo parameters)
{
	MemoryContext caller = MemoryContextSwitchTo(execution->context);
	Insert		 *insert = execution->insert;
	QueryDesc	 *query;

	if ((execution->direct = direct_open(insert)) != NULL)
	{
		execution->source = execution->direct->source;
		execution->target = execution->direct->target;
	}
	else
	{
		query = CreateQueryDesc(insert->plan, insert->text, GetActiveSnapshot(), InvalidSnapshot,
								None_Receiver, makeParamList(0), NULL, 0);
		*query->params = *parameters;
		ExecutorStart(query, EXEC_FLAG_SKIP_TRIGGERS);
		if (insert->rows_can_wait)
			ExecSetExecProcNode(query->planstate, insert_rows);
		execution->query = query;
		execution->source = outerPlanState(query->planstate);
		execution->target = castNode(ModifyTableState, query->planstate)->resultRelInfo;
	}
	MemoryContextSwitchTo(caller);
}

static void
run_directly(Execution *execution)
{
	PlanState *source = execution->source;

	if (execution->direct->is_one_row)
	{
		insert_row(execution, ExecProject(source->ps_ProjInfo));
		ResetExprContext(source->ps_ExprContext);
	}
	else
	{
		ExecReScan(source);
		(void) insert_rows(NULL);
	}
}

static void
run_with_triggers(QueryDesc *query)
{
	ModifyTableState *node = castNode(ModifyTableState, query->planstate);
	Snapshot		  registered = query->estate->es_snapshot;

	ExecReScan(outerPlanState(node));
	node->mt_done = false;
	node->fireBSTriggers = true;
	query->estate->es_output_cid = GetCurrentCommandId(true);
	query->estate->es_snapshot = GetActiveSnapshot();
	AfterTriggerBeginQuery();
	ExecutorRun(query, ForwardScanDirection, 0);
	AfterTriggerEndQuery(query->estate);
	query->estate->es_snapshot = registered;
}

/* Run it once, under the active snapshot. */
static void
execute(Execution *execution, ParamListInfo parameters)
{
	ResourceOwner caller = enter(execution);
	MemoryContext context;
	EState		 *estate;

	current = execution;
	if (unlikely(execution->source == NULL))
		start(execution, parameters);

	estate = execution->source->state;
	context = MemoryContextSwitchTo(estate->es_query_cxt);
	*estate->es_param_list_info = *parameters;
	estate->es_processed = 0;
	if (execution->direct != NULL)
		run_directly(execution);
	else
		run_with_triggers(execution->query);
	execution->rows += estate->es_processed;
	MemoryContextSwitchTo(context);
	leave(execution, caller);
}

/* Look at the partitions that rows have gone to since the last time. */
static bool
new_partitions_suit(Execution *execution)
{
	const List *partitions = execution->query->estate->es_tuple_routing_result_relations;

	while (execution->npartitions < list_length(partitions))
	{
		const ResultRelInfo *partition = list_nth(partitions, execution->npartitions++);

		if (!table_suits_many_firings(partition->ri_RelationDesc))
			return false;
	}
	return true;
}

/* Have rows gone to each of the table's partitions? */
static bool
has_met_all_partitions(const Execution *execution)
{
	const EState *estate = execution->query->estate;
	PartitionDesc all = PartitionDirectoryLookup(estate->es_partition_directory,
												 execution->target->ri_RelationDesc);

	return all->nparts == list_length(estate->es_tuple_routing_result_relations) &&
		   memchr(all->is_leaf, false, all->nparts) == NULL;
}

/* Has it run nothing but the server's own code so far? */
static bool
has_been_harmless(Execution *execution)
{
	const List *partitions = execution->query->estate->es_tuple_routing_result_relations;

	if (!execution->insert->harmless || execution->rows < MANY_ROWS)
		return false;
	while (!execution->has_met_harm && execution->nharmless < list_length(partitions))
	{
		const ResultRelInfo *partition = list_nth(partitions, execution->nharmless++);

		execution->has_met_harm =
			!table_is_harmless(partition->ri_RelationDesc, execution->insert->updates);
		execution->is_harmless = !execution->has_met_harm &&
								 execution->nharmless == list_length(partitions) &&
								 has_met_all_partitions(execution);
	}
	return !execution->has_met_harm;
}

/*
 * Run it with all of its owner's identity, and a new snapshot.  We cannot know beforehand that a
 * row will go to a harmless partition.  But if it did, no setting has changed, and the search_path,
 * which is most of the cost, can stay for the next firing.  The role never does.
 */
static void
execute_as(Execution *execution, const Identity *owner, ParamListInfo parameters, bool may_linger)
{
	SavedIdentity assumed = execution->assumed;
	SavedIdentity saved = assumed;

	execution->assumed.guc_level = 0;
	if (assumed.guc_level == 0)
	{
		identity_assume(owner, &saved);
		GetUserIdAndSecContext(&assumed.role, &assumed.security_context);
		assumed.guc_level = saved.guc_level;
	}
	else
	{
		GetUserIdAndSecContext(&saved.role, &saved.security_context);
		SetUserIdAndSecContext(assumed.role, assumed.security_context);
	}
	PushCopiedSnapshot(GetTransactionSnapshot());
	UpdateActiveSnapshotCommandId();
	execute(execution, parameters);
	PopActiveSnapshot();

	if (!new_partitions_suit(execution))
		end_execution(execution);
	else if (has_been_harmless(execution) && may_linger && !execution->is_harmless)
	{
		Assert(execution == current);
		execution->assumed = assumed;
		saved.guc_level = 0;
	}
	identity_restore(&saved);
}

/*
 * Run the statement as its owner, with parameters that are fetched by a hook.  Returns false if SPI
 * must do it this time: if we are inside this very executor, or the plan is no longer sure to hold.
 */
bool
insert_run(Insert *insert, const Identity *owner, ParamListInfo parameters, ResourceOwner statement)
{
	Execution	 *execution = insert->execution;
	SavedIdentity saved;

	Assert(parameters->paramFetch != NULL);
	if (execution != NULL && (execution->busy || XactReadOnly))
		return false;

	/* A plan does not depend on the partitions, but an executor does. */
	if (execution != NULL && insert->partitioned && execution->schema != schema_generation())
	{
		inserts_flush();
		end_execution(execution);
		execution = NULL;
	}
	if (execution == NULL)
	{
		LockRelationOid(insert->table, RowExclusiveLock);
		if (cache_is_stale(insert->cache))
			return false;
		execution = create_execution(insert, statement);
	}
	if (execution != current)
		inserts_flush();

	if (!insert->rows_can_wait)
		CommandCounterIncrement();
	if (execution->is_harmless)
	{
		identity_assume_role(owner->role, &saved);
		execute(execution, parameters);
		identity_restore(&saved);
	}
	else /* Settings cannot outlast the subtransaction of a firing. */
		execute_as(execution, owner, parameters, CurrentResourceOwner == statement);
	return true;
}
