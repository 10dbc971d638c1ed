/*-------------------------------------------------------------------------
 *
 * memo.h
 *	  Searching a list by a custom order, which must not be consulted under the lock.
 *
 * Under the lock, keys are compared by looking up what is known of them.  A pair that is not
 * known is noted, and the outcome of that search is void.  The caller lets go of the lock,
 * settles what was noted, and searches again.  Each round gets one comparison further, so a
 * search takes O(log n) rounds and as many calls of the comparison function.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_MEMO_H
#define ISLIST_STORE_MEMO_H

#include "keys/key.h"
#include "store/layout.h"

/* Starts as zeroes.  Its functions must be called in one memory context, with which it ends. */
typedef struct ComparisonMemo
{
	/* Is this a check of whole lists?  Then what cannot be settled is taken to be in order. */
	bool checking;

	List			  *open; /* the pairs that were noted */
	List			  *terms;
	struct pairs_hash *pairs;
} ComparisonMemo;

extern IslOrder memo_order(ComparisonMemo *memo, const TermImage *term);
extern bool		memo_fill(ComparisonMemo *memo, KeyPool *keys);

#endif /* ISLIST_STORE_MEMO_H */
