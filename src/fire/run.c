/*-------------------------------------------------------------------------
 *
 * run.c
 *	  Running actions as their owners.
 *
 * Rules with the same owner and statement share one plan, and so do INSERTs that differ only in
 * their literals.  Plans last until something that they use changes, or there are too many.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "pgstat.h"
#include "tcop/dest.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/plancache.h"
#include "utils/syscache.h"

#include "catalog/names.h"
#include "catalog/timescale.h"
#include "common/cache.h"
#include "common/errors.h"
#include "condition/uses.h"
#include "fire/insert.h"
#include "fire/literals.h"
#include "fire/parameters.h"
#include "fire/run.h"

/* Saved plans live outside our cache's context, so its size does not count them. */
#define MAX_PLANS 128

typedef struct PreparedAction
{
	uint64	   id;
	SPIPlanPtr plan;
	Insert	  *insert; /* if it can run that way too */
} PreparedAction;

/* An INSERT for all actions of one shape that agree with the first in the rest. */
typedef struct SharedInsert
{
	Identity	 owner;
	Oid			 source;
	ActionShape *shape;
	Insert		*insert;
} SharedInsert;

typedef struct Plans
{
	Cache				  cache;
	HTAB				 *actions;
	MemoryContextCallback on_delete;
	List				 *saved;
	List				 *shared_inserts;
} Plans;

/* A trigger function, with what it keeps from one call to the next. */
typedef struct Callee
{
	Oid		 owner;
	FmgrInfo function;
} Callee;

struct Runner
{
	MemoryContext	context;
	MemoryContext	holder; /* of the plans */
	Plans		   *plans;
	PreparedAction *latest;
	ResourceOwner	resources; /* the statement's */
	List		   *callees;
	Firing			firing;
	ParamListInfo	parameters;
};

static const CacheKind plans_kind = {"actions", sizeof(Plans), CACHE_UNTIL_USED_CHANGES};

static void
free_plans(void *arg)
{
	ListCell *cell;

	foreach(cell, ((Plans *) arg)->saved)
		SPI_freeplan(lfirst(cell));
}

static void
acquire_plans(Runner *runner)
{
	Plans *plans;

	runner->plans = NULL;
	runner->latest = NULL;
	MemoryContextReset(runner->holder);
	plans = cache_acquire(&plans_kind, runner->firing.part->table, runner->holder);
	if (plans->actions == NULL)
	{
		plans->actions = create_hash_table("islist actions", 8, sizeof(uint64),
										   sizeof(PreparedAction), plans->cache.context);
		plans->on_delete = (MemoryContextCallback){.func = free_plans, .arg = plans};
		MemoryContextRegisterResetCallback(plans->cache.context, &plans->on_delete);
	}
	runner->plans = plans;
}

/* Must be called outside the subtransaction of any firing. */
Runner *
runner_create(TableSearch *part, MemoryContext context)
{
	MemoryContext caller = MemoryContextSwitchTo(context);
	Runner		 *runner = palloc0(sizeof(Runner));

	runner->context = context;
	runner->holder = AllocSetContextCreate(context, "islist plans", ALLOCSET_SMALL_SIZES);
	runner->resources = CurrentResourceOwner;
	runner->firing.part = part;
	runner->firing.context = AllocSetContextCreate(context, "islist firing", ALLOCSET_SMALL_SIZES);
	runner->parameters = parameters_create(&runner->firing);
	MemoryContextSwitchTo(caller);
	return runner;
}

static void
share_insert(Plans *plans, const RuleAction *action, Query *query)
{
	const char	 *text = action->action.statement;
	SharedInsert  shared = {.owner = action->owner, .source = action->source};
	MemoryContext caller;

	if ((shared.shape = action_shape_create(&query, text, plans->cache.context)) == NULL ||
		(shared.insert = insert_prepare(&plans->cache, query, text)) == NULL)
		return;
	caller = MemoryContextSwitchTo(plans->cache.context);
	shared.owner.search_path = pstrdup(shared.owner.search_path);
	plans->shared_inserts =
		lappend(plans->shared_inserts, memcpy(palloc(sizeof(shared)), &shared, sizeof(shared)));
	MemoryContextSwitchTo(caller);
}

static void
prepare_statement(Plans *plans, const RuleAction *action, PreparedAction *prepared)
{
	ActionScope		 *scope = MemoryContextAlloc(plans->cache.context, sizeof(ActionScope));
	SPIPrepareOptions options = {.parserSetup = parameters_set_up_parser, .parserSetupArg = scope};
	SavedIdentity	  saved;
	List			 *sources;
	CachedPlanSource *source;
	List			 *queries;

	*scope = (ActionScope){(Oid) plans->cache.key.relid, action->source};
	identity_assume(&action->owner, &saved);
	SPI_connect();
	prepared->plan = SPI_prepare_extended(action->action.statement, &options);
	if (prepared->plan == NULL)
		elog(ERROR, "could not prepare an action: %s", SPI_result_code_string(SPI_result));
	sources = SPI_plan_get_plan_sources(prepared->plan);
	if (list_length(sources) != 1)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("an action must be a single statement"));

	source = linitial(sources);
	queries = source->query_list;
	cache_uses_tree(&plans->cache, queries);
	cache_uses_plan(&plans->cache, source->relationOids, source->invalItems);
	cache_uses_relation(&plans->cache, action->source);
	cache_uses_relation(&plans->cache, timescale_invalidation_proxy());
	if (list_length(queries) == 1)
		prepared->insert = insert_prepare(&plans->cache, copyObject(linitial_node(Query, queries)),
										  action->action.statement);
	if (prepared->insert != NULL)
		share_insert(plans, action, copyObject(linitial_node(Query, queries)));

	MemoryContextSwitchTo(plans->cache.context);
	plans->saved = lappend(plans->saved, prepared->plan);
	SPI_keepplan(prepared->plan);
	SPI_finish();
	identity_restore(&saved);
}

/* NULL if this very action has not been prepared. */
static PreparedAction *
find_statement(Runner *runner, const RuleAction *action)
{
	if (unlikely(runner->plans == NULL || cache_is_stale(&runner->plans->cache)))
		acquire_plans(runner);
	if (unlikely(runner->latest == NULL || runner->latest->id != action->id))
		runner->latest = hash_search(runner->plans->actions, &action->id, HASH_FIND, NULL);
	return runner->latest;
}

static PreparedAction *
add_statement(Runner *runner, const RuleAction *action)
{
	PreparedAction prepared = {action->id, NULL, NULL};

	if (list_length(runner->plans->saved) >= MAX_PLANS || cache_is_full(&runner->plans->cache))
	{
		cache_retire(&runner->plans->cache);
		acquire_plans(runner);
	}
	prepare_statement(runner->plans, action, &prepared);
	runner->latest = hash_search(runner->plans->actions, &action->id, HASH_ENTER, NULL);
	*runner->latest = prepared;
	return runner->latest;
}

/* Returns false if no other action's plan can run this one. */
static bool
run_by_shape(Runner *runner, const RuleAction *action)
{
	const char *text = action->action.statement;
	ListCell   *cell;

	foreach(cell, runner->plans->shared_inserts)
	{
		const SharedInsert *shared = lfirst(cell);
		ParamListInfo		parameters;

		if (shared->owner.role == action->owner.role && shared->source == action->source &&
			strcmp(shared->owner.search_path, action->owner.search_path) == 0 &&
			(parameters = action_shape_bind(shared->shape, text, runner->parameters)) != NULL)
			return insert_run(shared->insert, &action->owner, parameters, runner->resources);
	}
	return false;
}

static void
run_statement(Runner *runner, const RuleAction *action)
{
	PreparedAction	 *prepared = find_statement(runner, action);
	SPIExecuteOptions options = {.params = runner->parameters, .dest = None_Receiver};
	SavedIdentity	  saved;
	int				  status;

	if (prepared == NULL && run_by_shape(runner, action))
		return;
	if (prepared == NULL)
		prepared = add_statement(runner, action);
	if (prepared->insert != NULL &&
		insert_run(prepared->insert, &action->owner, runner->parameters, runner->resources))
		return;

	identity_assume(&action->owner, &saved);
	SPI_connect();
	status = SPI_execute_plan_extended(prepared->plan, &options);
	if (status < 0)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("could not run an action: %s", SPI_result_code_string(status)));
	SPI_finish();
	identity_restore(&saved);
}

static FmgrInfo *
find_function(Runner *runner, const RuleAction *action)
{
	Oid			  function = action->function;
	MemoryContext caller;
	Callee		 *callee;
	ListCell	 *cell;

	if (!SearchSysCacheExists1(PROCOID, ObjectIdGetDatum(function)))
		function = action_find_function(action->action.function);
	foreach(cell, runner->callees)
	{
		callee = lfirst(cell);
		if (callee->function.fn_oid == function && callee->owner == action->owner.role)
			return &callee->function;
	}

	if (!OidIsValid(function) || get_func_rettype(function) != TRIGGEROID)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("trigger function %s() does not exist", action->action.function));

	caller = MemoryContextSwitchTo(runner->context);
	callee = palloc(sizeof(Callee));
	callee->owner = action->owner.role;
	fmgr_info(function, &callee->function);
	runner->callees = lappend(runner->callees, callee);
	MemoryContextSwitchTo(caller);
	return &callee->function;
}

/* The function is told of a trigger like ours, but with the rule's name and arguments. */
static void
run_function(Runner *runner, const RuleAction *action, const TriggerData *event)
{
	LOCAL_FCINFO(call, 0);
	FmgrInfo				*function = find_function(runner, action);
	TriggerData				 data = *event;
	Trigger					 trigger = *event->tg_trigger;
	PgStat_FunctionCallUsage usage;
	SavedIdentity			 saved;

	trigger.tgname = pstrdup(runner->firing.part->match->name);
	trigger.tgfoid = function->fn_oid;
	trigger.tgnargs = (int16) list_length(action->action.arguments);
	trigger.tgargs = palloc(sizeof(char *) * trigger.tgnargs);
	for (int i = 0; i < trigger.tgnargs; i++)
		trigger.tgargs[i] = pstrdup(list_nth(action->action.arguments, i));
	data.tg_trigger = &trigger;

	identity_assume(&action->owner, &saved);
	InitFunctionCallInfoData(*call, function, 0, InvalidOid, (Node *) &data, NULL);
	pgstat_init_function_usage(call, &usage);
	(void) FunctionCallInvoke(call);
	pgstat_end_function_usage(&usage, true);
	identity_restore(&saved);
}

/* Run the action of the part's current match, which must have one. */
void
runner_fire(Runner *runner, TriggerData *trigger)
{
	Firing			*firing = &runner->firing;
	const Match		*match = firing->part->match;
	MemoryContext	 caller = MemoryContextSwitchTo(firing->context);
	RuleErrorContext context;

	push_rule_context(&context, "action", match->name, firing->part->table);
	MemoryContextReset(firing->context);
	parameters_reset(firing);
	if (match->action->action.statement != NULL)
		run_statement(runner, match->action);
	else
		run_function(runner, match->action, trigger);
	pop_error_context(&context);

	MemoryContextSwitchTo(caller);
}
