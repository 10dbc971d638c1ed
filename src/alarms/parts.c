/*-------------------------------------------------------------------------
 *
 * parts.c
 *	  Computing the parts of an alarm other than its condition.
 *
 * As with conditions, pure expressions are compiled once for the backend, and others once for each
 * statement, as their owner.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"

#include "alarms/parts.h"
#include "common/cache.h"
#include "condition/expression.h"

typedef struct PureParts
{
	Cache cache;
	HTAB *parts;
} PureParts;

struct PartsRunner
{
	Oid			  table;
	MemoryContext scope; /* of the rest */
	PureParts	 *pure;
	HTAB		 *impure;
	ExprContext	 *econtext;
	bool		  has_grown;
};

static const CacheKind pure_parts_kind = {"alarms", sizeof(PureParts), CACHE_UNTIL_ANY_CHANGE};

static void
attach(PartsRunner *runner)
{
	runner->pure = cache_acquire(&pure_parts_kind, runner->table, runner->scope);
	runner->impure = NULL;
	runner->econtext = NULL;
}

PartsRunner *
parts_runner_create(Oid table, MemoryContext context)
{
	PartsRunner *runner = MemoryContextAllocZero(context, sizeof(PartsRunner));

	runner->table = table;
	runner->scope = AllocSetContextCreate(context, "islist alarm parts", ALLOCSET_DEFAULT_SIZES);
	attach(runner);
	return runner;
}

/* Call this between rows.  Returns true if all that was compiled has been let go of. */
bool
parts_runner_trim(PartsRunner *runner)
{
	bool full = runner->has_grown &&
				(cache_is_full(&runner->pure->cache) || context_is_full(runner->scope));

	runner->has_grown = false;
	if (full)
	{
		MemoryContextReset(runner->scope);
		attach(runner);
	}
	return full;
}

static CompiledParts
read_code(const AlarmCode *code, MemoryContext context)
{
	MemoryContext caller = MemoryContextSwitchTo(context);
	CompiledParts parts = {.id = code->id,
						   .exprs = stringToNode(code->tree),
						   .owner = {code->owner.role, pstrdup(code->owner.search_path)},
						   .skip = code->skip,
						   .context = context};

	parts.value_types = expression_parameter_types((Expr *) parts.exprs);
	parts.states = palloc0(sizeof(ExprState *) * list_length(parts.exprs));
	MemoryContextSwitchTo(caller);
	return parts;
}

CompiledParts *
parts_compile(PartsRunner *runner, const AlarmCode *code)
{
	bool		   pure = !OidIsValid(code->owner.role);
	HTAB		 **known = pure ? &runner->pure->parts : &runner->impure;
	MemoryContext  context = pure ? runner->pure->cache.context : runner->scope;
	CompiledParts *parts;

	if (*known == NULL)
		*known =
			create_hash_table("islist alarms", 8, sizeof(uint64), sizeof(CompiledParts), context);
	if ((parts = hash_search(*known, &code->id, HASH_FIND, NULL)) == NULL)
	{
		CompiledParts made = read_code(code, context);

		parts = hash_search(*known, &code->id, HASH_ENTER, NULL);
		*parts = made;
		runner->has_grown = true;
	}
	return parts;
}

static ExprState *
compile(Expr *expr, MemoryContext context)
{
	MemoryContext caller = MemoryContextSwitchTo(context);
	ExprState	 *state = ExecInitExpr(expression_planner(expression_like_planned(expr)), NULL);

	MemoryContextSwitchTo(caller);
	return state;
}

/*
 * The result is allocated in the current context.  What a function keeps between calls may belong
 * to a subtransaction, so that under "skip" only a pure expression stays compiled.
 */
NullableDatum
parts_compute(PartsRunner *runner, CompiledParts *parts, int number, TupleTableSlot *row,
			  ParamListInfo values)
{
	Expr		 *expr = list_nth(parts->exprs, number);
	bool		  pure = !OidIsValid(parts->owner.role);
	ExprState	 *state = parts->states[number];
	NullableDatum result;
	SavedIdentity saved;

	if (IsA(expr, Var) && ((Var *) expr)->varattno > 0)
	{
		result.value = slot_getattr(row, ((Var *) expr)->varattno, &result.isnull);
		return result;
	}
	if (IsA(expr, Const))
		return (NullableDatum){((Const *) expr)->constvalue, ((Const *) expr)->constisnull};

	if (runner->econtext == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(runner->scope);

		runner->econtext = CreateStandaloneExprContext();
		MemoryContextSwitchTo(caller);
	}
	if (!pure)
		identity_assume(&parts->owner, &saved);
	if (state == NULL && !pure && parts->skip)
		state = compile(expr, CurrentMemoryContext);
	else if (state == NULL)
		state = parts->states[number] = compile(expr, parts->context);
	runner->econtext->ecxt_scantuple = row;
	runner->econtext->ecxt_param_list_info = values;
	result.value = ExecEvalExpr(state, runner->econtext, &result.isnull);
	if (!pure)
		identity_restore(&saved);
	return result;
}

/* The series that a "per" puts a row in. */
Series
parts_compute_series(PartsRunner *runner, CompiledParts *per, TupleTableSlot *row)
{
	NullableDatum *values = palloc(sizeof(NullableDatum) * list_length(per->exprs));

	if (per->series_type == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(per->context);

		per->series_type = series_type_create(per->exprs, per->owner.role);
		MemoryContextSwitchTo(caller);
	}
	for (int i = 0; i < list_length(per->exprs); i++)
		values[i] = parts_compute(runner, per, i, row, NULL);
	return (Series){per->series_type, values, NIL};
}
