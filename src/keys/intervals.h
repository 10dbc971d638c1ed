/*-------------------------------------------------------------------------
 *
 * intervals.h
 *	  Sets of keys, as sorted lists of intervals.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_KEYS_INTERVALS_H
#define ISLIST_KEYS_INTERVALS_H

#include "keys/key.h"

/* The intervals are in order, and neither empty nor touching. */
typedef struct IntervalSet
{
	int			count;
	bool		exact; /* or does it hold more keys than were asked for? */
	IslInterval items[FLEXIBLE_ARRAY_MEMBER];
} IntervalSet;

#define BOUND_BELOW_ALL ((IslBound){.side = ISL_BELOW_ALL})
#define BOUND_ABOVE_ALL ((IslBound){.side = ISL_ABOVE_ALL})

extern bool			interval_tighten(const KeyType *type, IslInterval *interval);
extern IntervalSet *intervals_none(void);
extern IntervalSet *intervals_all(void);
extern IntervalSet *intervals_between(KeyType *type, IslBound lower, IslBound upper);
extern IntervalSet *intervals_complement(KeyType *type, const IntervalSet *set);
extern IntervalSet *intervals_union(KeyType *type, List *sets);
extern IntervalSet *intervals_intersection(KeyType *type, List *sets);
extern void			intervals_coarsen(IntervalSet *set, int max_count);
extern bool			interval_is_point(KeyType *type, const IslInterval *interval);
extern char		   *interval_to_text(KeyType *type, const IslInterval *interval);

#endif /* ISLIST_KEYS_INTERVALS_H */
