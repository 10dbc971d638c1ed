/*-------------------------------------------------------------------------
 *
 * substring.c
 *	  Texts that must contain a constant somewhere.
 *
 * The tokens are n-grams of bytes: a text that contains a string has all of its n-grams.  Longer
 * ones are rarer, so a rule takes the longest that it can, and a row is cut up once for each length
 * that some rule has taken.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

#include "clause/leaf.h"
#include "clause/like.h"
#include "condition/expression.h"

/* The n-grams of a rule that are considered. */
#define MAX_GRAMS 64

typedef enum Source
{
	FROM_LIKE,
	FROM_ILIKE,
	FROM_STRPOS
} Source;

typedef struct GramQuery
{
	TokenQuery	query;
	int			length;
	Token		tokens[MAX_GRAMS];
	const char *starts[MAX_GRAMS];
} GramQuery;

/* A term's variant is one of these. */
static const int gram_lengths[] = {6, 4, 3, 2, 1};

/* The bytes of a gram are packed into an integer, the last lowest. */
static inline Token
gram_token(uint64 window, int length)
{
	uint64 gram = window & ((UINT64CONST(1) << (length * BITS_PER_BYTE)) - 1);

	gram *= UINT64CONST(0x9E3779B97F4A7C15);
	return token_from_hash(
		(uint32) (((gram ^ (gram >> 32)) * UINT64CONST(0xD6E8FEB86659FD93)) >> 32));
}

/* Fills in the tokens of all the grams of a string, and returns their number. */
static int
cut_into_grams(const char *string, int size, int length, Token *tokens)
{
	uint64 window = 0;
	int	   count = 0;

	for (int i = 0; i < size; i++)
	{
		window = window << BITS_PER_BYTE | (unsigned char) string[i];
		if (i + 1 >= length)
			tokens[count++] = gram_token(window, length);
	}
	return count;
}

static bool
prepare(TermType *type, KeyPool *pool)
{
	type->key = key_pool_get(pool, INT8OID, InvalidOid);
	return true;
}

static void
read_grams(const TermType *type, Datum value, RowKeys *keys)
{
	const text *string = DatumGetTextPP(value);
	int			size = VARSIZE_ANY_EXHDR(string);
	Token	   *tokens = palloc_extended(sizeof(Token) * size, MCXT_ALLOC_HUGE);

	keys->tokens = row_tokens_create(
		tokens, cut_into_grams(VARDATA_ANY(string), size, (int) type->variant, tokens));
}

static const TermKind gram_term = {FORM_TOKENS, prepare, read_grams, NULL};

/* For strpos, "comparison" is what is done with the position. */
static void
offer(Leaf *leaf, const Call *call, Expr *text, Source source, const Call *comparison)
{
	for (size_t i = 0; i < lengthof(gram_lengths); i++)
	{
		TermType *type =
			term_type_get(leaf->pool, &gram_term, TEXTOID, InvalidOid, gram_lengths[i]);
		Restriction *restriction = leaf_offer(leaf, &substring_clause, call, type);

		restriction->expr = text;
		restriction->strategy = source;
		restriction->fallback = i > 0;
		if (comparison != NULL)
		{
			restriction->extra = comparison->value;
			restriction->state = unconstify(Call *, comparison);
		}
	}
}

/* Is it a comparison of two integers, of which the first is a position in a text? */
static void
recognise_position(Leaf *leaf)
{
	const Call *outer = &leaf->call;
	Call		inner;

	if (!OidIsValid(outer->function) || outer->function >= FirstGenbkiObjectId ||
		outer->quantifier != QUANTIFIER_NONE || outer->value_type != INT4OID)
		return;
	inner = call_from_expression(strip_labels(outer->operand), false);
	if ((inner.function == F_STRPOS || inner.function == F_POSITION_TEXT_TEXT) &&
		call_searches_bytes(&inner))
		offer(leaf, &inner, call_text(&inner), FROM_STRPOS,
			  memcpy(palloc(sizeof(Call)), outer, sizeof(Call)));
}

static void
recognise(Leaf *leaf)
{
	Like like;

	if (like_recognise(leaf, &like))
		offer(leaf, &like.call, like.text, like.folded ? FROM_ILIKE : FROM_LIKE, NULL);
	else
		recognise_position(leaf);
}

/* Is the comparison true of position zero, which says that the string was not found? */
static bool
allows_absence(const Call *comparison, Datum bound)
{
	Datum zero = Int32GetDatum(0);

	return DatumGetBool(OidFunctionCall2(comparison->function, comparison->commuted ? bound : zero,
										 comparison->commuted ? zero : bound)) !=
		   comparison->negated;
}

/* The strings that a text must contain, other than at its ends, which intervals serve better. */
static List *
needed_strings(const Restriction *restriction, Datum value, Datum extra)
{
	LikePattern pattern;

	if (restriction->strategy == FROM_STRPOS)
		return allows_absence(restriction->state, extra) ? NIL
														 : list_make1(TextDatumGetCString(value));
	if (!like_parse(value, restriction->strategy == FROM_ILIKE, restriction->collation, &pattern))
		return NIL;

	/* The patterns of an array may have nothing in common but their grams. */
	if (restriction->quantifier != QUANTIFIER_NONE)
		return pattern.literals;
	return list_delete_last(list_delete_first(pattern.literals));
}

static bool
may_hold(const TokenQuery *query, const bool *absent)
{
	return memchr(absent, true, query->count) == NULL;
}

/* A gram may begin or end within a character. */
static char *
label(const TokenQuery *query, int number)
{
	const GramQuery *grams = (const GramQuery *) query;

	return escape_invalid_tail(pnstrdup(grams->starts[number], grams->length));
}

static TokenQuery *
tokens(Restriction *restriction, Datum value, Datum extra)
{
	GramQuery *grams = palloc(sizeof(GramQuery));
	ListCell  *cell;

	grams->query = (TokenQuery){0, grams->tokens, may_hold, label};
	grams->length = (int) restriction->type->variant;
	foreach(cell, needed_strings(restriction, value, extra))
	{
		const char *string = lfirst(cell);
		int			first = grams->query.count;
		int			size = (int) strnlen(string, MAX_GRAMS - first + grams->length - 1);

		grams->query.count += cut_into_grams(string, size, grams->length, &grams->tokens[first]);
		for (int i = first; i < grams->query.count; i++)
			grams->starts[i] = string + (i - first);
	}
	return grams->query.count > 0 ? &grams->query : NULL;
}

const ClauseKind substring_clause = {
	.recognise = recognise, .tokens = tokens, .term_kind = &gram_term};
