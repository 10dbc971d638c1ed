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

/*
 * The intervals are in order, and neither empty nor touching.  Tokens come as a set of points, and
 * boxes as one in which each takes as many items as it has dimensions, in no order.
 */
typedef struct IntervalSet
{
	int			count;
	bool		exact;		  /* or does it hold more keys than were asked for? */
	uint32		second_token; /* of tokens: one that a row needs besides, or zero */
	double		share;		  /* of tokens: how many of the rows have any */
	IslInterval items[FLEXIBLE_ARRAY_MEMBER];
} IntervalSet;

#define BOUND_BELOW_ALL ((IslBound){.side = ISL_BELOW_ALL})
#define BOUND_ABOVE_ALL ((IslBound){.side = ISL_ABOVE_ALL})

extern IntervalSet *intervals_allocate(int capacity);
extern bool			interval_tighten(const KeyType *type, IslInterval *interval);
extern IntervalSet *intervals_none(void);
extern IntervalSet *intervals_all(void);
extern IntervalSet *intervals_between(KeyType *type, IslBound lower, IslBound upper);
extern IntervalSet *intervals_point(KeyType *type, IslKey key);
extern IntervalSet *intervals_complement(KeyType *type, const IntervalSet *set);
extern IntervalSet *intervals_concatenate(List *sets, int width);
extern IntervalSet *intervals_union(KeyType *type, List *sets);
extern IntervalSet *intervals_intersection(KeyType *type, List *sets);
extern void			intervals_coarsen(IntervalSet *set, int max_count);
extern bool			interval_is_point(KeyType *type, const IslInterval *interval);
extern char		   *interval_to_text(KeyType *type, const IslInterval *interval);

#endif /* ISLIST_KEYS_INTERVALS_H */
