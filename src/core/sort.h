/*-------------------------------------------------------------------------
 *
 * sort.h
 *	  Sorting for the bulk build.  Private to src/core.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SORT_H
#define ISLIST_SORT_H

#include <stddef.h>
#include <stdint.h>

/* Counts work, in steps of up to about 100 ns, and now and then calls a function. */
typedef struct IslPoller
{
	void (*poll)(void); /* may be NULL */
	size_t steps;
} IslPoller;

#define ISL_POLL_STEPS 8192

static inline void
isl_poll(IslPoller *poller)
{
	if (++poller->steps % ISL_POLL_STEPS == 0 && poller->poll != NULL)
		poller->poll();
}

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

#endif /* ISLIST_SORT_H */
