/*-------------------------------------------------------------------------
 *
 * sieve.h
 *	  The container for items that each need one more token of a row.
 *
 * The tokens lie beside the items' references, in firing order, so that a search passes over
 * hundreds of items without touching them.  An item takes about 10 bytes.  A change takes O(log n)
 * comparisons, and moves part of one chunk and, now and then, of the directory.
 *
 * The sieve takes no locks.  Functions that take a const sieve write nothing to the arena, so any
 * number of them may run at once; the others need to be alone in it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_SIEVE_H
#define ISLIST_CORE_SIEVE_H

#include "core/item.h"

/* Embedded by the caller in the arena.  All zeroes is an empty sieve, which holds no memory. */
typedef struct IslSieve
{
	IslRef	 root; /* the only chunk or, if there is a capacity, the directory: an array of them */
	uint32_t nitems;
	uint32_t nchunks;
	uint32_t capacity;
} IslSieve;

typedef struct IslSieveQuery
{
	/* An item passes if bit (token & mask) is set.  If there are no bits, all do. */
	const uint64_t *bits;
	uint32_t		mask;

	/* May be NULL.  Only items later in firing order than this priority and id. */
	const IslItem *after;

	/* May be NULL.  Only items that it accepts.  It may longjmp. */
	bool (*accept)(IslRef item, void *arg);
	void *arg;
} IslSieveQuery;

/* Add an item.  If memory runs out (false, or longjmp), the sieve holds what it held before. */
extern bool isl_sieve_insert(IslArena *arena, IslSieve *sieve, IslRef item, uint32_t token);

/* Remove an item that the sieve has.  Never fails and never extends the arena. */
extern void isl_sieve_remove(IslArena *arena, IslSieve *sieve, IslRef item);

/* Put the first "limit" items that pass into "result", in firing order, and return their number. */
extern size_t isl_sieve_search(const IslArena *arena, const IslSieve *sieve,
							   const IslSieveQuery *query, IslRef *result, size_t limit);

/* Check every invariant.  Returns NULL, or a static description of the first fault. */
extern const char *isl_sieve_check(const IslArena *arena, const IslSieve *sieve);

#endif /* ISLIST_CORE_SIEVE_H */
