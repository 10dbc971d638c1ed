/*-------------------------------------------------------------------------
 *
 * sort.c
 *	  Sorting keys and items.
 *
 * A radix sort on the keys, from the most significant end, cuts the input into runs that are
 * short or all tied.  A merge sort finishes those, because it makes close to the fewest
 * comparisons possible, and breaking a tie can be expensive.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/sort.h"

#define RADIX_BITS		  8
#define RADIX			  (1 << RADIX_BITS)
#define MIN_RADIX_ENTRIES 24

/* So many items are sorted on the stack. */
#define STACK_ENTRIES 256

/* How many items ahead of the one being read to prefetch. */
#define LOOKAHEAD 16

static inline bool
in_order(const IslSorter *sorter, const IslSortEntry *a, const IslSortEntry *b)
{
	if (a->key != b->key)
		return a->key < b->key;
	isl_poll(sorter->poller);
	return sorter->break_tie(a, b, sorter->arg) <= 0;
}

/* The recursion is as deep as the logarithm of the count. */
static void
merge_sort(const IslSorter *sorter, IslSortEntry *entries, IslSortEntry *spare, size_t count)
{
	size_t half = count / 2;
	size_t left = 0;
	size_t right = half;

	if (half > 1)
		merge_sort(sorter, entries, spare, half);
	if (count - half > 1)
		merge_sort(sorter, entries + half, spare, count - half);

	/* Sorted input is common, but on short runs the test costs more than it saves. */
	if (count >= MIN_RADIX_ENTRIES && in_order(sorter, &entries[half - 1], &entries[half]))
		return;

	memcpy(spare, entries, half * sizeof(IslSortEntry));
	for (IslSortEntry *out = entries; left < half; out++)
	{
		if (right == count || in_order(sorter, &spare[left], &entries[right]))
			*out = spare[left++];
		else
			*out = entries[right++];
	}
}

/* Group entries by the digit of key - least at "shift", and say where each group ends. */
static void
distribute(const IslSorter *sorter, IslSortEntry *entries, IslSortEntry *spare, size_t count,
		   uint64_t least, int shift, size_t *ends)
{
	size_t start = 0;

	memset(ends, 0, RADIX * sizeof(size_t));
	for (size_t i = 0; i < count; i++)
		ends[(entries[i].key - least) >> shift]++;
	for (int digit = 0; digit < RADIX; digit++)
	{
		size_t length = ends[digit];

		ends[digit] = start;
		start += length;
	}
	for (size_t i = 0; i < count; i++)
	{
		spare[ends[(entries[i].key - least) >> shift]++] = entries[i];
		isl_poll(sorter->poller);
	}
	memcpy(entries, spare, count * sizeof(IslSortEntry));
}

/* Each level of recursion uses up RADIX_BITS of the key. */
void
isl_sort(const IslSorter *sorter, IslSortEntry *entries, IslSortEntry *spare, size_t count)
{
	uint64_t least = UINT64_MAX;
	uint64_t greatest = 0;
	size_t	 ends[RADIX];
	size_t	 start = 0;
	int		 bits;

	for (size_t i = 0; i < count; i++)
	{
		least = entries[i].key < least ? entries[i].key : least;
		greatest = entries[i].key > greatest ? entries[i].key : greatest;
	}
	if (count < MIN_RADIX_ENTRIES || least == greatest)
	{
		merge_sort(sorter, entries, spare, count);
		return;
	}

	bits = 64 - __builtin_clzll(greatest - least);
	distribute(sorter, entries, spare, count, least, bits > RADIX_BITS ? bits - RADIX_BITS : 0,
			   ends);
	for (int digit = 0; digit < RADIX; digit++)
	{
		if (ends[digit] - start > 1)
			isl_sort(sorter, entries + start, spare, ends[digit] - start);
		start = ends[digit];
	}
}

/* As much of the firing order as fits in a sort key. */
static inline uint64_t
abbreviate_rank(IslRank rank)
{
	uint64_t high = (uint64_t) ((int64_t) INT32_MAX - rank.priority);
	int64_t	 low = rank.id < 0 ? 0 : rank.id;

	return high << 32 | (low < UINT32_MAX ? (uint64_t) low : UINT32_MAX);
}

static int
compare_items(const IslSortEntry *a, const IslSortEntry *b, const void *arena)
{
	return isl_rank_precedes(isl_rank(arena, a->detail), isl_rank(arena, b->detail)) ? -1 : 1;
}

void
isl_sort_items(const IslArena *arena, IslPoller *poller, IslSortEntry *entries, IslSortEntry *spare,
			   size_t count)
{
	IslSorter sorter = {compare_items, arena, poller};
	bool	  ordered = true;

	for (size_t i = 0; i < count; i++)
	{
		entries[i].key = abbreviate_rank(isl_rank(arena, entries[i].detail));
		ordered = ordered && (i == 0 || entries[i - 1].key < entries[i].key);
		isl_poll(poller);
	}
	if (!ordered)
		isl_sort(&sorter, entries, spare, count);
}

/* Not inlined, so that the recursion of its caller does not multiply its frame. */
static __attribute__((noinline)) void
sort_on_stack(const IslArena *arena, IslRef *items, size_t count)
{
	IslSortEntry entries[2 * STACK_ENTRIES];

	for (size_t i = 0; i < count; i++)
		entries[i] = (IslSortEntry){.detail = items[i]};
	isl_sort_items(arena, &(IslPoller){0}, entries, &entries[count], count);
	for (size_t i = 0; i < count; i++)
		items[i] = entries[i].detail;
}

/* Move the items that come before a pivot, chosen by a hash, to the front, and count them. */
static size_t
partition_items(const IslArena *arena, IslRef *items, size_t count, uint64_t round)
{
	uint64_t hash = (round + count) * UINT64_C(0x9E3779B97F4A7C15);
	IslRank	 pivot = isl_rank(arena, items[(hash >> 32) % count]);
	size_t	 nbefore = 0;

	for (size_t i = 0; i < count; i++)
	{
		IslRef item = items[i];

		if (i + LOOKAHEAD < count)
			__builtin_prefetch(isl_deref(arena, items[i + LOOKAHEAD]));
		items[i] = items[nbefore];
		items[nbefore] = item;
		nbefore += isl_rank_precedes(isl_rank(arena, item), pivot);
	}
	return nbefore;
}

/* A quicksort, which recurses into the smaller part only. */
void
isl_sort_in_place(const IslArena *arena, IslRef *items, size_t count)
{
	for (uint64_t round = 0; count > STACK_ENTRIES; round++)
	{
		size_t nbefore = partition_items(arena, items, count, round);

		if (nbefore < count / 2)
		{
			isl_sort_in_place(arena, items, nbefore);
			items += nbefore;
			count -= nbefore;
		}
		else
		{
			isl_sort_in_place(arena, items + nbefore, count - nbefore);
			count = nbefore;
		}
	}
	if (count > 1)
		sort_on_stack(arena, items, count);
}
