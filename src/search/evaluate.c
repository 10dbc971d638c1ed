/*-------------------------------------------------------------------------
 *
 * evaluate.c
 *	  Computing terms and rechecking conditions.  The lock must not be held.
 *
 * Pure expressions are compiled once for the backend.  Others may call back into us, and keep
 * state that is good for one statement, so each search compiles its own, as their owner.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/xact.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/citus.h"
#include "catalog/names.h"
#include "common/errors.h"
#include "condition/parse.h"
#include "condition/uses.h"
#include "search/evaluate.h"
#include "store/routes.h"

/* "column op value", to be called without the executor. */
typedef struct SimpleTest
{
	FmgrInfo   function;
	Oid		   collation;
	AttrNumber column;
	bool	   old;
	int		   value;
	bool	   commuted;
} SimpleTest;

typedef struct Trial
{
	Search	  *search;
	LocalCode *code;
	Side	   side;
	Datum	   value;
	bool	   isnull;
} Trial;

/* The result moves when another is asked for. */
CodeState *
code_state(Search *search, const LocalCode *code)
{
	if (unlikely(code->number >= search->ncodes))
	{
		int		   count = Max(code->number + 1, search->ncodes * 2);
		CodeState *codes = MemoryContextAllocZero(search->scope, sizeof(CodeState) * count);

		if (search->codes != NULL)
		{
			memcpy(codes, search->codes, sizeof(CodeState) * search->ncodes);
			pfree(search->codes);
		}
		search->codes = codes;
		search->ncodes = count;
	}
	return &search->codes[code->number];
}

static Expr *
code_expr(Search *search, LocalCode *code)
{
	if (code->expr == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(search->local->cache.context);
		Expr		 *expr = stringToNode(code->tree);

		cache_uses_tree(&search->local->cache, expr);
		code->expr = expr;
		MemoryContextSwitchTo(caller);
		search->has_grown = true;
	}
	return code->expr;
}

static bool
check_function(Oid function, void *arg)
{
	if (!SearchSysCacheExists1(PROCOID, ObjectIdGetDatum(function)))
		report_outdated_rule();
	if (IsInParallelMode() &&
		(func_parallel(function) == PROPARALLEL_UNSAFE ||
		 (func_parallel(function) == PROPARALLEL_RESTRICTED && IsParallelWorker())))
		ereport(ERROR, errcode(ERRCODE_INVALID_TRANSACTION_STATE),
				errmsg("cannot call function %s from a rule during a parallel operation",
					   get_func_name(function)),
				errhint("Mark the function PARALLEL SAFE if it is, or set "
						"max_parallel_workers_per_gather to 0."));
	return false;
}

/* A WHEN clause is tested before its trigger is entered, and may ask how deep it is. */
static Node *
adapt_calls(Node *node, void *search)
{
	if (node == NULL)
		return NULL;
	check_functions_in_node(node, check_function, NULL);
	if (IsA(node, FuncExpr) && ((FuncExpr *) node)->funcid == F_PG_TRIGGER_DEPTH &&
		((Search *) search)->operation != 0)
	{
		int32 depth = DatumGetInt32(OidFunctionCall0(F_PG_TRIGGER_DEPTH));

		return (Node *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(depth - 1),
								  false, true);
	}
	return expression_tree_mutator(node, adapt_calls, search);
}

/* As for a trigger's WHEN clause, NEW is a scan tuple, and OLD the inner one. */
static ExprState *
compile(Search *search, LocalCode *code, bool is_condition, MemoryContext context)
{
	Expr		 *source = code_expr(search, code);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Expr		 *expr = expression_like_planned(copyObject(source));
	ExprState	 *state;

	if (OidIsValid(code->owner.role))
		expr = (Expr *) adapt_calls((Node *) expr, search);
	ChangeVarNodes((Node *) expr, VARNO_OLD, INNER_VAR, 0);
	if (is_condition && make_ands_implicit(expr) != NIL)
		state = ExecInitQual((List *) expression_planner((Expr *) make_ands_implicit(expr)), NULL);
	else
		state = ExecInitExpr(expression_planner(expr), NULL);
	MemoryContextSwitchTo(caller);
	search->has_grown = true;
	return state;
}

static pg_noinline Datum
run_as_owner(Search *search, LocalCode *code, bool is_condition, bool *isnull)
{
	SavedIdentity saved;
	ExprState	 *state;
	Datum		  result;

	identity_assume(&code->owner, &saved);
	if ((state = code_state(search, code)->state) == NULL)
		code_state(search, code)->state = state =
			compile(search, code, is_condition, search->scope);
	result = ExecEvalExpr(state, search->econtext, isnull);
	identity_restore(&saved);
	return result;
}

/* The result is allocated in the current context. */
static pg_attribute_always_inline Datum
run(Search *search, LocalCode *code, bool is_condition, ParamListInfo values, Side side,
	bool *isnull)
{
	ExprContext *econtext = search_econtext(search);

	econtext->ecxt_scantuple = search->rows[side];
	econtext->ecxt_innertuple = search->old_row;
	econtext->ecxt_param_list_info = values;
	if (OidIsValid(code->owner.role))
		return run_as_owner(search, code, is_condition, isnull);
	if (unlikely(code->state == NULL))
		code->state = compile(search, code, is_condition, search->local->cache.context);
	return ExecEvalExpr(code->state, econtext, isnull);
}

static bool
has_lost_owner(Search *search, const LocalCode *code)
{
	if (!OidIsValid(code->owner.role) || role_exists(code->owner.role))
		return false;
	if (!code_state(search, code)->warned)
		ereport(
			WARNING, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("some rules on table \"%s\" were not tested, because their owner does not exist",
				   get_rel_name(search->table)),
			errhint("The view islist.rules shows them in its column \"problem\"."));
	code_state(search, code)->warned = true;
	return true;
}

static void
report_term(void *arg)
{
	const RuleErrorContext *context = arg;

	if (context->rule != NULL && context->rule[0] != '\0')
		errcontext("indexed expression of rule \"%s\" on table \"%s\"", context->rule,
				   get_rel_name(context->table));
	else
		errcontext("indexed expression of the rules on table \"%s\"", get_rel_name(context->table));
}

static void
run_trial(void *arg)
{
	Trial *trial = arg;

	trial->value = run(trial->search, trial->code, false, NULL, trial->side, &trial->isnull);
}

/*
 * Returns false if the term fails, or cannot be tried.  What a function keeps between calls
 * may belong to the subtransaction, so only a pure term stays compiled.
 */
static bool
try_term(Search *search, LocalCode *code, Side side, Datum *value, bool *isnull)
{
	Trial trial = {search, code, side, 0, true};
	bool  succeeded = can_start_subtransaction() && attempt_and_keep(run_trial, &trial) == NULL;

	code_state(search, code)->state = NULL;
	*value = trial.value;
	*isnull = trial.isnull || !succeeded;
	return succeeded;
}

static bool
has_place(const LocalTerm *term, const IslKey *key)
{
	SavedIdentity saved;
	bool		  placed;

	if (term->type->key->fingerprint != term->image->fingerprint)
		report_changed_order(term->image->type);
	identity_assume(&term->code.owner, &saved);
	placed = key_has_place(term->type->key, key);
	identity_restore(&saved);
	return placed;
}

/* Returns the state of the keys, with the value if that is KEYS_KNOWN. */
static int
compute_value(Search *search, LocalTerm *term, Side side, const Witness *rule, Datum *value)
{
	const TermImage *image = term->image;
	bool			 isnull = true;

	if (likely(image->column != InvalidAttrNumber))
		*value =
			slot_getattr(image->old ? search->old_row : search->rows[side], image->column, &isnull);
	else if (has_lost_owner(search, &term->code))
		return KEYS_NONE;
	else if (image->protection != PROTECTION_TRIAL && !(side == SIDE_BEFORE && image->tried_before))
	{
		RuleErrorContext context = {.callback = {error_context_stack, report_term, &context},
									.rule = rule ? rule->name : NULL,
									.table = search->table};

		error_context_stack = &context.callback;
		search->term_for = rule ? rule->id : 0;
		*value = run(search, &term->code, false, NULL, side, &isnull);
		search->term_for = 0;
		pop_error_context(&context);
	}
	else if (!try_term(search, &term->code, side, value, &isnull))
		return KEYS_UNKNOWN;
	return isnull ? KEYS_NONE : KEYS_KNOWN;
}

/*
 * Set the keys of a term for the row, on behalf of a rule, which may be NULL.  If the term's type
 * is gone, as with an operator class, they are unknown.  The current context must be the row's.
 */
void
evaluate_term(Search *search, LocalTerm *term, Side side, const Witness *rule)
{
	Datum	   value = 0;
	int		   state = compute_value(search, term, side, rule, &value);
	TermValue *result = &code_state(search, &term->code)->values[side];
	RowKeys	  *keys = &result->keys;

	*keys = (RowKeys){.state = state};
	if (unlikely(term->type == NULL) && state != KEYS_NONE &&
		(term->type = term_image_type(&search->local->keys, term->image)) == NULL)
		keys->state = KEYS_UNKNOWN;
	if (keys->state == KEYS_KNOWN)
	{
		term->type->kind->read(term->type, value, keys);
		if (unlikely((term->image->fingerprint | term->type->key->fingerprint) != 0) &&
			!has_place(term, &keys->key))
			keys->state = KEYS_UNKNOWN;
	}
	result->row = search->row;
}

static SimpleTest *
make_simple_test(Expr *expr)
{
	OpExpr	   *call = (OpExpr *) expr;
	SimpleTest *test;
	Expr	   *column;
	Expr	   *value;
	bool		commuted;

	if (!IsA(expr, OpExpr) || list_length(call->args) != 2 || !op_strict(call->opno))
		return NULL;
	commuted = IsA(linitial(call->args), Param);
	column = strip_labels(list_nth(call->args, commuted));
	value = list_nth(call->args, !commuted);
	if (!IsA(column, Var) || ((Var *) column)->varattno <= 0 || !IsA(value, Param))
		return NULL;

	test = palloc(sizeof(SimpleTest));
	fmgr_info(get_opcode(call->opno), &test->function);
	fmgr_info_set_expr((Node *) call, &test->function);
	test->collation = call->inputcollid;
	test->column = ((Var *) column)->varattno;
	test->old = ((Var *) column)->varno == VARNO_OLD;
	test->value = ((Param *) value)->paramid - 1;
	test->commuted = commuted;
	return test;
}

static bool
add_simple_tests(Expr *expr, List **tests)
{
	ListCell *cell;

	check_stack_depth();
	if (!is_andclause(expr))
	{
		*tests = lappend(*tests, make_simple_test(expr));
		return llast(*tests) != NULL;
	}
	foreach(cell, ((BoolExpr *) expr)->args)
	{
		if (!add_simple_tests(lfirst(cell), tests))
			return false;
	}
	return true;
}

static void
prepare_condition(Search *search, LocalCondition *condition)
{
	Expr		 *expr = code_expr(search, &condition->code);
	MemoryContext caller = MemoryContextSwitchTo(search->local->cache.context);
	List		 *tests = NIL;

	if (!OidIsValid(condition->code.owner.role) &&
		add_simple_tests(expression_like_planned(expr), &tests))
		condition->simple_tests = tests;
	condition->value_types = expression_parameter_types(expr);
	condition->may_fail = !expression_cannot_fail(expr);
	condition->prepared = true;
	MemoryContextSwitchTo(caller);
}

/* False only if it is sure to raise no error, for any row. */
bool
condition_may_fail(Search *search, LocalCondition *condition)
{
	if (OidIsValid(condition->code.owner.role))
		return true;
	if (!condition->prepared)
		prepare_condition(search, condition);
	return condition->may_fail;
}

/* They last as long as the current context, or as the batch. */
ParamListInfo
candidate_values(Search *search, Candidate *candidate)
{
	const char	 *packed;
	MemoryContext caller;

	if (candidate->values != NULL)
		return candidate->values;
	if (!candidate->condition->prepared)
		prepare_condition(search, candidate->condition);
	packed = candidate->match.name + strlen(candidate->match.name) + 1;
	if (!search->repeat.in_use)
		return template_unpack_values(packed, candidate->condition->value_types);

	caller = MemoryContextSwitchTo(search->repeat.values);
	candidate->values = template_unpack_values(packed, candidate->condition->value_types);
	MemoryContextSwitchTo(caller);
	return candidate->values;
}

static bool
passes_simple_test(Search *search, SimpleTest *test, ParamListInfo values, Side side)
{
	LOCAL_FCINFO(call, 2);
	const ParamExternData *value = &values->params[test->value];
	NullableDatum		  *column = &call->args[test->commuted];

	column->value = slot_getattr(test->old ? search->old_row : search->rows[side], test->column,
								 &column->isnull);
	if (column->isnull || value->isnull)
		return false;
	call->args[!test->commuted] = (NullableDatum){value->value, false};
	InitFunctionCallInfoData(*call, &test->function, 2, test->collation, NULL, NULL);
	return DatumGetBool(FunctionCallInvoke(call)) && !call->isnull;
}

static pg_attribute_always_inline bool
is_true(Search *search, LocalCondition *condition, ParamListInfo values, Side side)
{
	ListCell *cell;
	bool	  isnull;

	if (condition->simple_tests == NIL)
		return DatumGetBool(run(search, &condition->code, true, values, side, &isnull));
	foreach(cell, condition->simple_tests)
	{
		if (!passes_simple_test(search, lfirst(cell), values, side))
			return false;
	}
	return true;
}

bool
evaluate_condition(Search *search, LocalCondition *condition, ParamListInfo values, Side side)
{
	return is_true(search, condition, values, side);
}

/*
 * In a repeated batch, move past the next candidates for as long as their conditions are not true.
 * Most are unindexed rules, for which setting up each recheck would cost as much as the test.  We
 * stop at any that needs more than the test, or that could tell if it were tested twice.
 */
void
pass_false_candidates(Search *search)
{
	ExprContext		*econtext = search_econtext(search);
	MemoryContext	 caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	RuleErrorContext context;

	Assert(search->repeat.in_use && search->range == NULL && search->included == NIL);
	push_rule_context(&context, "condition", NULL, search->table);
	for (; search->position < search->nbatch; search->position++)
	{
		const Candidate *candidate = &search->batch[search->position];

		CHECK_FOR_INTERRUPTS();

		/* It has values once an earlier row has taken it through all the checks. */
		if (candidate->values == NULL || (candidate->flags & (ENTRY_SKIP | EVENTS_CROSSING)) ||
			OidIsValid(candidate->condition->code.owner.role))
			break;
		context.rule = candidate->match.name;
		search->in_test = candidate;
		if (is_true(search, candidate->condition, candidate->values, SIDE_CURRENT))
			break;
		search->in_test = NULL;
		ResetExprContext(econtext);
	}
	search->in_test = NULL;
	pop_error_context(&context);
	MemoryContextSwitchTo(caller);
}
