/*-------------------------------------------------------------------------
 *
 * item.h
 *	  What containers hold, and the order in which it fires.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_ITEM_H
#define ISLIST_CORE_ITEM_H

#include "core/arena.h"

/* The most searches for which one call can warm the cache. */
#define ISL_MAX_PREFETCHES 16

/*
 * A rule's membership of one container.  The caller embeds it, aligned to ISL_UNIT, in an
 * allocation of its own in the arena, and sets id and priority beforehand; they must not change
 * while it is in the container.
 */
typedef struct IslItem
{
	int64_t	 id;
	int32_t	 priority;
	uint32_t tag;	/* the caller's; no container looks at it */
	IslRef	 lower; /* the container's */
	IslRef	 upper;
} IslItem;

/* A place in the firing order.  Items of equal priority and id go by their references. */
typedef struct IslRank
{
	int64_t id;
	int32_t priority;
	IslRef	item;
} IslRank;

/* The firing order: priority descending, then id ascending. */
static inline bool
isl_fires_before(int32_t priority_a, int64_t id_a, int32_t priority_b, int64_t id_b)
{
	return priority_a != priority_b ? priority_a > priority_b : id_a < id_b;
}

static inline IslRank
isl_rank(const IslArena *arena, IslRef ref)
{
	const IslItem *item = (const IslItem *) isl_deref(arena, ref);
	IslRank		   rank = {item->id, item->priority, ref};

	return rank;
}

static inline bool
isl_rank_precedes(IslRank a, IslRank b)
{
	if (a.priority == b.priority && a.id == b.id)
		return a.item < b.item;
	return isl_fires_before(a.priority, a.id, b.priority, b.id);
}

#endif /* ISLIST_CORE_ITEM_H */
