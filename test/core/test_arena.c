/*-------------------------------------------------------------------------
 *
 * test_arena.c
 *	  The arena on its own.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "harness.h"
#include "pool.h"

#define SLOTS 500

typedef struct Slot
{
	IslRef ref;
	size_t bytes;
} Slot;

static void
empty_slot(Pool *pool, Slot *slot, unsigned char pattern)
{
	const unsigned char *bytes = isl_deref(&pool->arena, slot->ref);

	EXPECT(bytes[0] == pattern && memcmp(bytes, bytes + 1, slot->bytes - 1) == 0);
	isl_free(&pool->arena, slot->ref, slot->bytes);
	slot->ref = 0;
}

static void
allocations_are_disjoint(void)
{
	Slot slots[SLOTS] = {{0}};
	Pool pool;

	pool_init(&pool);
	for (int step = 0; step < 40000; step++)
	{
		int	  index = random_below(SLOTS);
		Slot *slot = &slots[index];

		if (slot->ref != 0)
			empty_slot(&pool, slot, (unsigned char) index);
		slot->bytes = 1 + (size_t) random_below(2 << random_below(15));
		if (random_below(2) == 0 || (slot->ref = isl_try_alloc_hot(&pool.arena, slot->bytes)) == 0)
			slot->ref = isl_alloc(&pool.arena, slot->bytes);
		EXPECT(slot->ref != 0 && (uintptr_t) isl_deref(&pool.arena, slot->ref) % ISL_UNIT == 0);
		memset(isl_deref(&pool.arena, slot->ref), index, slot->bytes);
	}
	for (int index = 0; index < SLOTS; index++)
	{
		if (slots[index].ref != 0)
			empty_slot(&pool, &slots[index], (unsigned char) index);
	}
	EXPECT(pool.state.used == 0);
	pool_destroy(&pool);
}

static void
large_allocation_is_contiguous(void)
{
	const size_t bytes = 3 * ISL_PAGE_BYTES + 1;
	Pool		 pool;
	IslRef		 ref;

	pool_init(&pool);
	ref = isl_alloc(&pool.arena, bytes);
	EXPECT(ref != 0 && pool.state.used >= bytes && pool.state.used <= bytes + bytes / 4);
	EXPECT(isl_deref(&pool.arena, ref + bytes / ISL_UNIT) ==
		   (char *) isl_deref(&pool.arena, ref) + bytes - 1);

	/* Its space serves small requests afterwards. */
	isl_free(&pool.arena, ref, bytes);
	for (size_t i = 0; i < bytes / 512; i++)
		EXPECT(isl_try_alloc(&pool.arena, 512) != 0);
	EXPECT(pool.nextends == 1);
	pool_destroy(&pool);
}

static void
hot_allocations_lie_together(void)
{
	const size_t bytes = 8 * ISL_UNIT;
	Pool		 pool;
	IslRef		 first;

	pool_init(&pool);
	EXPECT(isl_try_alloc_hot(&pool.arena, bytes) == 0 && pool.nextends == 0);
	EXPECT(isl_arena_grow(&pool.arena, ISL_PAGE_BYTES / 2));
	first = isl_try_alloc_hot(&pool.arena, bytes);
	for (IslRef i = 1; i < 100; i++)
	{
		EXPECT(isl_try_alloc(&pool.arena, bytes) != 0);
		EXPECT(isl_try_alloc_hot(&pool.arena, bytes) == first + i * bytes / ISL_UNIT);
	}

	isl_free(&pool.arena, first, bytes);
	EXPECT(isl_try_alloc_hot(&pool.arena, bytes) == first);
	pool_destroy(&pool);
}

static void
refusal_changes_nothing(void)
{
	Pool		  pool;
	IslArenaState before;

	pool_init(&pool);
	EXPECT(isl_try_alloc(&pool.arena, 8) == 0 && pool.nextends == 0);
	EXPECT(isl_alloc(&pool.arena, 8) != 0 && pool.state.reserved == ISL_MIN_BLOCK);

	before = pool.state;
	EXPECT(isl_alloc(&pool.arena, SIZE_MAX) == 0 && pool.nextends == 1);
	pool.extensions = light_fuse(0, true);
	EXPECT(isl_alloc(&pool.arena, ISL_MIN_BLOCK) == 0 && pool.nextends == 2);
	EXPECT(pool.state.used == before.used && pool.state.reserved == before.reserved &&
		   pool.state.npages == before.npages);
	EXPECT(isl_alloc(&pool.arena, 8) != 0);

	/* When the address space is used up, the owner is not asked. */
	pool.state.npages = ISL_MAX_PAGES;
	EXPECT(isl_alloc(&pool.arena, ISL_MIN_BLOCK) == 0 && pool.nextends == 2);
	pool.state.npages = before.npages;
	pool_destroy(&pool);
}

const Test arena_tests[] = {
	{"arena: allocations are aligned and disjoint", allocations_are_disjoint},
	{"arena: an allocation can span pages", large_allocation_is_contiguous},
	{"arena: hot allocations lie together", hot_allocations_lie_together},
	{"arena: a refusal changes nothing", refusal_changes_nothing},
	{NULL, NULL},
};
