/*-------------------------------------------------------------------------
 *
 * key.h
 *	  Keys, and the bounds and intervals that are made of them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_KEY_H
#define ISLIST_CORE_KEY_H

#include <stdbool.h>
#include <stdint.h>

/*
 * A value.  Keys are ordered by prefix, and on a tie by the comparator, if the container has one;
 * without a comparator it ignores data and size.  A container keeps its own copy of the data that
 * it needs, aligned to ISL_UNIT.
 */
typedef struct IslKey
{
	uint64_t	prefix;
	const void *data;
	uint32_t	size;
} IslKey;

/* Orders the data of keys with equal prefixes.  May longjmp.  If NULL, the prefix is the key. */
typedef struct IslOrder
{
	int (*compare)(const void *a, const void *b, void *arg);
	void *arg;

	/* May be NULL.  A comparator that has had to guess sets this, to call off an insertion. */
	const bool *unsure;
} IslOrder;

/* A cut between values.  The two infinite cuts ignore the key. */
typedef enum IslSide
{
	ISL_BELOW_ALL,
	ISL_BEFORE,
	ISL_AFTER,
	ISL_ABOVE_ALL
} IslSide;

typedef struct IslBound
{
	IslKey	key;
	IslSide side;
} IslBound;

/* The values between two cuts; in a skip list, lower must sort strictly before upper. */
typedef struct IslInterval
{
	IslBound lower;
	IslBound upper;
} IslInterval;

static inline bool
isl_bound_is_finite(const IslBound *bound)
{
	return bound->side == ISL_BEFORE || bound->side == ISL_AFTER;
}

#endif /* ISLIST_CORE_KEY_H */
