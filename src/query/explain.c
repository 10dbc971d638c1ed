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
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"

#include "catalog/names.h"
#include "catalog/read.h"
#include "common/errors.h"
#include "condition/expression.h"
#include "condition/parse.h"
#include "placement/choose.h"
#include "placement/selectivity.h"
#include "query/results.h"
#include "sets/options.h"
#include "sync/inspect.h"

/* Thousands of rows may have the same text.  If it has more bytes, only the first shows it. */
#define MAX_REPEATED 1000

typedef struct Explanation
{
	FunctionCallInfo call;
	Placer			 placer;
	bool			 show_statistics; /* which tell of the table's rows */
	int				 branches;		  /* so far */

	/* Of a set, whose rows' values we must not show. */
	const Rule *definition;
	List	   *ways; /* in which rows were found to be filed, as by way_of_filing */
} Explanation;

static char *
print_expression(const Explanation *out, Expr *expr)
{
	const Placer *placer = &out->placer;
	Oid			  table = RelationGetRelid(placer->table);

	if (IsA(expr, Var) && ((Var *) expr)->varno == VARNO_BARE && ((Var *) expr)->varattno > 0)
		return get_attname(table, ((Var *) expr)->varattno, false);
	if (out->definition != NULL)
		return set_format_expression(
			out->definition,
			condition_deparse(table, template_shape_expression(placer->template, expr)));
	return condition_deparse(table, expression_with_values(expr, placer->values));
}

static char *
print_clauses(const Explanation *out, List *clauses)
{
	List	 *exprs = NIL;
	ListCell *cell;

	foreach(cell, clauses)
		exprs = lappend(exprs, ((Clause *) lfirst(cell))->expr);
	return exprs ? print_expression(out, make_ands_explicit(exprs)) : NULL;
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

	/* There may be thousands of rows. */
	if (indexed_on != NULL)
		pfree(DatumGetPointer(values[1]));
	if (recheck != NULL)
		pfree(DatumGetPointer(values[4]));
}

/* The text of one member of a term's set, and the share of the rows that it admits. */
static char *
describe_member(const Placer *placer, const Term *term, const IntervalSet *set, int number,
				double *selectivity)
{
	const TermType	  *type = term->type;
	const IslInterval *sides = &set->items[(Size) number * type->ndims];
	IntervalSet		  *member = intervals_allocate(type->ndims);
	char			  *text = NULL;
	SavedIdentity	   saved;

	member->count = 1;
	member->share = set->share / set->count;
	memcpy(member->items, sides, sizeof(IslInterval) * type->ndims);
	placer_enter(placer, &saved);
	*selectivity = estimate_selectivity(placer->cache, placer->table, term, member);
	placer_leave(placer, &saved);

	if (type->kind->form == FORM_TOKENS)
		return psprintf("{%s}", (const char *) sides->lower.key.data);
	for (int i = 0; i < type->ndims; i++)
		text = text ? psprintf("%s x %s", text, interval_to_text(type->key, &sides[i]))
					: interval_to_text(type->key, sides);
	return text;
}

/* One row for each combination of intervals, with the last term's changing fastest. */
static void
put_combinations(Explanation *out, const Placement *placement, int depth, const char **texts,
				 const char *bounds, double selectivity)
{
	const Term *term;

	if (depth == placement->nterms)
	{
		put_branch(out, texts[0], bounds, selectivity, texts[1]);
		for (int i = 0; i < 2; i++)
		{
			if (texts[i] != NULL && strlen(texts[i]) > MAX_REPEATED)
				texts[i] = psprintf("as in branch %d", out->branches);
		}
		return;
	}
	term = placement->terms[depth]->term;
	for (int i = 0; i < placement->sets[depth]->count; i++)
	{
		double share;
		char  *text = describe_member(&out->placer, term, placement->sets[depth], i, &share);

		CHECK_FOR_INTERRUPTS();
		put_combinations(out, placement, depth + 1, texts,
						 bounds ? psprintf("%s, %s", bounds, text) : text, selectivity * share);
	}
}

static void
put_placement(Explanation *out, const Placement *placement)
{
	const char *texts[] = {NULL, print_clauses(out, placement->rest)}; /* terms, recheck */

	if (placement->never)
	{
		put_branch(out,
				   placement->empty_term ? print_expression(out, placement->empty_term->expr)
										 : "false",
				   "empty", 0, NULL);
		return;
	}
	for (int i = 0; i < placement->nterms; i++)
	{
		char *term = print_expression(out, placement->terms[i]->term->expr);

		texts[0] = texts[0] ? psprintf("%s, %s", texts[0], term) : term;
	}
	if (out->definition != NULL)
		put_branch(out, texts[0], NULL, 0, texts[1]);
	else
		put_combinations(out, placement, 0, texts, NULL, 1);
}

/* Returns false if the rule has no values, for want of an owner. */
static bool
find_placements(Explanation *out, const Rule *rule, List **placements)
{
	Placer *placer = &out->placer;

	placer->owner = &rule->owner;
	placer->cache = template_cache_acquire(rule->table, CurrentMemoryContext);
	placer->template = template_get(placer->cache, placer->table, &rule->condition.shape);
	placer->values =
		template_values(placer->cache, placer->template, rule->condition.constants, &rule->owner);
	if (placer->values == NULL)
		return false;
	placer->template = template_fold(placer->cache, placer->template, placer->values);
	*placements = index_explain(placer->table, GetActiveSnapshot(), rule, placer);
	return true;
}

static void
explain_rule(Explanation *out, const Rule *rule)
{
	List	 *placements = NIL;
	ListCell *cell;

	out->show_statistics = pg_class_aclcheck(rule->table, GetUserId(), ACL_SELECT) == ACLCHECK_OK &&
						   check_enable_rls(rule->table, InvalidOid, true) != RLS_ENABLED;
	if (!find_placements(out, rule, &placements))
		put_branch(out, NULL, NULL, 1, condition_format(&rule->condition));
	foreach(cell, placements)
		put_placement(out, lfirst(cell));
}

/* What tells one placement of a set's rows from another: its terms, and what is rechecked. */
static List *
way_of_filing(const Placement *placement)
{
	List	 *terms = NIL;
	List	 *rest = NIL;
	ListCell *cell;

	for (int i = 0; i < placement->nterms; i++)
		terms = lappend(terms, placement->terms[i]->term->expr);
	foreach(cell, placement->rest)
		rest = lappend(rest, ((Clause *) lfirst(cell))->expr);
	return list_make2(terms, rest);
}

/* A branch that cannot be true is not filed in any way. */
static void
explain_set(Explanation *out, const Rule *definition)
{
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext scratch = AllocSetContextCreate(caller, "islist explain", ALLOCSET_DEFAULT_SIZES);
	RuleScan	  scan;

	out->definition = definition;
	rule_scan_mirror(&scan, definition->table, definition->name, GetActiveSnapshot());
	while (rule_scan_next(&scan))
	{
		List	 *placements = NIL;
		Rule	 *rule;
		ListCell *cell;

		MemoryContextSwitchTo(scratch);
		rule = rule_scan_read(&scan);
		rule_use_current_names(rule);
		find_placements(out, rule, &placements);
		foreach(cell, placements)
		{
			const Placement *placement = lfirst(cell);
			List			*way = way_of_filing(placement);

			if (placement->never || list_member(out->ways, way))
				continue;
			put_placement(out, placement);
			MemoryContextSwitchTo(caller);
			out->ways = lappend(out->ways, copyObject(way));
			MemoryContextSwitchTo(scratch);
		}
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	rule_scan_end(&scan);
	MemoryContextDelete(scratch);
}

PG_FUNCTION_INFO_V1(islist_explain);

Datum
islist_explain(PG_FUNCTION_ARGS)
{
	Relation	table = open_table_argument(fcinfo, TO_READ_RULES);
	Explanation out = {.call = fcinfo, .placer.table = table};
	char	   *name;
	Rule	   *rule;

	require_argument(PG_ARGISNULL(1), "name");
	name = text_to_cstring(PG_GETARG_TEXT_PP(1));
	if ((rule = rule_find_by_name(RelationGetRelid(table), name, GetActiveSnapshot())) == NULL)
		report_missing_rule(RelationGetRelid(table), name);

	rule_use_current_names(rule);
	begin_rows(fcinfo);
	if (rule_is_definition(rule))
		explain_set(&out, rule);
	else
		explain_rule(&out, rule);
	table_close(table, NoLock);
	return (Datum) 0;
}
