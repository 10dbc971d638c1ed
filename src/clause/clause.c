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
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "clause/clause.h"
#include "clause/kinds.h"
#include "clause/leaf.h"
#include "condition/expression.h"

#define MAX_GUARDS		   16
#define MAX_EXPRESSIONS	   64	 /* of which terms are made; LIKE makes several of one */
#define MAX_BRANCHES	   1024	 /* of one OR */
#define MAX_PRODUCT		   64	 /* branches made by multiplying ORs out */
#define MAX_BRANCH_CLAUSES 65536 /* in all the branches made along the way */

typedef struct Analysis
{
	KeyPool *pool;
	List	*terms;
	List	*expressions; /* the operands that are not columns */
} Analysis;

static Clause *analyse(Analysis *state, Expr *expr, bool negate, List *guards);

/* Is it a column, or a test of one for null, true or false? */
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
is_safe(Expr *expr, const TermType *type)
{
	if (type->key->custom ||
		(type->type >= FirstNormalObjectId && type->type != getBaseType(exprType((Node *) expr))) ||
		(type->collation >= FirstNormalObjectId && type->collation != exprCollation((Node *) expr)))
		return false;
	return is_trivial(expr) || (expression_cannot_fail(expr) && expression_is_built_in(expr));
}

/* Guards from one that itself begins by computing the expression protect nothing. */
static List *
guards_needed(Expr *expr, List *guards)
{
	ListCell *cell;

	foreach(cell, guards)
	{
		if (list_member(((Guard *) lfirst(cell))->clause->first, expr))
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

/* Only a test of the whole row, as in OLD.* IS DISTINCT FROM NEW.*, has a key that outlasts it. */
static bool
can_be_term(const Restriction *restriction)
{
	ListCell *cell;

	foreach(cell, pull_var_clause((Node *) restriction->expr, 0))
	{
		AttrNumber column = lfirst_node(Var, cell)->varattno;

		if (column < 0 || (column == 0 && restriction->kind != &boolean_clause))
			return false;
	}
	return true;
}

/* Count an operand, once for each leaf that makes new terms of it. */
static bool
has_room_for(Analysis *state, Expr *operand)
{
	if (IsA(operand, Var) || list_member_ptr(state->expressions, operand))
		return true;
	if (list_length(state->expressions) == MAX_EXPRESSIONS)
		return false;
	state->expressions = lappend(state->expressions, operand);
	return true;
}

/* The term of a restriction, which is made if it is new.  NULL if it cannot have one. */
static Term *
find_term(Analysis *state, const Restriction *restriction, List *guards)
{
	Expr *expr = restriction->expr;
	bool  may_fail =
		!is_trivial(restriction->operand) && !expression_cannot_fail(restriction->operand);
	Term	 *term;
	ListCell *cell;

	guards = may_fail ? guards_needed(restriction->operand, guards) : NIL;
	foreach(cell, state->terms)
	{
		term = lfirst(cell);
		if (term->type == restriction->type && same_guards(term->guards, guards) &&
			equal(term->expr, expr))
			return term;
	}

	if (!can_be_term(restriction) || !guards_are_usable(guards) ||
		!has_room_for(state, restriction->operand))
		return NULL;

	term = palloc(sizeof(Term));
	*term = (Term){.expr = expr,
				   .type = restriction->type,
				   .number = list_length(state->terms),
				   .may_fail = may_fail,
				   .safe = is_safe(expr, restriction->type),
				   .guards = guards};
	if (IsA(expr, Var) && !term->type->key->custom)
		term->column = ((Var *) expr)->varattno;
	state->terms = lappend(state->terms, term);
	return term;
}

static void
analyse_leaf(Analysis *state, Clause *clause, Expr *expr, bool negate, List *guards)
{
	ListCell *cell;

	clause->immutable = expression_is_immutable(expr);
	clause->role = is_constant(expr) ? CLAUSE_CONSTANT : CLAUSE_LEAF;
	if (clause->role == CLAUSE_CONSTANT || !clause->immutable)
		return;

	foreach(cell, kinds_recognise(expr, negate, state->pool))
	{
		Restriction *restriction = lfirst(cell);

		clause->first = list_append_unique_ptr(clause->first, restriction->operand);
		if ((restriction->term = find_term(state, restriction, guards)) == NULL)
			continue;
		clause->restrictions = lappend(clause->restrictions, restriction);
		clause->terms = lappend(clause->terms, restriction->term);
	}
	if (list_length(clause->terms) == 1 &&
		term_form((Term *) linitial(clause->terms)) == FORM_VALUE)
		clause->sole_term = linitial(clause->terms);
}

/* Sum up in an AND or an OR what its children have. */
static void
inherit_from_children(Clause *clause)
{
	const Clause *first = linitial(clause->children);
	ListCell	 *cell;
	ListCell	 *term;

	clause->first = first->first;
	clause->sole_term = first->sole_term;
	clause->terms = list_copy(first->terms);
	clause->immutable = true;
	foreach(cell, clause->children)
	{
		const Clause *child = lfirst(cell);

		clause->immutable &= child->immutable;
		if (child->sole_term != clause->sole_term)
			clause->sole_term = NULL;
		if (clause->role == CLAUSE_AND)
			clause->terms = list_concat_unique_ptr(clause->terms, child->terms);
		foreach(term, clause->role == CLAUSE_OR ? clause->terms : NIL)
		{
			if (!list_member_ptr(child->terms, lfirst(term)))
				clause->terms = foreach_delete_current(clause->terms, term);
		}
	}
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
		List   *parts = operand->role == clause->role ? operand->children : list_make1(operand);

		foreach(part, parts)
			guards = add_guard(guards, lfirst(part), clause->role == CLAUSE_AND);
		clause->children = list_concat(clause->children, parts);
	}
	inherit_from_children(clause);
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
	if (IsA(expr, BoolExpr))
	{
		clause->role = is_andclause(expr) != negate ? CLAUSE_AND : CLAUSE_OR;
		analyse_operands(state, clause, ((BoolExpr *) expr)->args, negate, guards);
	}
	else
		analyse_leaf(state, clause, expr, negate, guards);
	return clause;
}

/* The expression's constant parts must already be single Params or Consts. */
Clause *
clause_analyse(Expr *expr, KeyPool *pool)
{
	Analysis state = {pool, NIL, NIL};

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
	List	 *branches = clause->role == CLAUSE_AND ? list_make1(NIL) : NIL;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (clause->children == NIL || clause->sole_term != NULL)
		return unsplit(clause);

	foreach(cell, clause->children)
	{
		List *parts = split(lfirst(cell), budget);

		if (clause->role == CLAUSE_AND)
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
