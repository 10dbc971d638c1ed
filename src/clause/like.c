/*-------------------------------------------------------------------------
 *
 * like.c
 *	  Taking apart LIKE and ILIKE, and their patterns.
 *
 * Under any deterministic collation, LIKE compares bytes, and ILIKE is LIKE with both sides put
 * through lower().  That is how the server does it, so case is folded just as the operator folds
 * it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "clause/leaf.h"
#include "clause/like.h"
#include "condition/expression.h"

static const struct
{
	Oid	 function;
	bool negated;
	bool folded;
} like_functions[] = {{F_TEXTLIKE, false, false},		{F_TEXTNLIKE, true, false},
					  {F_TEXTICLIKE, false, true},		{F_TEXTICNLIKE, true, true},
					  {F_BPCHARLIKE, false, false},		{F_BPCHARNLIKE, true, false},
					  {F_BPCHARICLIKE, false, true},	{F_BPCHARICNLIKE, true, true},
					  {F_NAMELIKE, false, false},		{F_NAMENLIKE, true, false},
					  {F_NAMEICLIKE, false, true},		{F_NAMEICNLIKE, true, true},
					  {F_LIKE_TEXT_TEXT, false, false}, {F_NOTLIKE_TEXT_TEXT, true, false}};

/* Does the call look for a constant in its operand, byte by byte? */
bool
call_searches_bytes(const Call *call)
{
	return OidIsValid(call->function) && !call->commuted && OidIsValid(call->collation) &&
		   get_collation_isdeterministic(call->collation);
}

/* A call of a function from text to text. */
Expr *
make_text_call(Oid function, Expr *text, Oid collation)
{
	return (Expr *) makeFuncExpr(function, TEXTOID, list_make1(text), collation, collation,
								 COERCE_EXPLICIT_CALL);
}

/* The operand of a call, as something that is laid out like a text.  Trailing spaces stay. */
Expr *
call_text(const Call *call)
{
	if (getBaseType(exprType((Node *) call->operand)) == NAMEOID)
		return make_text_call(F_TEXT_NAME, strip_labels(call->operand), call->collation);
	return strip_labels(call->operand);
}

/* Is the leaf a LIKE or an ILIKE?  If so, this fills in the result. */
bool
like_recognise(const Leaf *leaf, Like *like)
{
	for (size_t i = 0; call_searches_bytes(&leaf->call) && i < lengthof(like_functions); i++)
	{
		if (!function_is(leaf->call.function, like_functions[i].function))
			continue;
		*like = (Like){leaf->call, call_text(&leaf->call), like_functions[i].folded};
		like->call.negated ^= like_functions[i].negated;
		if (like->folded)
			like->text = make_text_call(F_LOWER_TEXT, like->text, like->call.collation);
		return true;
	}
	return false;
}

/* Returns false if the pattern ends in an escape character, which the server may refuse. */
bool
like_parse(Datum value, bool folded, Oid collation, LikePattern *pattern)
{
	char *next =
		TextDatumGetCString(folded ? DirectFunctionCall1Coll(lower, collation, value) : value);
	char *out = next;

	*pattern = (LikePattern){.literals = list_make1(out)};
	while (*next != '\0')
	{
		if (*next == '%' || *next == '_')
		{
			size_t run = strspn(next, "%_");

			pattern->counts_characters |= strspn(next, "%") < run;
			next += run;
			*out++ = '\0';
			pattern->literals = lappend(pattern->literals, out);
		}
		else if (*next == '\\' && *++next == '\0')
			return false;
		else
			*out++ = *next++;
	}
	*out = '\0';
	return true;
}
