/*-------------------------------------------------------------------------
 *
 * arena.h
 *	  A memory pool addressed by 32-bit references.
 *
 * What is stored in an arena holds references, never pointers, so it reads the
 * same in every process, wherever each has mapped it.  The address space is cut
 * into pages, and each process keeps a small table of where the pages are.  An
 * arena grows by adding a block of memory and never moves what it holds.
 *
 * The arena takes no locks and gets all its memory from its owner, in blocks that double from 4
 * kB to a page.  It never gives a block back.  Allocations have no header; those of up to 512
 * bytes are rounded up to a unit, larger ones by at most a quarter.  Allocating and freeing
 * take constant time.  Free space is split to serve smaller requests, but is not joined again.
 * An arena holds at most 32 GB, and one allocation at most 8 GB.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ARENA_H
#define ISLIST_ARENA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The place of an allocation, in units of ISL_UNIT bytes.  Zero is "none". */
typedef uint32_t IslRef;

#define ISL_UNIT		 8
#define ISL_PAGE_SHIFT	 17 /* log2 of the units in a page */
#define ISL_PAGE_BYTES	 ((size_t) ISL_UNIT << ISL_PAGE_SHIFT)
#define ISL_MAX_PAGES	 ((uint32_t) 1 << (32 - ISL_PAGE_SHIFT))
#define ISL_SIZE_CLASSES 160
#define ISL_MIN_BLOCK	 ((size_t) 4096)

/* Free space that allocations are being cut from. */
typedef struct IslExtent
{
	IslRef	 next;
	uint32_t remaining; /* in units */
} IslExtent;

/* The part that all processes share.  All zeroes is an empty arena. */
typedef struct IslArenaState
{
	uint64_t  reserved; /* bytes obtained from the owner */
	uint64_t  used;		/* bytes allocated and not freed */
	uint32_t  npages;	/* pages of the address space given out */
	IslExtent current;
	IslExtent hot; /* for isl_try_alloc_hot */
	IslRef	  free_lists[ISL_SIZE_CLASSES];
	uint32_t  nonempty[ISL_SIZE_CLASSES / 32]; /* a bit for each free list */
} IslArenaState;

/* An arena as one process has it mapped. */
typedef struct IslArena
{
	IslArenaState *state;
	char		 **pages;

	/*
	 * Obtain "bytes" of contiguous memory, and make pages[first_page + i] point
	 * i * ISL_PAGE_BYTES into it for each page that it reaches; the table itself
	 * may be moved.  A block need not fill its last page.  May return false, or
	 * leave by longjmp.
	 */
	bool (*extend)(struct IslArena *arena, uint32_t first_page, size_t bytes);
} IslArena;

static inline void *
isl_deref(const IslArena *arena, IslRef ref)
{
	return arena->pages[ref >> ISL_PAGE_SHIFT] +
		   (size_t) (ref & (((IslRef) 1 << ISL_PAGE_SHIFT) - 1)) * ISL_UNIT;
}

/* Does a reference lead to one of the arena's pages? */
static inline bool
isl_in_arena(const IslArena *arena, IslRef ref)
{
	return ref != 0 && ref >> ISL_PAGE_SHIFT < arena->state->npages;
}

/*
 * Allocations are contiguous in memory and in references, aligned to ISL_UNIT,
 * and not zeroed.  isl_alloc returns zero if there is no memory.  isl_free
 * needs the size that was asked for, and cannot fail.
 */
extern IslRef isl_alloc(IslArena *arena, size_t bytes);
extern void	  isl_free(IslArena *arena, IslRef ref, size_t bytes);

/*
 * The two halves of isl_alloc, for work that must not be interrupted by the
 * owner. isl_try_alloc uses only memory that the arena already has.
 * isl_arena_grow adds a block with room for an allocation of "bytes", or
 * returns false.
 */
extern IslRef isl_try_alloc(IslArena *arena, size_t bytes);
extern bool	  isl_arena_grow(IslArena *arena, size_t bytes);

/* Like isl_try_alloc, for what is read so often that it pays to keep it on pages of its own. */
extern IslRef isl_try_alloc_hot(IslArena *arena, size_t bytes);

#endif /* ISLIST_ARENA_H */
