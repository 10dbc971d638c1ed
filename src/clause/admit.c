/*-------------------------------------------------------------------------
 *
 * admit.c
 *	  The keys that a clause admits, given a rule's values.
 *
 * A set holds at least the keys for which its clause is true.  A NULL set says that nothing
 * is known, not even that the term is not null.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"

#include "clause/admit.h"
#include "condition/expression.h"
#include "condition/parse.h"
#include "keys/boxes.h"

/* What stab and overlapping ask of each rule. */
typedef struct Question
{
	RuleBinding	 binding;
	AttrNumber	 column;
	KeyType		*key;
	const Datum *point;
} Question;

/* Returns false for a null.  No expression counts as a value. */
static bool
fetch_value(const Expr *expr, ParamListInfo values, Datum *value)
{
	const ParamExternData *param;

	*value = 0;
	if (expr == NULL)
		return true;
	if (IsA(expr, Const))
	{
		*value = ((const Const *) expr)->constvalue;
		return !((const Const *) expr)->constisnull;
	}
	param = &values->params[castNode(Param, unconstify(Expr *, expr))->paramid - 1];
	*value = param->value;
	return !param->isnull;
}

bool
clause_constant_is_true(const Clause *clause, ParamListInfo values)
{
	bool  negated = is_notclause(clause->expr);
	Datum value;

	return fetch_value(negated ? get_notclausearg(clause->expr) : clause->expr, values, &value) &&
		   DatumGetBool(value) != negated;
}

/* The keys for an AND, from those of some of its operands.  The sets may be changed. */
static IntervalSet *
keys_for_all(const TermType *type, List *sets)
{
	if (type->kind->form == FORM_TOKENS)
		return tokens_for_all(sets);
	if (type->kind->form == FORM_BOX)
		return boxes_for_all(type->key, type->ndims, sets);
	return intervals_intersection(type->key, sets);
}

/* The keys for an OR, from those of all its operands. */
static IntervalSet *
keys_for_any(const TermType *type, List *sets)
{
	if (type->kind->form == FORM_TOKENS)
		return tokens_for_any(type->key, sets);
	if (type->kind->form == FORM_BOX)
		return boxes_for_any(type->ndims, sets);
	return intervals_union(type->key, sets);
}

/* The same for either, when nothing may be known of some of the operands. */
static IntervalSet *
combine_keys(const TermType *type, List *sets, int noperands, bool is_or)
{
	IntervalSet *result;

	if (is_or)
		return list_length(sets) == noperands ? keys_for_any(type, sets) : NULL;

	/* ALL over no elements is true even of NULL. */
	if (sets == NIL)
		return NULL;
	result = keys_for_all(type, sets);
	result->exact &= list_length(sets) == noperands;
	return result;
}

static IntervalSet *
token_keys(Restriction *restriction, const TokenQuery *query, const RuleBinding *binding)
{
	double *shares;

	if (query == NULL)
		return NULL;
	shares = palloc0(sizeof(double) * query->count);
	binding->estimate(restriction->term, query, shares, binding->arg);
	return tokens_choose(query, shares, restriction->type->key, binding->labelled);
}

static IntervalSet *
keys_for_value(Restriction *restriction, Datum value, Datum extra, const RuleBinding *binding)
{
	const ClauseKind *kind = restriction->kind;
	IntervalSet		 *set;

	if (kind->tokens != NULL)
		return token_keys(restriction, kind->tokens(restriction, value, extra), binding);
	set = kind->keys(restriction, value, extra);
	if (set == NULL || !restriction->negated)
		return set;
	return set->exact ? intervals_complement(restriction->type->key, set) : NULL;
}

static IntervalSet *
keys_for_array(Restriction *restriction, Datum array, const RuleBinding *binding)
{
	ArrayIterator elements = array_create_iterator(DatumGetArrayTypeP(array), 0, NULL);
	List		 *sets = NIL;
	int			  count = 0;
	Datum		  value;
	bool		  isnull;

	for (; array_iterate(elements, &value, &isnull); count++)
	{
		IntervalSet *set =
			isnull ? intervals_none() : keys_for_value(restriction, value, 0, binding);

		if (set != NULL)
			sets = lappend(sets, set);
		else if (restriction->quantifier == QUANTIFIER_ANY)
			return NULL;
		CHECK_FOR_INTERRUPTS();
	}
	return combine_keys(restriction->type, sets, count, restriction->quantifier == QUANTIFIER_ANY);
}

static IntervalSet *
leaf_keys(Clause *clause, const Term *term, const RuleBinding *binding)
{
	Restriction *restriction = NULL;
	Datum		 value;
	Datum		 extra;

	for (int i = 0; restriction == NULL || restriction->term != term; i++)
		restriction = list_nth(clause->restrictions, i);
	if (!fetch_value(restriction->value, binding->values, &value) ||
		!fetch_value(restriction->extra, binding->values, &extra))
		return restriction->true_of_null ? NULL : intervals_none();
	if (restriction->quantifier != QUANTIFIER_NONE)
		return keys_for_array(restriction, value, binding);
	return keys_for_value(restriction, value, extra, binding);
}

/* The keys of one of its terms for which a clause may be true. */
IntervalSet *
clause_keys(Clause *clause, const Term *term, const RuleBinding *binding)
{
	List	 *sets = NIL;
	ListCell *cell;

	if (clause->role == CLAUSE_LEAF)
		return leaf_keys(clause, term, binding);

	check_stack_depth();
	foreach(cell, clause->children)
	{
		Clause		*child = lfirst(cell);
		IntervalSet *set =
			list_member_ptr(child->terms, term) ? clause_keys(child, term, binding) : NULL;

		if (set != NULL)
			sets = lappend(sets, set);
		else if (clause->role == CLAUSE_OR)
			return NULL;
		CHECK_FOR_INTERRUPTS();
	}
	return combine_keys(term->type, sets, list_length(clause->children), clause->role == CLAUSE_OR);
}

static bool
is_column(Expr *expr, AttrNumber column)
{
	expr = strip_labels(expr);
	return IsA(expr, Var) && ((Var *) expr)->varattno == column &&
		   ((Var *) expr)->varno != VARNO_OLD;
}

static bool
set_meets(KeyType *key, IntervalSet *set, IntervalSet *other)
{
	return intervals_intersection(key, list_make2(set, other))->count > 0;
}

static IntervalSet *
admitted_by_leaf(Clause *clause, const Question *question)
{
	const Term	*term = clause->terms ? linitial(clause->terms) : NULL;
	KeyType		*key = term ? term->type->key : NULL;
	IntervalSet *set;

	if (clause->role == CLAUSE_CONSTANT &&
		!clause_constant_is_true(clause, question->binding.values))
		return intervals_none();
	if (term == NULL || term_form(term) != FORM_VALUE)
		return intervals_all();
	if (((Restriction *) linitial(clause->restrictions))->kind == &boolean_clause &&
		IsA(term->expr, NullTest) && is_column(((NullTest *) term->expr)->arg, question->column) &&
		key_to_integer(&clause_keys(clause, term, &question->binding)->items[0].lower.key) != 0)
		return intervals_none();
	if (!is_column(term->expr, question->column) ||
		(set = clause_keys(clause, term, &question->binding)) == NULL)
		return intervals_all();
	if (key_types_equal(key, question->key))
		return set;

	/* A clause in another order, such as that of LIKE, can only speak of single values. */
	if (question->point &&
		!set_meets(key, set, intervals_point(key, key_from_datum(key, *question->point))))
		return intervals_none();
	return intervals_all();
}

static IntervalSet *
admitted(Clause *clause, const Question *question)
{
	List	 *sets = NIL;
	ListCell *cell;

	check_stack_depth();
	if (clause->children == NIL)
		return admitted_by_leaf(clause, question);
	foreach(cell, clause->children)
		sets = lappend(sets, admitted(lfirst(cell), question));
	return clause->role == CLAUSE_AND ? intervals_intersection(question->key, sets)
									  : intervals_union(question->key, sets);
}

/*
 * Ignoring all clauses that are not on a column, does a condition admit some value of the
 * column within a range?  If the range is a single value, "point" gives it.
 */
bool
clause_admits(Clause *root, ParamListInfo values, AttrNumber column, KeyType *key,
			  const IslInterval *range, const Datum *point)
{
	Question question = {{.values = values}, column, key, point};

	return set_meets(key, admitted(root, &question),
					 intervals_between(key, range->lower, range->upper));
}
