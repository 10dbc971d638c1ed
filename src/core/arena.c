/*-------------------------------------------------------------------------
 *
 * arena.c
 *	  A memory pool addressed by 32-bit references.
 *
 * Free extents are kept in lists by size class.  A request is served from its own class if
 * possible, and otherwise cut from the current extent, so that what is allocated together lies
 * together.  When that runs out, a free extent of a larger class takes its place, and only when
 * there is none does the arena grow.
 *
 *-------------------------------------------------------------------------
 */
#include "core/arena.h"

/* Each size up to 2^EXACT_SHIFT units has a class; above that, each doubling has four. */
#define EXACT_SHIFT 6
#define EXACT_UNITS ((uint32_t) 1 << EXACT_SHIFT)
#define MAX_BYTES	((uint64_t) ISL_UNIT << 30)

/* How much is set aside at a time for hot allocations. */
#define HOT_UNITS (32768 / ISL_UNIT)

/* The start of a free extent. */
typedef struct FreeExtent
{
	IslRef	 next;
	uint32_t units;
} FreeExtent;

static inline int
floor_log2(uint32_t value)
{
	return 31 - __builtin_clz(value);
}

/* The size of the smallest class that holds "bytes". */
static inline uint32_t
round_to_units(size_t bytes)
{
	uint32_t units = (uint32_t) ((bytes + ISL_UNIT - 1) / ISL_UNIT);
	uint32_t step;

	if (units <= EXACT_UNITS)
		return units > 0 ? units : 1;
	step = (uint32_t) 1 << (floor_log2(units) - 2);
	return (units + step - 1) & ~(step - 1);
}

/* The largest class whose requests an extent can serve. */
static inline uint32_t
size_class(uint32_t units)
{
	int exponent;

	if (units <= EXACT_UNITS)
		return units - 1;
	exponent = floor_log2(units);
	return EXACT_UNITS - 1 + (exponent - EXACT_SHIFT) * 4 + ((units >> (exponent - 2)) & 3);
}

/* Put free space, perhaps none, on the list of its class. */
static inline void
push_extent(IslArena *arena, IslRef ref, uint32_t units)
{
	IslArenaState *state = arena->state;
	FreeExtent	  *extent;
	uint32_t	   cls;

	if (units == 0)
		return;
	cls = size_class(units);
	extent = isl_deref(arena, ref);
	extent->next = state->free_lists[cls];
	extent->units = units;
	state->free_lists[cls] = ref;
	state->nonempty[cls / 32] |= (uint32_t) 1 << (cls % 32);
}

/* Take an extent from a class that has one. */
static inline IslRef
pop_extent(IslArena *arena, uint32_t cls, uint32_t *units)
{
	IslArenaState	 *state = arena->state;
	IslRef			  ref = state->free_lists[cls];
	const FreeExtent *extent = isl_deref(arena, ref);

	state->free_lists[cls] = extent->next;
	if (extent->next == 0)
		state->nonempty[cls / 32] &= ~((uint32_t) 1 << (cls % 32));
	*units = extent->units;
	return ref;
}

/* Cut from other space from now on, and free what was left of the old. */
static void
replace_extent(IslArena *arena, IslExtent *extent, IslRef ref, uint32_t units)
{
	push_extent(arena, extent->next, extent->remaining);
	*extent = (IslExtent){ref, units};
}

static inline IslRef
cut(IslExtent *extent, uint32_t units)
{
	extent->next += units;
	extent->remaining -= units;
	return extent->next - units;
}

/* Make the smallest free extent of class "cls" or above the current one. */
static bool
reuse_larger_extent(IslArena *arena, uint32_t cls)
{
	uint32_t mask = UINT32_MAX << (cls % 32);

	for (uint32_t word = cls / 32; word < ISL_SIZE_CLASSES / 32; word++)
	{
		uint32_t bits = arena->state->nonempty[word] & mask;

		if (bits != 0)
		{
			uint32_t units;
			IslRef	 ref = pop_extent(arena, word * 32 + __builtin_ctz(bits), &units);

			replace_extent(arena, &arena->state->current, ref, units);
			return true;
		}
		mask = UINT32_MAX;
	}
	return false;
}

IslRef
isl_try_alloc(IslArena *arena, size_t bytes)
{
	IslArenaState *state = arena->state;
	uint32_t	   units;
	uint32_t	   cls;
	IslRef		   ref;

	if (bytes > MAX_BYTES)
		return 0;
	units = round_to_units(bytes);
	cls = size_class(units);

	if (state->free_lists[cls] != 0)
	{
		uint32_t found;

		ref = pop_extent(arena, cls, &found);
		push_extent(arena, ref + units, found - units);
	}
	else
	{
		if (state->current.remaining < units && !reuse_larger_extent(arena, cls))
			return 0;
		ref = cut(&state->current, units);
	}
	state->used += (uint64_t) units * ISL_UNIT;
	return ref;
}

/* Free space of the right size comes first, so that coming and going takes no more memory. */
IslRef
isl_try_alloc_hot(IslArena *arena, size_t bytes)
{
	IslArenaState *state = arena->state;
	uint32_t	   units = bytes <= ISL_UNIT * EXACT_UNITS ? round_to_units(bytes) : 0;

	if (units == 0 || state->free_lists[size_class(units)] != 0)
		return isl_try_alloc(arena, bytes);
	if (state->hot.remaining < units)
	{
		if (state->current.remaining < HOT_UNITS)
			return isl_try_alloc(arena, bytes);
		replace_extent(arena, &state->hot, cut(&state->current, HOT_UNITS), HOT_UNITS);
	}
	state->used += (uint64_t) units * ISL_UNIT;
	return cut(&state->hot, units);
}

bool
isl_arena_grow(IslArena *arena, size_t bytes)
{
	IslArenaState *state = arena->state;
	uint32_t	   first_page = state->npages;
	uint32_t	   skipped = first_page == 0 ? 1 : 0; /* reference zero is "none" */
	size_t		   block = ISL_MIN_BLOCK;
	size_t		   needed;
	uint32_t	   npages;

	if (bytes > MAX_BYTES)
		return false;
	needed = ((size_t) round_to_units(bytes) + skipped) * ISL_UNIT;
	while (block < ISL_PAGE_BYTES && (block < state->reserved || block < needed))
		block *= 2;
	if (block < needed)
		block = needed;

	npages = (uint32_t) ((block + ISL_PAGE_BYTES - 1) / ISL_PAGE_BYTES);
	if (npages > ISL_MAX_PAGES - first_page || !arena->extend(arena, first_page, block))
		return false;

	state->npages += npages;
	state->reserved += block;
	replace_extent(arena, &arena->state->current, (first_page << ISL_PAGE_SHIFT) + skipped,
				   (uint32_t) (block / ISL_UNIT) - skipped);
	return true;
}

IslRef
isl_alloc(IslArena *arena, size_t bytes)
{
	IslRef ref = isl_try_alloc(arena, bytes);

	if (ref == 0 && isl_arena_grow(arena, bytes))
		ref = isl_try_alloc(arena, bytes);
	return ref;
}

void
isl_free(IslArena *arena, IslRef ref, size_t bytes)
{
	uint32_t units = round_to_units(bytes);

	arena->state->used -= (uint64_t) units * ISL_UNIT;
	push_extent(arena, ref, units);
}
