/*-------------------------------------------------------------------------
 *
 * boxsearch.h
 *	  Finding the items of a box tree that meet a box.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOXSEARCH_H
#define ISLIST_BOXSEARCH_H

#include "core/box.h"

typedef struct IslBoxQuery
{
	/* Its finite bounds count as closed, whatever their sides. */
	const IslInterval *box;

	/* May be NULL.  Leave out what meets this box too.  Ignored if there is a comparator. */
	const IslInterval *except;

	/* May be NULL.  Only items later in firing order than this priority and id. */
	const IslItem *after;

	/* May be NULL.  Only items that it accepts.  It sees them in any order, and may longjmp. */
	bool (*accept)(IslRef item, void *arg);
	void *arg;
} IslBoxQuery;

/*
 * Put the first "limit" items that meet a query into "result", in firing order, and return how
 * many there are.  Items beyond the limit cost little, but those up to "after" cost as much as if
 * they were returned, so a caller who comes back for more should multiply the limit each time.
 */
extern size_t isl_box_search(const IslSpace *space, const IslBoxTree *tree,
							 const IslBoxQuery *query, IslRef *result, size_t limit);

/* Have the cache fetch what searches of some trees, each for its box, will read first. */
extern void isl_box_prefetch(const IslSpace *space, const IslBoxTree *const *trees,
							 const IslInterval *const *boxes, int count);

#endif /* ISLIST_BOXSEARCH_H */
