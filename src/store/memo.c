/*-------------------------------------------------------------------------
 *
 * memo.c
 *	  Searching a list by a custom order, which must not be consulted under the lock.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "store/memo.h"
#include "store/routes.h"

typedef struct Pair
{
	const TermImage *term; /* one of the ComparisonMemo' copies */
	IslKey			 keys[2];
	bool			 settled;
	int				 order;
} Pair;

typedef struct PairEntry
{
	Pair *pair;
	char  status;
} PairEntry;

/* One operation on a list. */
typedef struct Inquiry
{
	ComparisonMemo	*memo;
	const TermImage *term;
	bool			 unsure;
} Inquiry;

static uint32
hash_pair(const Pair *pair)
{
	return hash_combine(hash_bytes(pair->keys[0].data, (int) pair->keys[0].size),
						hash_bytes(pair->keys[1].data, (int) pair->keys[1].size));
}

static bool
same_bytes(const IslKey *a, const IslKey *b)
{
	return a->size == b->size && memcmp(a->data, b->data, a->size) == 0;
}

static bool
same_pair(const Pair *a, const Pair *b)
{
	return a->term == b->term && same_bytes(&a->keys[0], &b->keys[0]) &&
		   same_bytes(&a->keys[1], &b->keys[1]);
}

#define SH_PREFIX			 pairs
#define SH_ELEMENT_TYPE		 PairEntry
#define SH_KEY_TYPE			 Pair *
#define SH_KEY				 pair
#define SH_HASH_KEY(tb, key) hash_pair(key)
#define SH_EQUAL(tb, a, b)	 same_pair(a, b)
#define SH_SCOPE			 static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static void *
copy_bytes(const void *data, Size size)
{
	return memcpy(palloc(size), data, size);
}

static void
note_pair(ComparisonMemo *memo, const Pair *pair)
{
	Pair *copy = copy_bytes(pair, sizeof(Pair));
	bool  found;

	for (size_t i = 0; i < lengthof(copy->keys); i++)
		copy->keys[i].data = copy_bytes(pair->keys[i].data, pair->keys[i].size);
	pairs_insert(memo->pairs, copy, &found);
	memo->open = lappend(memo->open, copy);
}

static IslKey
key_at(const TermImage *term, const void *data)
{
	return (IslKey){0, data, datumGetSize(PointerGetDatum(data), false, term->key_length)};
}

/* After one guess, a search is off course, and what it asks next is of no interest. */
static int
recall(const void *a, const void *b, void *arg)
{
	Inquiry *inquiry = arg;
	Pair pair = {inquiry->term, {key_at(inquiry->term, a), key_at(inquiry->term, b)}, false, -1};
	const PairEntry *known;

	if (inquiry->unsure && !inquiry->memo->checking)
		return 1;
	known = pairs_lookup(inquiry->memo->pairs, &pair);
	if (known != NULL && known->pair->settled)
		return known->pair->order;
	if (known == NULL)
		note_pair(inquiry->memo, &pair);
	inquiry->unsure = true;
	return pair.order;
}

static const TermImage *
copy_term(ComparisonMemo *memo, const TermImage *term)
{
	ListCell *cell;

	foreach(cell, memo->terms)
	{
		if (same_term(lfirst(cell), term))
			return lfirst(cell);
	}
	memo->terms = lappend(memo->terms, copy_bytes(term, term->size));
	return llast(memo->terms);
}

/* The order of a term, for one operation on a list.  Needs the lock. */
IslOrder
memo_order(ComparisonMemo *memo, const TermImage *term)
{
	Inquiry *inquiry = palloc(sizeof(Inquiry));

	if (memo->pairs == NULL)
		memo->pairs = pairs_create(CurrentMemoryContext, 32, NULL);
	*inquiry = (Inquiry){memo, copy_term(memo, term), false};
	return (IslOrder){recall, inquiry, &inquiry->unsure};
}

/* Returns false if the order is not what it was, or has no owner to be consulted as. */
static bool
compare_pair(Pair *pair, KeyPool *keys)
{
	TermType	 *type = term_image_type(keys, pair->term);
	KeyType		 *key = type ? type->key : NULL;
	Identity	  owner = term_owner(pair->term);
	IslEnv		  env = key_env(key);
	SavedIdentity saved;

	if (key == NULL || key->fingerprint != pair->term->fingerprint || !role_exists(owner.role))
		return false;
	identity_assume(&owner, &saved);
	pair->order = env.compare(pair->keys[0].data, pair->keys[1].data, env.compare_arg);
	identity_restore(&saved);
	return true;
}

/* Returns false if nothing was open.  The lock must not be held. */
bool
memo_fill(ComparisonMemo *memo, KeyPool *keys)
{
	ListCell *cell;

	if (memo->open == NIL)
		return false;
	foreach(cell, memo->open)
	{
		Pair *pair = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (!compare_pair(pair, keys) && !memo->checking)
			report_changed_order(pair->term->type);
		pair->settled = true;
	}
	list_free(memo->open);
	memo->open = NIL;
	return true;
}
