/*-------------------------------------------------------------------------
 *
 * choose.c
 *	  Choosing the route along which an OR-branch is filed.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "clause/admit.h"
#include "condition/expression.h"
#include "placement/choose.h"
#include "placement/options.h"

/* Of the keys and intervals of a rule's terms, each of which takes a filing. */
#define MAX_COMBINATIONS 1024

/* Some options, in the order of a route. */
typedef struct Choice
{
	int		count;
	int		nkeys;
	Option *options[MAX_ROUTE_TERMS];
	double	selectivity;
} Choice;

/* Is the guard known to hold for any row that has found the container of these keys? */
static bool
keys_imply(const Choice *choice, const Guard *guard)
{
	for (int i = 0; guard->holds && i < choice->nkeys; i++)
	{
		if (choice->options[i]->term == guard->clause->sole_term)
			return choice->options[i]->set->exact;
	}
	return false;
}

/*
 * Keys are looked up before the container's terms are computed, so they can serve as its guards.
 * The clauses of a box would guard each other, with constants that no two rules share.
 */
static TermInstance *
instantiate(Placer *placer, const Choice *choice, int position, bool on_trial)
{
	Term	 *term = choice->options[position]->term;
	bool	  tried = placer->skips_errors && term->may_fail;
	List	 *guards = NIL;
	ListCell *cell;

	foreach(cell, term->guards)
	{
		const Guard *guard = lfirst(cell);

		if (position >= choice->nkeys && keys_imply(choice, guard))
			continue;
		guards = lappend(guards, lfirst(cell));
		tried |= on_trial || (choice->count > choice->nkeys + 1 &&
							  expression_parameters(guard->clause->expr) != NIL);
	}
	return term_instantiate(placer->cache, placer->template, placer->values, term, guards, tried);
}

/* Is the clause sure to be true of a row that has the keys of these options? */
static bool
is_settled(const Clause *clause, const Choice *choice)
{
	for (int i = 0; i < choice->count; i++)
	{
		if (choice->options[i]->set->exact &&
			list_member_ptr(clause->terms, choice->options[i]->term))
			return true;
	}
	return clause->role == CLAUSE_CONSTANT;
}

static ContainerType
container_for(const Choice *choice)
{
	if (choice->count == choice->nkeys)
		return choice->count == 0 ? CONTAINER_PLAIN : CONTAINER_SIEVE;
	return choice->count == choice->nkeys + 1 &&
				   term_form(choice->options[choice->nkeys]->term) == FORM_VALUE
			   ? CONTAINER_LIST
			   : CONTAINER_BOXES;
}

/* A box tree keeps only 64 bits of a key, which settles nothing unless that is all of it. */
static List *
unsettled_clauses(List *branch, const Choice *choice)
{
	Choice	  exact = {0};
	List	 *rest = NIL;
	ListCell *cell;

	for (int i = 0; i < choice->count; i++)
	{
		if (i < choice->nkeys || container_for(choice) != CONTAINER_BOXES ||
			choice->options[i]->term->type->key->kind != KEY_GENERAL)
			exact.options[exact.count++] = choice->options[i];
	}
	foreach(cell, branch)
	{
		if (!is_settled(lfirst(cell), &exact))
			rest = lappend(rest, lfirst(cell));
	}
	return rest;
}

/* A choice that is refused with guards in its terms is offered again with those terms on trial. */
static bool
try_choice(Placer *placer, List *branch, const Choice *choice, Placement *placement)
{
	bool guarded = true;

	placement->nterms = choice->count;
	placement->nkeys = choice->nkeys;
	placement->container = container_for(choice);
	placement->rest = unsettled_clauses(branch, choice);
	for (int on_trial = 0; on_trial <= 1 && guarded; on_trial++)
	{
		guarded = false;
		for (int i = 0; i < choice->count; i++)
		{
			placement->terms[i] = instantiate(placer, choice, i, on_trial);
			placement->sets[i] = choice->options[i]->set;
			guarded |= placement->terms[i]->protection == PROTECTION_GUARDS;
		}
		if (choice->count == 0 || placer->accept(placement, placer->arg))
			return true;
	}
	return false;
}

/* Add an option among those from some position on, which are in order. */
static void
add_option(Choice *choice, int from, Option *option)
{
	int i = choice->count++;

	for (; i > from && compare_terms(choice->options[i - 1]->term, option->term) > 0; i--)
		choice->options[i] = choice->options[i - 1];
	choice->options[i] = option;
	choice->selectivity *= option->selectivity;
}

static int
max_combinations(const Placer *placer)
{
	return MAX_COMBINATIONS / Max(list_length(placer->template->branches), 4);
}

/*
 * Add the choice that has a token, if one is given, and a container for the "inner" options,
 * behind as many of "keys" as are allowed.
 */
static List *
add_choice(List *choices, Placer *placer, List *keys, Option *token, List *inner)
{
	Choice	 *choice = palloc(sizeof(Choice));
	Option	 *only = token == NULL && list_length(inner) == 1 ? linitial(inner) : NULL;
	int64	  combinations = token ? token->set->count : 1;
	ListCell *cell;

	foreach(cell, inner)
		combinations *= ((Option *) lfirst(cell))->set->count;
	if (token != NULL && inner != NIL && combinations > max_combinations(placer))
		return choices;

	*choice = (Choice){.selectivity = 1};
	foreach(cell, keys)
	{
		Option *key = lfirst(cell);

		if (!key->can_be_key || list_member_ptr(inner, key) || choice->count == MAX_VALUE_KEYS ||
			combinations * key->set->count > max_combinations(placer))
			continue;
		add_option(choice, 0, key);
		combinations *= key->set->count;
	}
	if (token != NULL)
		add_option(choice, choice->count, token);

	/* Of several equalities, the same one gets the list in every rule. */
	choice->nkeys = choice->count;
	foreach(cell, inner)
		add_option(choice,
				   only && only->can_be_key && only->term->guards == NIL ? 0 : choice->nkeys,
				   lfirst(cell));
	return lappend(choices, choice);
}

/* The best options that fit into one box, if there are several. */
static List *
options_for_box(Placer *placer, List *options)
{
	List	 *box = NIL;
	int		  ndims = 0;
	int64	  combinations = 1;
	ListCell *cell;

	foreach(cell, options)
	{
		const Option   *option = lfirst(cell);
		const TermType *type = option->term->type;

		if (type->kind->form == FORM_TOKENS || option->can_be_key || type->key->custom ||
			option->selectivity > USELESS_SELECTIVITY || ndims + type->ndims > ISL_MAX_DIMENSIONS ||
			combinations * option->set->count > max_combinations(placer))
			continue;
		box = lappend(box, lfirst(cell));
		ndims += type->ndims;
		combinations *= option->set->count;
	}
	return list_length(box) > 1 ? box : NIL;
}

/* Add the choices of token and container behind some keys.  Only the best token is considered. */
static List *
add_choices(List *choices, Placer *placer, List *options, List *keys)
{
	List	 *box = options_for_box(placer, options);
	Option	 *token = NULL;
	ListCell *cell;

	foreach(cell, options)
	{
		if (token == NULL && term_form(((Option *) lfirst(cell))->term) == FORM_TOKENS)
			choices = add_choice(choices, placer, keys, token = lfirst(cell), NIL);
	}
	foreach(cell, options)
	{
		Option *option = lfirst(cell);

		if (term_form(option->term) == FORM_TOKENS)
			continue;
		choices = add_choice(choices, placer, keys, NULL, list_make1(option));
		if (token != NULL && !option->can_be_key && option->selectivity <= USELESS_SELECTIVITY)
			choices = add_choice(choices, placer, keys, token, list_make1(option));
	}
	if (box != NIL)
		choices = add_choice(choices, placer, keys, NULL, box);
	if (box != NIL && token != NULL)
		choices = add_choice(choices, placer, keys, token, box);
	return choices;
}

/* Products of the same factors in another order may differ in their last bits. */
static int
compare_choices(const ListCell *x, const ListCell *y)
{
	const Choice *a = lfirst(x);
	const Choice *b = lfirst(y);

	if (a->selectivity < b->selectivity * (1 - 1e-9))
		return -1;
	if (b->selectivity < a->selectivity * (1 - 1e-9))
		return 1;
	if (a->count != b->count)
		return a->count - b->count;
	return compare_terms(a->options[a->count - 1]->term, b->options[b->count - 1]->term);
}

/* Nearly always the best is accepted.  Only if not do we list those with one key or none. */
static bool
try_choices(Placer *placer, List *branch, List *options, Placement *placement)
{
	List	 *choices = add_choices(NIL, placer, options, options);
	ListCell *cell;

	list_sort(choices, compare_choices);
	if (try_choice(placer, branch, linitial(choices), placement))
		return true;

	choices = add_choices(list_delete_first(choices), placer, options, NIL);
	foreach(cell, options)
	{
		if (((Option *) lfirst(cell))->can_be_key)
			choices = add_choices(choices, placer, options, list_make1(lfirst(cell)));
	}
	list_sort(choices, compare_choices);
	foreach(cell, choices)
	{
		if (try_choice(placer, branch, lfirst(cell), placement))
			return true;
	}
	return false;
}

static bool
has_false_constant(const Placer *placer, List *branch)
{
	ListCell *cell;

	foreach(cell, branch)
	{
		const Clause *clause = lfirst(cell);

		if (clause->role == CLAUSE_CONSTANT && !clause_constant_is_true(clause, placer->values))
			return true;
	}
	return false;
}

static void
choose_placement(Placer *placer, List *branch, Placement *placement)
{
	List	 *options;
	ListCell *cell;

	*placement = (Placement){.never = has_false_constant(placer, branch)};
	options = placement->never ? NIL : options_gather(placer, branch);
	foreach(cell, options)
	{
		if (!placement->never && ((Option *) lfirst(cell))->set->count == 0)
			*placement = (Placement){.never = true, .empty_term = ((Option *) lfirst(cell))->term};
	}
	if (placement->never)
		return;

	if (list_length(options) == 1)
	{
		Option *option = linitial(options);

		if (try_choice(placer, branch,
					   &(Choice){1, term_form(option->term) == FORM_TOKENS, {option}, 1},
					   placement))
			return;
	}
	else if (options != NIL &&
			 try_choices(placer, branch, options_rank(placer, options), placement))
		return;
	try_choice(placer, branch, &(Choice){0}, placement);
}

/* Keys may be compared only between this and placer_leave. */
void
placer_enter(const Placer *placer, SavedIdentity *saved)
{
	if (placer->template->has_custom_order)
		identity_assume(placer->owner, saved);
}

void
placer_leave(const Placer *placer, const SavedIdentity *saved)
{
	if (placer->template->has_custom_order)
		identity_restore(saved);
}

/* Always finds a placement, if only among the unindexed. */
void
place_branch(Placer *placer, List *branch, Placement *placement)
{
	SavedIdentity saved;

	placer_enter(placer, &saved);
	choose_placement(placer, branch, placement);
	placer_leave(placer, &saved);
}
