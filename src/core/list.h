/*-------------------------------------------------------------------------
 *
 * list.h
 *	  The types that all operations on an interval skip list share.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_LIST_H
#define ISLIST_CORE_LIST_H

#include "core/item.h"
#include "core/key.h"

#define ISL_MAX_LEVELS 32

/* What an operation needs to know of its surroundings. */
typedef struct IslEnv
{
	IslArena *arena;

	/* Orders the data of keys with equal prefixes.  May be NULL, may longjmp. */
	int (*compare)(const void *a, const void *b, void *arg);
	void *compare_arg;

	/* May be NULL.  A comparator that has had to guess sets this, to call off an insertion. */
	const bool *unsure;
} IslEnv;

/* A list, embedded by the caller in the arena.  All zeroes is an empty list. */
typedef struct IslList
{
	IslRef	 head;
	uint32_t nitems;
	IslRef	 idle; /* chain of nodes that wait to be unlinked */
	uint32_t random_state;
} IslList;

#endif /* ISLIST_CORE_LIST_H */
