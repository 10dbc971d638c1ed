/*-------------------------------------------------------------------------
 *
 * pool.c
 *	  An arena whose allocations can be made to fail, and whose free space is poisoned.
 *
 *-------------------------------------------------------------------------
 */
#include <sanitizer/asan_interface.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"
#include "pool.h"

/* The arena's own functions, which the Makefile renames. */
extern IslRef real_try_alloc(IslArena *arena, size_t bytes);
extern IslRef real_try_alloc_hot(IslArena *arena, size_t bytes);
extern IslRef real_alloc(IslArena *arena, size_t bytes);
extern void	  real_free(IslArena *arena, IslRef ref, size_t bytes);

Fuse
light_fuse(long successes, bool stays_blown)
{
	return (Fuse){.lit = true, .stays_blown = stays_blown, .remaining = successes};
}

bool
fuse_fails(Fuse *fuse)
{
	if (!fuse->lit || fuse->remaining-- > 0)
		return false;
	fuse->blown = true;
	fuse->lit = fuse->stays_blown;
	return true;
}

/* Like a real owner, this moves the table of pages each time. */
static bool
extend(IslArena *arena, uint32_t first_page, size_t bytes)
{
	Pool  *pool = (Pool *) arena;
	size_t npages = first_page + (bytes + ISL_PAGE_BYTES - 1) / ISL_PAGE_BYTES;
	char  *block;

	pool->nextends++;
	if (fuse_fails(&pool->extensions) || (pool->allocations.lit && pool->allocations.blown))
	{
		if (pool->escape != NULL)
			longjmp(*pool->escape, 1);
		return false;
	}

	EXPECT(first_page == pool->state.npages && npages <= POOL_PAGES);
	block = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	arena->pages = realloc(arena->pages, npages * sizeof(char *));
	EXPECT(block != MAP_FAILED && arena->pages != NULL);
	ASAN_POISON_MEMORY_REGION(block, bytes);
	pool->block_bytes[first_page] = bytes;
	for (size_t page = first_page; page < npages; page++)
		arena->pages[page] = block + (page - first_page) * ISL_PAGE_BYTES;
	return true;
}

void
pool_init(Pool *pool)
{
	*pool = (Pool){.arena = {.state = &pool->state, .extend = extend}};
}

void
pool_destroy(Pool *pool)
{
	for (uint32_t page = 0; page < pool->state.npages; page++)
	{
		if (pool->block_bytes[page] == 0)
			continue;
		ASAN_UNPOISON_MEMORY_REGION(pool->arena.pages[page], pool->block_bytes[page]);
		EXPECT(munmap(pool->arena.pages[page], pool->block_bytes[page]) == 0);
	}
	free(pool->arena.pages);
}

void
pool_protect(const Pool *pool, bool read_only)
{
	for (uint32_t page = 0; page < pool->state.npages; page++)
	{
		if (pool->block_bytes[page] > 0)
			EXPECT(mprotect(pool->arena.pages[page], pool->block_bytes[page],
							read_only ? PROT_READ : PROT_READ | PROT_WRITE) == 0);
	}
}

/* Make an allocation usable, and fill it with rubbish. */
static IslRef
hand_out(const IslArena *arena, IslRef ref, size_t bytes)
{
	if (ref != 0)
	{
		ASAN_UNPOISON_MEMORY_REGION(isl_deref(arena, ref), bytes);
		memset(isl_deref(arena, ref), 0xA5, bytes);
	}
	return ref;
}

IslRef
isl_try_alloc(IslArena *arena, size_t bytes)
{
	if (fuse_fails(&((Pool *) arena)->allocations))
		return 0;
	return hand_out(arena, real_try_alloc(arena, bytes), bytes);
}

IslRef
isl_try_alloc_hot(IslArena *arena, size_t bytes)
{
	if (fuse_fails(&((Pool *) arena)->allocations))
		return 0;
	return hand_out(arena, real_try_alloc_hot(arena, bytes), bytes);
}

IslRef
isl_alloc(IslArena *arena, size_t bytes)
{
	if (fuse_fails(&((Pool *) arena)->allocations))
		return 0;
	return hand_out(arena, real_alloc(arena, bytes), bytes);
}

void
isl_free(IslArena *arena, IslRef ref, size_t bytes)
{
	EXPECT(__asan_region_is_poisoned(isl_deref(arena, ref), bytes) == NULL);
	ASAN_POISON_MEMORY_REGION(isl_deref(arena, ref), bytes);
	real_free(arena, ref, bytes);
}
