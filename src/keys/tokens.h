/*-------------------------------------------------------------------------
 *
 * tokens.h
 *	  Tokens: the keys of a value that has many, such as an array's elements or a text's n-grams.
 *
 * This is GIN turned around.  A row has many tokens, and a rule is filed under a few, of which the
 * row must have one.  A token is a hash, so whatever is found by one has to be rechecked.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_KEYS_TOKENS_H
#define ISLIST_KEYS_TOKENS_H

#include "keys/intervals.h"

typedef uint32 Token;

#define NO_TOKEN 0

/* The tokens of a row.  Some may be there more than once. */
typedef struct RowTokens
{
	int		count;
	Token  *items;
	uint64 *bits; /* bit (token & mask) is set for each of them, and for NO_TOKEN */
	uint32	mask;
} RowTokens;

/* The tokens that a clause speaks of, with a rule's values. */
typedef struct TokenQuery
{
	int	   count;
	Token *tokens; /* NO_TOKEN for one that cannot be looked up, such as a prefix */

	/* Could the clause be true of a row that lacks these, whether or not it has the others? */
	bool (*may_hold)(const struct TokenQuery *query, const bool *absent);

	/* One of them as a user would know it. */
	char *(*label)(const struct TokenQuery *query, int number);
} TokenQuery;

static inline Token
token_from_hash(uint32 hash)
{
	return hash != NO_TOKEN ? hash : 1;
}

#define token_to_key(token) integer_to_key(token)
#define key_to_token(key)	((Token) key_to_integer(key))

extern RowTokens   *row_tokens_create(Token *items, int count);
extern IntervalSet *tokens_choose(const TokenQuery *query, const double *shares, KeyType *type,
								  bool labelled);
extern IntervalSet *tokens_for_all(List *sets);
extern IntervalSet *tokens_for_any(KeyType *type, List *sets);

#endif /* ISLIST_KEYS_TOKENS_H */
