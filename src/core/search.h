/*-------------------------------------------------------------------------
 *
 * search.h
 *	  Finding values, bounds and ranges in an interval skip list.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_SEARCH_H
#define ISLIST_CORE_SEARCH_H

#include "core/cursor.h"
#include "core/list.h"

/* The sets met by one search.  No item is in two of them. */
typedef struct IslStab
{
	int	   nsets;
	IslSet sets[ISL_MAX_LEVELS + 1];
} IslStab;

/* Negative, zero or positive as a sorts before, with or after b. */
extern int isl_compare_bounds(const IslEnv *env, const IslBound *a, const IslBound *b);

/* Find the items that contain a value, in O(log n). */
extern void isl_stab(const IslEnv *env, const IslList *list, const IslKey *key, IslStab *result);

/* Have the cache fetch what stabs of some lists, each for a key with its prefix, will read. */
extern void isl_prefetch_stabs(const IslArena *arena, const IslList *const *lists,
							   const uint64_t *prefixes, int count);

/*
 * Take out of two stabs of one list the sets of the edges that both met.  Their
 * items contain both values.
 */
extern void isl_drop_shared_sets(IslStab *a, IslStab *b);

/*
 * Visit sets that together hold exactly the items that overlap a range, some of
 * them more than once.  A NULL range is everything, and needs no comparator.
 * Stops, and returns false, when the visitor does.
 */
extern bool isl_overlap(const IslEnv *env, const IslList *list, const IslInterval *range,
						IslSetVisitor visit, void *arg);

/* Where a bound is, or would be, in a list. */
typedef struct IslLocation
{
	IslRef found;				   /* the node that has the bound, or zero */
	IslRef before[ISL_MAX_LEVELS]; /* on each level, the last node before the
									  bound */
} IslLocation;

extern void isl_locate(const IslEnv *env, const IslList *list, const IslInterval *interval,
					   IslLocation *lower, IslLocation *upper);

#endif /* ISLIST_CORE_SEARCH_H */
