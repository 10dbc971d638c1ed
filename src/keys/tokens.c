/*-------------------------------------------------------------------------
 *
 * tokens.c
 *	  A row's tokens, and the choice of those under which a rule is filed.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "lib/qunique.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "keys/tokens.h"

/* Up to this many, looking a token up twice is cheaper than finding out that it is a repeat. */
#define MAX_UNSORTED 256

#define BITS_PER_TOKEN 256
#define MAX_BITS	   (1 << 26)

/* How often a query is asked whether it can do without some tokens. */
#define MAX_QUESTIONS 256

/* How many tokens are considered for the second. */
#define MAX_SECOND_TRIES 8

/* The search for a few rare tokens whose absence makes a query false. */
typedef struct TokenChoice
{
	const TokenQuery *query;
	int				 *order; /* the numbers of the usable tokens, commonest first */
	int				  nusable;
	bool			 *absent; /* the tokens that are chosen so far */
	int				  questions_left;
} TokenChoice;

static inline int
compare_tokens(const void *a, const void *b)
{
	return (*(const Token *) a > *(const Token *) b) - (*(const Token *) a < *(const Token *) b);
}

/* A long text has millions of tokens, so comparing is inline, and sorting can be interrupted. */
#define ST_SORT			 sort_tokens
#define ST_ELEMENT_TYPE	 Token
#define ST_COMPARE(a, b) compare_tokens(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* Takes over the array. */
RowTokens *
row_tokens_create(Token *items, int count)
{
	RowTokens *tokens;
	uint32	   nbits;

	if (count > MAX_UNSORTED)
	{
		sort_tokens(items, count);
		count = (int) qunique(items, count, sizeof(Token), compare_tokens);
	}
	nbits = pg_nextpower2_32(Min(count + 1, MAX_BITS / BITS_PER_TOKEN) * BITS_PER_TOKEN);
	tokens = palloc0(sizeof(RowTokens) + nbits / BITS_PER_BYTE);
	*tokens = (RowTokens){count, items, (uint64 *) (tokens + 1), nbits - 1};

	tokens->bits[0] = 1;
	for (int i = 0; i < count; i++)
		tokens->bits[(items[i] & tokens->mask) / 64] |= UINT64CONST(1) << (items[i] % 64);
	return tokens;
}

static int
compare_shares(const void *a, const void *b, void *arg)
{
	const double *shares = arg;
	int			  x = *(const int *) a;
	int			  y = *(const int *) b;

	if (shares[x] != shares[y])
		return shares[x] > shares[y] ? -1 : 1;
	return y - x;
}

static void
set_absent(TokenChoice *choice, int from, int to, bool absent)
{
	for (int i = from; i < to; i++)
		choice->absent[choice->order[i]] = absent;
}

/* Do without as many as we can of a run of tokens, preferring to lose the commoner. */
static void
release_tokens(TokenChoice *choice, int from, int to)
{
	if (from == to || choice->questions_left-- <= 0)
		return;
	CHECK_FOR_INTERRUPTS();
	set_absent(choice, from, to, false);
	if (!choice->query->may_hold(choice->query, choice->absent))
		return;

	set_absent(choice, from, to, true);
	if (to - from > 1)
	{
		release_tokens(choice, from, from + (to - from) / 2);
		release_tokens(choice, from + (to - from) / 2, to);
	}
}

/* The rarest token, of those not chosen, that a row needs whatever else it has. */
static Token
choose_second(const TokenChoice *choice)
{
	const TokenQuery *query = choice->query;
	bool			 *absent = palloc0(sizeof(bool) * query->count);

	for (int i = choice->nusable - 1; i >= Max(choice->nusable - MAX_SECOND_TRIES, 0); i--)
	{
		int number = choice->order[i];

		if (choice->absent[number])
			continue;
		absent[number] = true;
		if (!query->may_hold(query, absent))
			return query->tokens[number];
		absent[number] = false;
	}
	return NO_TOKEN;
}

/*
 * Some tokens, as points of a key type for integers, of which a row must have one for the query to
 * hold; NULL if there are none such.  "shares" tells how many of the rows have each token.  With
 * "labelled", each key's data is its label.
 */
IntervalSet *
tokens_choose(const TokenQuery *query, const double *shares, KeyType *type, bool labelled)
{
	TokenChoice	 choice = {query, palloc(sizeof(int) * query->count), 0,
						   palloc0(sizeof(bool) * query->count), MAX_QUESTIONS};
	List		*points = NIL;
	double		 share = 0;
	IntervalSet *set;

	for (int i = 0; i < query->count; i++)
	{
		if (query->tokens[i] != NO_TOKEN)
			choice.order[choice.nusable++] = i;
	}
	qsort_arg(choice.order, choice.nusable, sizeof(int), compare_shares,
			  unconstify(double *, shares));
	set_absent(&choice, 0, choice.nusable, true);
	if (query->may_hold(query, choice.absent))
		return NULL;
	release_tokens(&choice, 0, choice.nusable);

	for (int i = 0; i < query->count; i++)
	{
		IslKey key = token_to_key(query->tokens[i]);

		if (!choice.absent[i])
			continue;
		key.data = labelled ? query->label(query, i) : NULL;
		points = lappend(points, intervals_point(type, key));
		share += shares[i];
	}
	set = intervals_union(type, points);
	set->exact = false;
	set->share = share;
	set->second_token = choose_second(&choice);
	return set;
}

/* The tokens for an AND, from those of its operands: the rarest, and another as the second. */
IntervalSet *
tokens_for_all(List *sets)
{
	IntervalSet *rarest = linitial(sets);
	ListCell	*cell;

	foreach(cell, sets)
	{
		if (((IntervalSet *) lfirst(cell))->share < rarest->share)
			rarest = lfirst(cell);
	}
	foreach(cell, sets)
	{
		const IntervalSet *set = lfirst(cell);

		if (rarest->second_token == NO_TOKEN && set != rarest && set->count == 1)
			rarest->second_token = key_to_token(&set->items[0].lower.key);
	}
	return rarest;
}

/* The tokens for an OR. */
IntervalSet *
tokens_for_any(KeyType *type, List *sets)
{
	IntervalSet *result = intervals_union(type, sets);
	ListCell	*cell;

	foreach(cell, sets)
		result->share += ((IntervalSet *) lfirst(cell))->share;
	return result;
}
