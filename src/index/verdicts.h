/*-------------------------------------------------------------------------
 *
 * verdicts.h
 *	  Searching a list by a deferred order, which must not be consulted under the lock.
 *
 * Under the lock, keys are compared by looking up what is known of them.  A pair that is not
 * known is noted, and the outcome of that search is void.  The caller lets go of the lock,
 * settles what was noted, and searches again.  Each round gets one comparison further, so a
 * search takes O(log n) rounds and as many calls of the comparison function.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_VERDICTS_H
#define ISLIST_VERDICTS_H

#include "condition/clause.h"
#include "index/layout.h"

/* Starts as zeroes.  Its functions must be called in one memory context, with which it ends. */
typedef struct Verdicts
{
	/* Is this a check of whole lists?  Then what cannot be settled is taken to be in order. */
	bool checking;

	List			  *open; /* the pairs that were noted */
	List			  *terms;
	struct pairs_hash *pairs;
} Verdicts;

/* For one operation on a list of the term.  Needs the lock. */
extern IslEnv verdicts_env(Verdicts *verdicts, const TermImage *term, IslArena *arena);

/* Returns false if nothing was open.  The lock must not be held. */
extern bool verdicts_settle(Verdicts *verdicts, KeyPool *keys);

/* The key type of a term, or NULL if it or its collation is gone. */
extern KeyType *term_key_type(KeyPool *keys, const TermImage *term);

#endif /* ISLIST_VERDICTS_H */
