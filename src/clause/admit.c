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

#include "access/stratnum.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/multirangetypes.h"
#include "utils/rangetypes.h"

#include "clause/admit.h"
#include "compat.h"
#include "condition/expression.h"
#include "condition/parse.h"

/* What stab and overlapping ask of each rule. */
typedef struct Question
{
	ParamListInfo values;
	AttrNumber	  column;
	KeyType		 *key;
	const Datum	 *point;
} Question;

static bool
fetch_value(const Clause *clause, ParamListInfo values, Datum *value)
{
	const ParamExternData *param;

	if (IsA(clause->value, Const))
	{
		*value = ((Const *) clause->value)->constvalue;
		return !((Const *) clause->value)->constisnull;
	}
	param = &values->params[castNode(Param, clause->value)->paramid - 1];
	*value = param->value;
	return !param->isnull;
}

bool
clause_constant_is_true(const Clause *clause, ParamListInfo values)
{
	Datum value;

	return fetch_value(clause, values, &value) && DatumGetBool(value) != clause->negated;
}

static IslBound
cut(KeyType *key, Datum value, IslSide side)
{
	return (IslBound){key_from_datum(key, value), side};
}

static IntervalSet *
apply_negation(const Clause *clause, IntervalSet *set)
{
	if (set == NULL || !clause->negated)
		return set;
	return set->exact ? intervals_complement(clause->term->key, set) : NULL;
}

static IntervalSet *
comparison_keys(Clause *clause, Datum value)
{
	KeyType	   *key = clause->term->key;
	IslInterval equal;

	if (!key_locate(&clause->locator, value, &equal))
		return NULL;
	switch (clause->strategy)
	{
		case BTLessStrategyNumber:
			return intervals_between(key, BOUND_BELOW_ALL, equal.lower);
		case BTLessEqualStrategyNumber:
			return intervals_between(key, BOUND_BELOW_ALL, equal.upper);
		case BTGreaterEqualStrategyNumber:
			return intervals_between(key, equal.lower, BOUND_ABOVE_ALL);
		case BTGreaterStrategyNumber:
			return intervals_between(key, equal.upper, BOUND_ABOVE_ALL);
		default:
			return intervals_between(key, equal.lower, equal.upper);
	}
}

static IntervalSet *
array_keys(Clause *clause, Datum array)
{
	ArrayIterator elements = array_create_iterator(DatumGetArrayTypeP(array), 0, NULL);
	List		 *sets = NIL;
	Datum		  value;
	bool		  isnull;

	while (array_iterate(elements, &value, &isnull))
	{
		IntervalSet *set =
			isnull ? intervals_none() : apply_negation(clause, comparison_keys(clause, value));

		if (set == NULL)
			return NULL;
		sets = lappend(sets, set);
		CHECK_FOR_INTERRUPTS();
	}
	if (clause->kind == CLAUSE_ANY)
		return intervals_union(clause->term->key, sets);

	/* ALL over no elements is true even of NULL. */
	return sets == NIL ? NULL : intervals_intersection(clause->term->key, sets);
}

static IntervalSet *
prefix_keys(KeyType *key, const char *prefix, int length)
{
	IslBound lower =
		cut(key, PointerGetDatum(cstring_to_text_with_len(prefix, length)), ISL_BEFORE);
	text *next;

	while (length > 0 && (unsigned char) prefix[length - 1] == UCHAR_MAX)
		length--;
	if (length == 0)
		return intervals_between(key, lower, BOUND_ABOVE_ALL);

	next = cstring_to_text_with_len(prefix, length);
	((unsigned char *) VARDATA(next))[length - 1]++;
	return intervals_between(key, lower, cut(key, PointerGetDatum(next), ISL_BEFORE));
}

static IntervalSet *
pattern_keys(KeyType *key, const char *pattern)
{
	char		*prefix = palloc(strlen(pattern) + 1);
	int			 length = 0;
	IntervalSet *set;

	for (; *pattern != '\0' && *pattern != '%' && *pattern != '_'; pattern++)
	{
		if (*pattern == '\\' && *++pattern == '\0')
			return NULL;
		prefix[length++] = *pattern;
	}

	if (*pattern == '\0')
	{
		Datum whole = PointerGetDatum(cstring_to_text_with_len(prefix, length));

		return intervals_between(key, cut(key, whole, ISL_BEFORE), cut(key, whole, ISL_AFTER));
	}
	set = prefix_keys(key, prefix, length);
	set->exact = pattern[strspn(pattern, "%")] == '\0';
	return length > 0 || set->exact ? set : NULL;
}

static IntervalSet *
range_keys(KeyType *key, const RangeType *range)
{
	RangeBound lower;
	RangeBound upper;
	bool	   empty;

	range_deserialize(lookup_type_cache(RangeTypeGetOid(range), TYPECACHE_RANGE_INFO), range,
					  &lower, &upper, &empty);
	if (empty)
		return intervals_none();
	return intervals_between(
		key,
		lower.infinite ? BOUND_BELOW_ALL
					   : cut(key, lower.val, lower.inclusive ? ISL_BEFORE : ISL_AFTER),
		upper.infinite ? BOUND_ABOVE_ALL
					   : cut(key, upper.val, upper.inclusive ? ISL_AFTER : ISL_BEFORE));
}

static IntervalSet *
multirange_keys(KeyType *key, const MultirangeType *multirange)
{
	TypeCacheEntry *type =
		lookup_type_cache(MultirangeTypeGetOid(multirange), TYPECACHE_MULTIRANGE_INFO);
	List *sets = NIL;

	for (int i = 0; i < (int) multirange->rangeCount; i++)
		sets = lappend(sets, range_keys(key, multirange_get_range(type->rngtype, multirange, i)));
	return intervals_union(key, sets);
}

/*
 * Addresses sort by network, then mask length, then host.  So a network is followed by its
 * own hosts, up to its broadcast address, and then by all that is strictly within it.
 */
static IntervalSet *
subnet_keys(KeyType *key, Datum network, bool strictly)
{
	IslBound lower = strictly ? cut(key, DirectFunctionCall1(network_broadcast, network), ISL_AFTER)
							  : cut(key, network_scan_first(network), ISL_BEFORE);

	return intervals_between(key, lower, cut(key, network_scan_last(network), ISL_AFTER));
}

static IntervalSet *
operator_keys(Clause *clause, Datum value)
{
	KeyType *key = clause->term->key;
	char	*prefix;

	switch (clause->kind)
	{
		case CLAUSE_LIKE:
			return pattern_keys(key, TextDatumGetCString(value));
		case CLAUSE_STARTS_WITH:
			prefix = TextDatumGetCString(value);
			return prefix_keys(key, prefix, (int) strlen(prefix));
		case CLAUSE_RANGE:
			return range_keys(key, DatumGetRangeTypeP(value));
		case CLAUSE_MULTIRANGE:
			return multirange_keys(key, DatumGetMultirangeTypeP(value));
		case CLAUSE_SUBNET:
		case CLAUSE_STRICT_SUBNET:
			return subnet_keys(key, value, clause->kind == CLAUSE_STRICT_SUBNET);
		default:
			return comparison_keys(clause, value);
	}
}

static IntervalSet *
combined_keys(Clause *clause, ParamListInfo values)
{
	List		*sets = NIL;
	IntervalSet *result;
	ListCell	*cell;

	check_stack_depth();
	foreach(cell, clause->children)
	{
		IntervalSet *set = clause_keys(lfirst(cell), values);

		if (set != NULL)
			sets = lappend(sets, set);
		else if (clause->kind == CLAUSE_OR)
			return NULL;
		CHECK_FOR_INTERRUPTS();
	}
	if (clause->kind == CLAUSE_OR)
		return intervals_union(clause->term->key, sets);
	if (sets == NIL)
		return NULL;

	result = intervals_intersection(clause->term->key, sets);
	result->exact &= list_length(sets) == list_length(clause->children);
	return result;
}

/* The clause must have a term. */
IntervalSet *
clause_keys(Clause *clause, ParamListInfo values)
{
	KeyType		*key = clause->term->key;
	IntervalSet *set;
	Datum		 value;

	if (clause->children != NIL)
		return combined_keys(clause, values);
	if (clause->kind == CLAUSE_BOOLEAN)
	{
		value = BoolGetDatum(!clause->negated);
		return intervals_between(key, cut(key, value, ISL_BEFORE), cut(key, value, ISL_AFTER));
	}

	if (!fetch_value(clause, values, &value))
		return clause->kind == CLAUSE_SAME ? NULL : intervals_none();
	if (clause->kind == CLAUSE_ANY || clause->kind == CLAUSE_ALL)
		return array_keys(clause, value);
	set = apply_negation(clause, operator_keys(clause, value));
	if (TRIVIAL_RANGES_IGNORE_NULL && clause->kind == CLAUSE_RANGE && set != NULL &&
		intervals_complement(key, set)->count == 0)
		return NULL;
	return set;
}

static bool
is_column(Expr *expr, AttrNumber column)
{
	expr = strip_labels(expr);
	return IsA(expr, Var) && ((Var *) expr)->varattno == column &&
		   ((Var *) expr)->varno != VARNO_OLD;
}

static bool
set_meets(KeyType *key, IntervalSet *set, IslBound lower, IslBound upper)
{
	return intervals_intersection(key, list_make2(set, intervals_between(key, lower, upper)))
			   ->count > 0;
}

static IntervalSet *
admitted_by_leaf(Clause *clause, const Question *question)
{
	const Term	*term = clause->term;
	IntervalSet *set;

	if (clause->kind == CLAUSE_CONSTANT && !clause_constant_is_true(clause, question->values))
		return intervals_none();
	if (term && IsA(term->expr, NullTest) && !clause->negated &&
		is_column(((NullTest *) term->expr)->arg, question->column))
		return intervals_none();
	if (term == NULL || !is_column(term->expr, question->column) ||
		(set = clause_keys(clause, question->values)) == NULL)
		return intervals_all();
	if (key_types_equal(term->key, question->key))
		return set;

	/* A clause in another order, such as that of LIKE, can only speak of single values. */
	if (question->point && !set_meets(term->key, set, cut(term->key, *question->point, ISL_BEFORE),
									  cut(term->key, *question->point, ISL_AFTER)))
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
	return clause->kind == CLAUSE_AND ? intervals_intersection(question->key, sets)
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
	Question question = {values, column, key, point};

	return set_meets(key, admitted(root, &question), range->lower, range->upper);
}
