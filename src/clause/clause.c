/*-------------------------------------------------------------------------
 *
 * clause.c
 *	  The tree of clauses, its terms and their guards, and its OR-branches.
 *
 * The index computes a term before it knows which rules will be looked at, so a term that
 * can fail must not be computed where reading the condition from left to right would not
 * have reached it.  Its guards are the earlier operands of the ANDs and ORs above it.  They
 * lose no match: if a condition is true, take the first true operand of each OR, and the
 * guards of all terms in that branch hold.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/transam.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "clause/clause.h"
#include "clause/leaf.h"
#include "condition/expression.h"

#define MAX_GUARDS			 16
#define MAX_EXPRESSION_TERMS 64
#define MAX_BRANCHES		 1024  /* of one OR */
#define MAX_PRODUCT			 64	   /* branches made by multiplying ORs out */
#define MAX_BRANCH_CLAUSES	 65536 /* in all the branches made along the way */

typedef struct Analysis
{
	KeyPool *pool;
	List	*terms;
	int		 expression_terms;
} Analysis;

static Clause *analyse(Analysis *state, Expr *expr, bool negate, List *guards);

static bool
is_trivial(Expr *expr)
{
	if (IsA(expr, NullTest))
		return is_trivial(strip_labels(((NullTest *) expr)->arg));
	if (IsA(expr, BooleanTest))
		return IsA(strip_labels(((BooleanTest *) expr)->arg), Var);
	return IsA(expr, Var);
}

/* Another type or collation than the column's may be uncommitted, or go with its rules. */
static bool
key_lasts_as_long(const KeyType *key, Expr *expr)
{
	return (key->type < FirstNormalObjectId || key->type == getBaseType(exprType((Node *) expr))) &&
		   (key->collation < FirstNormalObjectId || key->collation == exprCollation((Node *) expr));
}

/* Guards from one that itself begins by computing the expression protect nothing. */
static List *
guards_needed(Expr *expr, List *guards)
{
	ListCell *cell;

	foreach(cell, guards)
	{
		if (equal(((Guard *) lfirst(cell))->clause->first, expr))
			return list_truncate(list_copy(guards), foreach_current_index(cell));
	}
	return guards;
}

static bool
guards_are_usable(List *guards)
{
	ListCell *cell;

	foreach(cell, guards)
	{
		if (!((Guard *) lfirst(cell))->clause->immutable)
			return false;
	}
	return list_length(guards) <= MAX_GUARDS;
}

static bool
same_guards(List *a, List *b)
{
	return list_length(a) == list_length(b) && (a == NIL || llast(a) == llast(b));
}

static Term *
find_term(Analysis *state, Expr *expr, KeyType *key, List *guards)
{
	bool	  safe = is_trivial(expr) && key_lasts_as_long(key, expr) && !key->custom;
	Term	 *term;
	ListCell *cell;

	guards = safe || expression_cannot_fail(expr) ? NIL : guards_needed(expr, guards);
	foreach(cell, state->terms)
	{
		term = lfirst(cell);
		if (key_types_equal(term->key, key) && same_guards(term->guards, guards) &&
			equal(term->expr, expr))
			return term;
	}

	if (expression_columns(expr) == ALL_COLUMNS || !guards_are_usable(guards) ||
		(!IsA(expr, Var) && ++state->expression_terms > MAX_EXPRESSION_TERMS))
		return NULL;

	term = palloc0(sizeof(Term));
	term->expr = expr;
	term->key = key;
	term->column = IsA(expr, Var) && !key->custom ? ((Var *) expr)->varattno : InvalidAttrNumber;
	term->safe = safe;
	term->guards = guards;
	state->terms = lappend(state->terms, term);
	return term;
}

static void
analyse_leaf(Analysis *state, Clause *clause, Expr *expr, List *guards)
{
	KeyType *key = NULL;

	clause->immutable = expression_is_immutable(expr);
	if (IsA(expr, Param) || IsA(expr, Const))
	{
		clause->kind = CLAUSE_CONSTANT;
		clause->value = expr;
		return;
	}

	if (clause->immutable)
		clause->first = leaf_recognise(clause, expr, state->pool, &key);
	if (clause->first)
		clause->term = find_term(state, clause->first, key, guards);
	if (clause->term == NULL)
		clause->kind = CLAUSE_OPAQUE;
}

/* One guard past the limit is enough to show that there are too many. */
static List *
add_guard(List *guards, Clause *clause, bool holds)
{
	Guard *guard;

	if (list_length(guards) > MAX_GUARDS)
		return guards;
	guard = palloc(sizeof(Guard));
	*guard = (Guard){clause, holds};
	return lappend(list_copy(guards), guard);
}

static void
analyse_operands(Analysis *state, Clause *clause, List *operands, bool negate, List *guards)
{
	ListCell *cell;
	ListCell *part;

	foreach(cell, operands)
	{
		Clause *operand = analyse(state, lfirst(cell), negate, guards);
		List   *parts = operand->kind == clause->kind ? operand->children : list_make1(operand);

		foreach(part, parts)
			guards = add_guard(guards, lfirst(part), clause->kind == CLAUSE_AND);
		clause->children = list_concat(clause->children, parts);
	}

	clause->first = ((Clause *) linitial(clause->children))->first;
	clause->term = ((Clause *) linitial(clause->children))->term;
	clause->immutable = true;
	foreach(cell, clause->children)
	{
		const Clause *child = lfirst(cell);

		clause->immutable &= child->immutable;
		if (child->term != clause->term)
			clause->term = NULL;
	}
}

static Clause *
analyse(Analysis *state, Expr *expr, bool negate, List *guards)
{
	Clause *clause;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	expr = strip_labels(expr);
	if (is_notclause(expr))
		return analyse(state, get_notclausearg(expr), !negate, guards);
	if (IsA(expr, BooleanTest))
	{
		const BooleanTest *test = (BooleanTest *) expr;

		if (test->booltesttype == (negate ? IS_NOT_TRUE : IS_TRUE))
			return analyse(state, test->arg, false, guards);
		if (test->booltesttype == (negate ? IS_NOT_FALSE : IS_FALSE))
			return analyse(state, test->arg, true, guards);
	}

	clause = palloc0(sizeof(Clause));
	clause->expr = negate ? make_notclause(expr) : expr;
	clause->negated = negate;
	if (IsA(expr, BoolExpr))
	{
		clause->kind = is_andclause(expr) != negate ? CLAUSE_AND : CLAUSE_OR;
		analyse_operands(state, clause, ((BoolExpr *) expr)->args, negate, guards);
	}
	else
		analyse_leaf(state, clause, expr, guards);
	return clause;
}

/* The expression's constant parts must already be single Params or Consts. */
Clause *
clause_analyse(Expr *expr, KeyPool *pool)
{
	Analysis state = {pool, NIL, 0};

	return analyse(&state, expr, false, NIL);
}

static List *
unsplit(Clause *clause)
{
	return list_make1(list_make1(clause));
}

static int64
count_clauses(List *branches)
{
	int64	  count = 0;
	ListCell *cell;

	foreach(cell, branches)
		count += list_length(lfirst(cell));
	return count;
}

/* Add one more operand of an AND to its branches.  If that is too much, it is not split. */
static List *
multiply(List *branches, Clause *operand, List *factors, int64 *budget)
{
	int64	  count = (int64) list_length(branches) * list_length(factors);
	List	 *product = NIL;
	ListCell *branch;
	ListCell *factor;

	if (list_length(factors) > 1 && ((list_length(branches) > 1 && count > MAX_PRODUCT) ||
									 count_clauses(branches) * list_length(factors) > *budget))
		factors = unsplit(operand);

	foreach(branch, branches)
	{
		foreach(factor, factors)
		{
			bool  last = lnext(factors, factor) == NULL;
			List *start = last ? lfirst(branch) : list_copy(lfirst(branch));

			*budget -= list_length(lfirst(factor)) + (last ? 0 : list_length(start));
			product = lappend(product, list_concat(start, lfirst(factor)));
		}
	}
	list_free(branches);
	return product;
}

static List *
split(Clause *clause, int64 *budget)
{
	List	 *branches = clause->kind == CLAUSE_AND ? list_make1(NIL) : NIL;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (clause->children == NIL || clause->term != NULL)
		return unsplit(clause);

	foreach(cell, clause->children)
	{
		List *parts = split(lfirst(cell), budget);

		if (clause->kind == CLAUSE_AND)
			branches = multiply(branches, lfirst(cell), parts, budget);
		else
			branches = list_concat(branches, parts);
		if (list_length(branches) > MAX_BRANCHES || (*budget < 0 && list_length(branches) > 1))
			return unsplit(clause);
	}
	return branches;
}

/*
 * The condition as an OR of ANDs: a list of lists of clauses.  A clause on a single term
 * stays whole, whatever is in it, and so does any part that would make too many branches.
 */
List *
clause_branches(Clause *root)
{
	int64 budget = MAX_BRANCH_CLAUSES;

	return split(root, &budget);
}
