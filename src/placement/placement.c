/*-------------------------------------------------------------------------
 *
 * placement.c
 *	  Choosing the clauses under which an OR-branch is filed.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "clause/admit.h"
#include "condition/expression.h"
#include "placement/placement.h"
#include "placement/selectivity.h"

#define MAX_OPTIONS			8	  /* the most selective terms of a branch that are considered */
#define MAX_INTERVALS		16384 /* of a rule; beyond, neighbours are joined */
#define MAX_CUSTOM			64 /* the same in a custom order, where each takes many rounds to file */
#define MAX_COMBINATIONS	1024 /* of a rule's equality keys and intervals */
#define MAX_INSTANCES		256	 /* remembered for a term */
#define USELESS_SELECTIVITY 0.9

/* What a branch says of one term. */
typedef struct Option
{
	Term		*term;
	IntervalSet *set;
	double		 selectivity;
	bool		 can_be_key;
} Option;

/* Some options, the last of which gives the intervals. */
typedef struct Choice
{
	int		count;
	Option *options[MAX_ROUTE_TERMS];
	double	selectivity;
} Choice;

typedef struct RememberedInstance
{
	TermInstance instance;
	int			 size;
	char		 key[FLEXIBLE_ARRAY_MEMBER];
} RememberedInstance;

static Option *
find_option(List *options, const Term *term)
{
	ListCell *cell;

	foreach(cell, options)
	{
		if (((Option *) lfirst(cell))->term == term)
			return lfirst(cell);
	}
	return NULL;
}

static IntervalSet *
keys_of_term(Placer *placer, List *branch, int from, Term *term)
{
	Clause	  all = {.kind = CLAUSE_AND, .term = term};
	ListCell *cell;

	for_each_from(cell, branch, from)
	{
		if (((Clause *) lfirst(cell))->term == term)
			all.children = lappend(all.children, lfirst(cell));
	}
	return clause_keys(&all, placer->values);
}

/* Returns false if the branch cannot be true. */
static bool
gather_options(Placer *placer, List *branch, List **options, const Term **empty)
{
	int		  nbranches = Max(list_length(placer->template->branches), 1);
	List	 *seen = NIL;
	ListCell *cell;

	foreach(cell, branch)
	{
		Clause		*clause = lfirst(cell);
		IntervalSet *set;
		int			 max_count;

		if (clause->kind == CLAUSE_CONSTANT && !clause_constant_is_true(clause, placer->values))
			return false;
		if (clause->term == NULL || list_member_ptr(seen, clause->term))
			continue;
		CHECK_FOR_INTERRUPTS();
		seen = lappend(seen, clause->term);

		max_count = (clause->term->key->custom ? MAX_CUSTOM : MAX_INTERVALS) / nbranches;
		if (max_count == 0 ||
			(set = keys_of_term(placer, branch, foreach_current_index(cell), clause->term)) == NULL)
			continue;
		if (set->count == 0)
		{
			*empty = clause->term;
			return false;
		}
		intervals_coarsen(set, max_count);

		/* An operator in SQL may give null where its comparison function gives an answer. */
		set->exact &= !clause->term->key->custom;
		*options = lappend(*options, palloc(sizeof(Option)));
		*(Option *) llast(*options) = (Option){clause->term, set, 1.0, false};
	}
	return true;
}

/* The same order for every rule, so that they agree on routes.  Columns come first. */
static int
compare_terms(const Term *a, const Term *b)
{
	if (a->safe != b->safe)
		return a->safe ? -1 : 1;
	return (int) (uint16) (a->column - 1) - (int) (uint16) (b->column - 1);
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

static List *
rank_options(Placer *placer, List *options)
{
	ListCell *cell;

	foreach(cell, options)
	{
		Option *option = lfirst(cell);
		Term   *term = option->term;

		option->selectivity = estimate_selectivity(placer->cache, placer->table, term, option->set);
		option->can_be_key = term->key->hashable && option->selectivity <= USELESS_SELECTIVITY;
		for (int i = 0; option->can_be_key && i < option->set->count; i++)
			option->can_be_key = interval_is_point(term->key, &option->set->items[i]);
	}
	list_sort(options, compare_options);
	return list_truncate(options, MAX_OPTIONS);
}

/* Is the guard known to hold for any row that has found the list of these keys? */
static bool
keys_imply(const Choice *choice, const Guard *guard)
{
	for (int i = 0; guard->holds && i < choice->count - 1; i++)
	{
		if (choice->options[i]->term == guard->clause->term)
			return choice->options[i]->set->exact;
	}
	return false;
}

static Expr *
guarded_expression(const Term *term, List *guards)
{
	List	 *tests = NIL;
	ListCell *cell;

	if (guards == NIL)
		return term->expr;
	foreach(cell, guards)
	{
		BooleanTest *test = makeNode(BooleanTest);

		test->arg = ((Guard *) lfirst(cell))->clause->expr;
		test->booltesttype = ((Guard *) lfirst(cell))->holds ? IS_TRUE : IS_NOT_TRUE;
		tests = lappend(tests, test);
	}

	return make_case(make_ands_explicit(tests), term->expr,
					 (Expr *) makeNullConst(exprType((Node *) term->expr), -1,
											exprCollation((Node *) term->expr)));
}

static TermInstance *
remember_instance(Placer *placer, Term *term, Expr *expr, Protection protection,
				  const StringInfoData *key)
{
	bool keep = list_length(term->instances) <
				(protection == PROTECTION_GUARDS ? MAX_INSTANCES / 8 : MAX_INSTANCES);
	char			   *tree = nodeToString(expression_with_values(expr, placer->values));
	MemoryContext		caller = CurrentMemoryContext;
	RememberedInstance *known;

	if (keep)
		MemoryContextSwitchTo(placer->cache->cache.context);
	known = palloc(offsetof(RememberedInstance, key) + key->len);
	known->instance = (TermInstance){
		term, pstrdup(tree), !term->key->custom && expression_is_pure(expr, NULL), protection};
	known->size = key->len;
	memcpy(known->key, key->data, key->len);
	if (keep)
		term->instances = lappend(term->instances, known);
	MemoryContextSwitchTo(caller);
	return &known->instance;
}

/* Keys are looked up before the last term is computed, so they can serve as its guards. */
static TermInstance *
instantiate(Placer *placer, const Choice *choice, int position, bool on_trial)
{
	Term		  *term = choice->options[position]->term;
	List		  *guards = NIL;
	List		  *parameters;
	Expr		  *expr;
	StringInfoData key;
	Protection	   protection = PROTECTION_NONE;
	ListCell	  *cell;

	if (term->column != InvalidAttrNumber && term->instances != NIL)
		return linitial(term->instances);

	initStringInfo(&key);
	foreach(cell, term->guards)
	{
		bool implied = position == choice->count - 1 && keys_imply(choice, lfirst(cell));

		appendStringInfoChar(&key, implied ? 'i' : on_trial ? 't' : 'g');
		if (!implied)
			protection = on_trial ? PROTECTION_TRIAL : PROTECTION_GUARDS;
		if (!implied && !on_trial)
			guards = lappend(guards, lfirst(cell));
	}
	expr = guarded_expression(term, guards);
	parameters = expression_parameters(expr);
	if (parameters != NIL)
		template_pack_values(placer->template, placer->values, parameters, &key);

	foreach(cell, term->instances)
	{
		RememberedInstance *known = lfirst(cell);

		if (known->size == key.len && memcmp(known->key, key.data, key.len) == 0)
			return &known->instance;
	}
	return remember_instance(placer, term, expr, protection, &key);
}

static bool
try_choice(Placer *placer, List *branch, const Choice *choice, Placement *placement)
{
	List	 *exact = NIL;
	int		  last = choice->count - 1;
	ListCell *cell;

	*placement = (Placement){.nterms = choice->count};
	for (int i = 0; i < choice->count; i++)
	{
		placement->terms[i] = instantiate(placer, choice, i, false);
		placement->sets[i] = choice->options[i]->set;
		if (placement->sets[i]->exact)
			exact = lappend(exact, choice->options[i]);
	}
	foreach(cell, branch)
	{
		Clause *clause = lfirst(cell);

		if (clause->kind != CLAUSE_CONSTANT && find_option(exact, clause->term) == NULL)
			placement->rest = lappend(placement->rest, clause);
	}
	if (choice->count == 0 || placer->accept(placement, placer->arg))
		return true;

	if (placement->terms[last]->protection != PROTECTION_GUARDS)
		return false;
	placement->terms[last] = instantiate(placer, choice, last, true);
	return placer->accept(placement, placer->arg);
}

static void
insert_in_order(Choice *choice, int end, Option *option)
{
	int i = end;

	for (; i > 0 && compare_terms(choice->options[i - 1]->term, option->term) > 0; i--)
		choice->options[i] = choice->options[i - 1];
	choice->options[i] = option;
}

/* Put keys before one option's intervals: as many as help, or only the given one. */
static Choice *
combine(Placer *placer, List *options, Option *last, const Option *only)
{
	Choice	 *choice = palloc(sizeof(Choice));
	int		  budget = MAX_COMBINATIONS / Max(list_length(placer->template->branches), 4);
	int64	  combinations = last->set->count;
	ListCell *cell;

	*choice = (Choice){.selectivity = last->selectivity};
	foreach(cell, options)
	{
		Option *key = lfirst(cell);

		if (key == last || !key->can_be_key || (only && key != only) ||
			choice->count == MAX_KEY_TERMS || combinations * key->set->count > budget)
			continue;
		insert_in_order(choice, choice->count++, key);
		combinations *= key->set->count;
		choice->selectivity *= key->selectivity;
	}

	if (last->can_be_key && last->term->guards == NIL)
		insert_in_order(choice, choice->count++, last);
	else
		choice->options[choice->count++] = last;
	return choice;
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

/* The fullest combination for each option, or else every pair and single option. */
static List *
list_choices(Placer *placer, List *options, bool fullest)
{
	List	 *choices = NIL;
	ListCell *last;
	ListCell *key;

	foreach(last, options)
	{
		if (fullest)
			choices = lappend(choices, combine(placer, options, lfirst(last), NULL));
		else
		{
			foreach(key, options)
			{
				if (key == last || ((Option *) lfirst(key))->can_be_key)
					choices = lappend(choices, combine(placer, options, lfirst(last), lfirst(key)));
			}
		}
	}
	list_sort(choices, compare_choices);
	return choices;
}

static void
choose_placement(Placer *placer, List *branch, Placement *placement)
{
	List	   *options = NIL;
	List	   *choices;
	const Term *empty = NULL;
	ListCell   *cell;

	if (!gather_options(placer, branch, &options, &empty))
	{
		*placement = (Placement){.never = true, .empty_term = empty};
		return;
	}

	if (list_length(options) == 1)
	{
		Choice only = {.count = 1, .options = {linitial(options)}};

		if (try_choice(placer, branch, &only, placement))
			return;
	}
	else if (options != NIL)
	{
		options = rank_options(placer, options);
		choices = list_choices(placer, options, true);
		if (try_choice(placer, branch, linitial(choices), placement))
			return;

		choices = list_concat(list_delete_first(choices), list_choices(placer, options, false));
		list_sort(choices, compare_choices);
		foreach(cell, choices)
		{
			if (try_choice(placer, branch, lfirst(cell), placement))
				return;
		}
	}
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

void
place_branch(Placer *placer, List *branch, Placement *placement)
{
	SavedIdentity saved;

	placer_enter(placer, &saved);
	choose_placement(placer, branch, placement);
	placer_leave(placer, &saved);
}
