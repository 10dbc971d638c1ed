/*-------------------------------------------------------------------------
 *
 * sort.h
 *	  Sorting keys and items.  Private to src/core.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SORT_H
#define ISLIST_SORT_H

#include "core/hooks.h"
#include "core/item.h"

typedef struct IslSortEntry
{
	uint64_t key;
	uint32_t index;	 /* of what is being sorted */
	uint32_t detail; /* the caller's */
} IslSortEntry;

typedef struct IslSorter
{
	/* Orders entries whose keys are equal. */
	int (*break_tie)(const IslSortEntry *a, const IslSortEntry *b, const void *arg);
	const void *arg;
	IslPoller  *poller;
} IslSorter;

/* "spare" is working space for as many entries. */
extern void isl_sort(const IslSorter *sorter, IslSortEntry *entries, IslSortEntry *spare,
					 size_t count);

/*
 * Put entries in firing order.  Each has an item as its detail; its key is overwritten, and its
 * index is the caller's.
 */
extern void isl_sort_items(const IslArena *arena, IslPoller *poller, IslSortEntry *entries,
						   IslSortEntry *spare, size_t count);

/* Put distinct items in firing order, with no working space but some 30 kB of stack. */
extern void isl_sort_in_place(const IslArena *arena, IslRef *items, size_t count);

#endif /* ISLIST_SORT_H */
