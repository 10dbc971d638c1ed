/*-------------------------------------------------------------------------
 *
 * options.c
 *	  What an OR-branch of a rule says of each of its terms.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "clause/admit.h"
#include "placement/frequency.h"
#include "placement/options.h"
#include "placement/selectivity.h"

#define MAX_OPTIONS	  8		/* the most selective terms of a branch that are considered */
#define MAX_INTERVALS 16384 /* of a rule; beyond, neighbours are joined */
#define MAX_CUSTOM	  64	/* the same in a custom order, where each takes many rounds to file */

typedef struct Gathering
{
	RuleBinding binding;
	List	   *branch;
	int			nbranches; /* of the rule */
	List	   *options;
} Gathering;

static void
estimate_tokens(const Term *term, const TokenQuery *query, double *shares, void *arg)
{
	const Placer *placer = arg;

	estimate_token_shares(placer->cache, placer->table, term, query, shares);
	placer->weigh_tokens(query, shares, placer->arg);
}

/* Only values can be filed less precisely.  Too many tokens or boxes are not filed at all. */
static IntervalSet *
keys_of_term(const Gathering *state, Term *term)
{
	const KeyType *key = term->type->key;
	int			   max_count = (key->custom ? MAX_CUSTOM : MAX_INTERVALS) / state->nbranches;
	Clause		   all = {.role = CLAUSE_AND};
	IntervalSet	  *set;
	ListCell	  *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, state->branch)
	{
		if (list_member_ptr(((Clause *) lfirst(cell))->terms, term))
			all.children = lappend(all.children, lfirst(cell));
	}
	if (max_count == 0 || (set = clause_keys(&all, term, &state->binding)) == NULL)
		return NULL;
	if (term_form(term) != FORM_VALUE)
		return set->count <= max_count ? set : NULL;
	intervals_coarsen(set, max_count);

	/* An operator in SQL may give null where its comparison function gives an answer. */
	set->exact &= !key->custom;
	return set;
}

/* Look at a term, unless we have.  Returns its keys. */
static const IntervalSet *
consider_term(Gathering *state, Term *term)
{
	Option	 *option;
	ListCell *cell;

	foreach(cell, state->options)
	{
		if (((Option *) lfirst(cell))->term == term)
			return ((Option *) lfirst(cell))->set;
	}
	option = palloc(sizeof(Option));
	*option = (Option){term, keys_of_term(state, term), 1.0, false};
	state->options = lappend(state->options, option);
	return option->set;
}

/* Once a leaf is settled by one of its terms, the others have nothing to add. */
static void
consider_clause(Gathering *state, const Clause *clause, bool last_resort)
{
	const IntervalSet *set = NULL;
	ListCell		  *cell;

	foreach(cell, clause->role != CLAUSE_LEAF ? clause->terms : NIL)
		consider_term(state, lfirst(cell));
	foreach(cell, clause->restrictions)
	{
		const Restriction *restriction = lfirst(cell);

		if (set != NULL && set->exact)
			break;
		if (restriction->last_resort == last_resort && !(restriction->fallback && set != NULL))
			set = consider_term(state, restriction->term);
	}
}

static List *
consider_branch(Gathering *state, bool last_resort)
{
	List	 *found = NIL;
	ListCell *cell;

	foreach(cell, state->branch)
		consider_clause(state, lfirst(cell), last_resort);
	foreach(cell, state->options)
	{
		if (((Option *) lfirst(cell))->set != NULL)
			found = lappend(found, lfirst(cell));
	}
	return found;
}

/* The options of a branch.  One whose set is empty shows that the branch cannot be true. */
List *
options_gather(Placer *placer, List *branch)
{
	Gathering state = {{placer->values, estimate_tokens, placer, placer->labelled},
					   branch,
					   Max(list_length(placer->template->branches), 1),
					   NIL};
	List	 *options = consider_branch(&state, false);

	return options != NIL ? options : consider_branch(&state, true);
}

/* The same order for every rule, so that they agree on routes.  Columns come first. */
int
compare_terms(const Term *a, const Term *b)
{
	if (a->column != b->column)
		return (int) (uint16) (a->column - 1) - (int) (uint16) (b->column - 1);
	if (a->safe != b->safe)
		return a->safe ? -1 : 1;
	return a->number - b->number;
}

static int
compare_options(const ListCell *x, const ListCell *y)
{
	const Option *a = lfirst(x);
	const Option *b = lfirst(y);

	if (a->selectivity != b->selectivity)
		return a->selectivity < b->selectivity ? -1 : 1;
	return compare_terms(a->term, b->term);
}

/* Estimate the options, and return the best of them in order. */
List *
options_rank(Placer *placer, List *options)
{
	ListCell *cell;

	foreach(cell, options)
	{
		Option	*option = lfirst(cell);
		KeyType *key = option->term->type->key;

		option->selectivity =
			estimate_selectivity(placer->cache, placer->table, option->term, option->set);
		option->can_be_key = term_form(option->term) == FORM_VALUE && key->hashable &&
							 option->selectivity <= USELESS_SELECTIVITY;
		for (int i = 0; option->can_be_key && i < option->set->count; i++)
			option->can_be_key = interval_is_point(key, &option->set->items[i]);
	}
	list_sort(options, compare_options);
	return list_truncate(options, MAX_OPTIONS);
}
