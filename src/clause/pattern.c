/*-------------------------------------------------------------------------
 *
 * pattern.c
 *	  Patterns that fix how a text begins or ends.
 *
 * A prefix is an interval of texts in the order of their bytes, and a suffix is a prefix of the
 * reversed text.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

#include "clause/leaf.h"
#include "clause/like.h"
#include "compat.h"

/* A strategy is one of these, with PATTERN_FOLDED for ILIKE. */
#define PATTERN_PREFIX		0
#define PATTERN_SUFFIX		1
#define PATTERN_STARTS_WITH 2
#define PATTERN_REGEX		3
#define PATTERN_FOLDED		4

static void
offer(Leaf *leaf, const Call *call, Expr *text, int strategy)
{
	KeyType		*bytes = key_pool_get(leaf->pool, TEXTOID, C_COLLATION_OID);
	Restriction *restriction =
		leaf_offer(leaf, &pattern_clause, call, value_type_get(leaf->pool, bytes));

	restriction->expr = text;
	restriction->strategy = strategy;
}

static void
recognise(Leaf *leaf)
{
	const Call *call = &leaf->call;
	Like		like;

	if (like_recognise(leaf, &like))
	{
		int folded = like.folded ? PATTERN_FOLDED : 0;

		offer(leaf, &like.call, like.text, PATTERN_PREFIX | folded);
		offer(leaf, &like.call, make_text_call(F_REVERSE_TEXT, like.text, call->collation),
			  PATTERN_SUFFIX | folded);
	}
	else if (!call_searches_bytes(call))
		return;
	else if (call->function == F_STARTS_WITH)
		offer(leaf, call, call_text(call), PATTERN_STARTS_WITH);
	else if (!call->negated &&
			 (call->function == F_TEXTREGEXEQ || call->function == F_BPCHARREGEXEQ ||
			  call->function == F_NAMEREGEXEQ || call->function == F_REGEXP_LIKE_TEXT_TEXT))
		offer(leaf, call, call_text(call), PATTERN_REGEX);
}

static IntervalSet *
prefix_keys(KeyType *key, const char *prefix, bool exact)
{
	int			 length = (int) strlen(prefix);
	IslBound	 upper = BOUND_ABOVE_ALL;
	IntervalSet *set;

	if (length == 0 && !exact)
		return NULL;
	while (length > 0 && (unsigned char) prefix[length - 1] == UCHAR_MAX)
		length--;
	if (length > 0)
	{
		text *next = cstring_to_text_with_len(prefix, length);

		((unsigned char *) VARDATA(next))[length - 1]++;
		upper = key_cut(key, PointerGetDatum(next), ISL_BEFORE);
	}
	set = intervals_between(key, key_cut(key, CStringGetTextDatum(prefix), ISL_BEFORE), upper);
	set->exact = exact;
	return set;
}

static IntervalSet *
like_keys(const Restriction *restriction, Datum value)
{
	KeyType	   *key = restriction->type->key;
	bool		at_end = (restriction->strategy & ~PATTERN_FOLDED) == PATTERN_SUFFIX;
	LikePattern pattern;
	const char *wanted;
	const char *other;

	if (!like_parse(value, restriction->strategy & PATTERN_FOLDED, restriction->collation,
					&pattern))
		return NULL;
	wanted = at_end ? llast(pattern.literals) : linitial(pattern.literals);
	other = at_end ? linitial(pattern.literals) : llast(pattern.literals);
	if (at_end)
		wanted =
			TextDatumGetCString(DirectFunctionCall1(text_reverse, CStringGetTextDatum(wanted)));

	if (list_length(pattern.literals) == 1)
		return intervals_point(key, key_from_datum(key, CStringGetTextDatum(wanted)));

	/* A second dimension is not worth having for the shorter end. */
	if (at_end && strlen(wanted) <= strlen(other))
		return NULL;
	return prefix_keys(key, wanted,
					   list_length(pattern.literals) == 2 && !pattern.counts_characters &&
						   other[0] == '\0');
}

/* Might a regular expression be several, of which only the first is anchored? */
static bool
may_have_alternatives(const char *regex)
{
	int depth = 0;

	if (strchr(regex, '|') == NULL)
		return false;

	/* Within these, a parenthesis does not count. */
	if (strchr(regex, '[') || strstr(regex, "(?#") || strstr(regex, "\\c"))
		return true;
	for (; *regex != '\0'; regex++)
	{
		if (*regex == '\\' && regex[1] != '\0')
			regex++;
		else if (*regex == '|' && depth <= 0)
			return true;
		else
			depth += (*regex == '(') - (*regex == ')');
	}
	return false;
}

/*
 * The plain characters after a leading "^".  The server can find more, but only by compiling the
 * expression, which is slow and may fail.  Options can come only before the "^".
 */
static const char *
regex_prefix(const char *regex)
{
	StringInfoData prefix;
	int			   sure = 0;

	if (regex[0] != '^' || may_have_alternatives(regex))
		return "";
	initStringInfo(&prefix);
	for (regex++; *regex != '\0'; regex += pg_mblen(regex))
	{
		if (regex[0] == '\\' && !IS_HIGHBIT_SET(regex[1]) && ispunct((unsigned char) regex[1]))
			regex++;
		else if (strchr("\\^$.[]()|*+?{}", *regex))
			break;
		sure = prefix.len;
		appendBinaryStringInfo(&prefix, regex, pg_mblen(regex));
	}

	/* A quantifier may do away with the last character, also from behind a comment. */
	if ((*regex != '\0' && strchr("*?{", *regex)) || strncmp(regex, "(?#", 3) == 0)
		prefix.data[sure] = '\0';
	return prefix.data;
}

static IntervalSet *
keys(Restriction *restriction, Datum value, Datum extra)
{
	if (restriction->strategy == PATTERN_STARTS_WITH)
		return prefix_keys(restriction->type->key, TextDatumGetCString(value), true);
	if (restriction->strategy == PATTERN_REGEX)
		return prefix_keys(restriction->type->key, regex_prefix(TextDatumGetCString(value)), false);
	return like_keys(restriction, value);
}

const ClauseKind pattern_clause = {.recognise = recognise, .keys = keys};
