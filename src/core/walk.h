/*-------------------------------------------------------------------------
 *
 * walk.h
 *	  Showing what an interval skip list holds.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_WALK_H
#define ISLIST_CORE_WALK_H

#include "core/cursor.h"
#include "core/list.h"

/* The interval of an item in the list.  Key data points into the arena. */
extern void isl_item_interval(const IslArena *arena, const IslList *list, IslRef item,
							  IslInterval *interval);

/*
 * Visit the nodes in order, starting with the head (ISL_BELOW_ALL).  sets[i]
 * marks the edge that leaves the node at level i, and is zero for an edge
 * without markers.
 */
typedef void (*IslNodeVisitor)(const IslBound *bound, int height, const IslSet *sets, void *arg);

extern void isl_walk(const IslArena *arena, const IslList *list, IslNodeVisitor visit, void *arg);

#endif /* ISLIST_CORE_WALK_H */
