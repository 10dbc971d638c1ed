/*-------------------------------------------------------------------------
 *
 * explain.c
 *	  islist.explain: how a rule is indexed.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"

#include "common/errors.h"
#include "query/query.h"

typedef struct Explanation
{
	FunctionCallInfo call;
	Planner			 planner;
	bool			 show_statistics; /* which tell of the table's rows */
	int				 branches;		  /* so far */
} Explanation;

static char *
print_expression(const Planner *planner, Expr *expr)
{
	Oid table = RelationGetRelid(planner->table);

	if (IsA(expr, Var) && ((Var *) expr)->varno == VARNO_BARE && ((Var *) expr)->varattno > 0)
		return get_attname(table, ((Var *) expr)->varattno, false);
	return condition_deparse(table, expression_with_values(expr, planner->values));
}

static char *
print_clauses(const Planner *planner, List *clauses)
{
	List	 *exprs = NIL;
	ListCell *cell;

	foreach(cell, clauses)
		exprs = lappend(exprs, ((Clause *) lfirst(cell))->expr);
	return exprs ? print_expression(planner, make_ands_explicit(exprs)) : NULL;
}

static void
put_branch(Explanation *out, const char *indexed_on, const char *bounds, double selectivity,
		   const char *recheck)
{
	Datum values[] = {Int32GetDatum(++out->branches),
					  indexed_on ? CStringGetTextDatum(indexed_on) : 0,
					  bounds ? CStringGetTextDatum(bounds) : 0, Float8GetDatum(selectivity),
					  recheck ? CStringGetTextDatum(recheck) : 0};
	bool  nulls[] = {false, indexed_on == NULL, bounds == NULL, !out->show_statistics,
					 recheck == NULL};

	put_row(out->call, values, nulls);
}

static double
estimate_interval(const Planner *planner, const Term *term, const IslInterval *interval)
{
	SavedIdentity saved;
	double		  selectivity;

	planner_enter(planner, &saved);
	selectivity =
		estimate_selectivity(planner->cache, planner->table, term,
							 intervals_between(term->key, interval->lower, interval->upper));
	planner_leave(planner, &saved);
	return selectivity;
}

/* One row for each combination of intervals, with the last term's changing fastest. */
static void
put_combinations(Explanation *out, const Placement *placement, int depth, const char *const *texts,
				 const char *bounds, double selectivity)
{
	const Term *term;

	if (depth == placement->nterms)
	{
		put_branch(out, texts[0], bounds, selectivity, texts[1]);
		return;
	}
	term = placement->terms[depth]->term;
	for (int i = 0; i < placement->sets[depth]->count; i++)
	{
		const IslInterval *interval = &placement->sets[depth]->items[i];
		char			  *text = interval_to_text(term->key, interval);

		CHECK_FOR_INTERRUPTS();
		put_combinations(out, placement, depth + 1, texts,
						 bounds ? psprintf("%s, %s", bounds, text) : text,
						 selectivity * estimate_interval(&out->planner, term, interval));
	}
}

static void
put_placement(Explanation *out, const Placement *placement)
{
	const char *texts[] = {NULL,
						   print_clauses(&out->planner, placement->rest)}; /* terms, recheck */

	if (placement->never)
	{
		put_branch(out,
				   placement->empty_term
					   ? print_expression(&out->planner, placement->empty_term->expr)
					   : "false",
				   "empty", 0, NULL);
		return;
	}
	for (int i = 0; i < placement->nterms; i++)
	{
		char *term = print_expression(&out->planner, placement->terms[i]->term->expr);

		texts[0] = texts[0] ? psprintf("%s, %s", texts[0], term) : term;
	}
	put_combinations(out, placement, 0, texts, NULL, 1);
}

PG_FUNCTION_INFO_V1(islist_explain);

Datum
islist_explain(PG_FUNCTION_ARGS)
{
	Relation	table = open_table_argument(fcinfo, TO_READ_RULES);
	Explanation out = {.call = fcinfo, .planner.table = table};
	Planner	   *planner = &out.planner;
	char	   *name;
	Rule	   *rule;
	ListCell   *cell;

	require_argument(PG_ARGISNULL(1), "name");
	name = text_to_cstring(PG_GETARG_TEXT_PP(1));
	if ((rule = rule_find_by_name(RelationGetRelid(table), name, GetActiveSnapshot())) == NULL)
		report_missing_rule(RelationGetRelid(table), name);

	rule_use_current_names(rule);
	out.show_statistics = pg_class_aclcheck(rule->table, GetUserId(), ACL_SELECT) == ACLCHECK_OK &&
						  check_enable_rls(rule->table, InvalidOid, true) != RLS_ENABLED;
	begin_rows(fcinfo);
	planner->owner = &rule->owner;
	planner->cache = template_cache_acquire(rule->table, CurrentMemoryContext);
	planner->template = template_get(planner->cache, table, &rule->condition.shape);
	planner->values =
		template_values(planner->cache, planner->template, rule->condition.constants, &rule->owner);
	if (planner->values == NULL)
		put_branch(&out, NULL, NULL, 1, condition_format(&rule->condition));
	else
	{
		foreach(cell, index_explain(table, GetActiveSnapshot(), rule, planner))
			put_placement(&out, lfirst(cell));
	}
	table_close(table, NoLock);
	return (Datum) 0;
}
