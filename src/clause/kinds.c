/*-------------------------------------------------------------------------
 *
 * kinds.c
 *	  Going through the list of the kinds of clause.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "clause/kinds.h"
#include "clause/leaf.h"

#define CLAUSE_KIND(name) &name##_clause,
static const ClauseKind *const kinds[] = {
#include "clause/kindlist.h"
};
#undef CLAUSE_KIND

/* The restrictions that an immutable expression makes, or its negation.  They have no terms yet. */
List *
kinds_recognise(Expr *expr, bool negated, KeyPool *pool)
{
	Leaf leaf = {expr, negated, call_from_expression(expr, negated), pool, NIL};

	for (size_t i = 0; i < lengthof(kinds); i++)
		kinds[i]->recognise(&leaf);
	return leaf.restrictions;
}

/* A number by which other backends know a kind of term. */
uint8
term_kind_number(const TermKind *kind)
{
	for (size_t i = 0; i < lengthof(kinds); i++)
	{
		if (kinds[i]->term_kind == kind)
			return i + 1;
	}
	Assert(kind == &value_term);
	return VALUE_TERM_NUMBER;
}

const TermKind *
term_kind_from_number(uint8 number)
{
	return number == VALUE_TERM_NUMBER ? &value_term : kinds[number - 1]->term_kind;
}
