/*-------------------------------------------------------------------------
 *
 * scale.c
 *	  Codes of 64 bits for keys that only a comparator can order.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>
#include <string.h>

#include "core/scale.h"
#include "core/sort.h"

/* Neighbours whose depths differ by this much are taken for the front of a run of sorted keys. */
#define RUN_LENGTH 4

/* A bulk build of up to this many keys makes each of them a tick. */
#define FEW_KEYS 1024

/* Where a key is on a scale. */
typedef struct Position
{
	int	 nbefore; /* ticks that are not after the key */
	bool on_tick;
} Position;

typedef struct KeySort
{
	const IslOrder		*order;
	const IslKey *const *keys;
} KeySort;

static const IslScale empty_scale;

static inline const IslScale *
scale_at(const IslArena *arena, IslRef ref)
{
	return ref != 0 ? isl_deref(arena, ref) : &empty_scale;
}

static inline size_t
scale_bytes(int capacity)
{
	return offsetof(IslScale, ticks) + capacity * sizeof(IslTick);
}

static inline IslKey
tick_key(const IslArena *arena, const IslTick *tick)
{
	return (IslKey){tick->prefix, isl_deref(arena, tick->data), tick->size};
}

/* Calls the comparator only if neither the prefixes nor the bytes can tell. */
static inline int
compare_keys(const IslOrder *order, const IslKey *a, const IslKey *b)
{
	if (a->prefix != b->prefix)
		return a->prefix < b->prefix ? -1 : 1;
	if (a->size == b->size && (a->size == 0 || memcmp(a->data, b->data, a->size) == 0))
		return 0;
	return order->compare(a->data, b->data, order->arg);
}

/* A binary search, which stays within the scale whatever the comparator says. */
static Position
find_position(const IslArena *arena, const IslOrder *order, const IslScale *scale,
			  const IslKey *key)
{
	int low = 0;
	int high = scale->count;

	while (low < high)
	{
		int	   middle = (low + high) / 2;
		IslKey tick = tick_key(arena, &scale->ticks[middle]);
		int	   sign = compare_keys(order, &tick, key);

		if (sign == 0)
			return (Position){middle + 1, true};
		if (sign < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return (Position){low, false};
}

static IslReading
read_position(const IslScale *scale, Position position)
{
	const IslTick *next = &scale->ticks[position.nbefore];

	if (position.on_tick)
		return (IslReading){next[-1].code, next[-1].code, true};
	return (IslReading){position.nbefore > 0 ? next[-1].code + 1 : 0,
						position.nbefore < scale->count ? next->code - 1 : UINT64_MAX, false};
}

IslReading
isl_scale_read(const IslArena *arena, const IslOrder *order, IslRef scale, const IslKey *key)
{
	const IslScale *ticks = scale_at(arena, scale);

	return read_position(ticks, find_position(arena, order, ticks, key));
}

/* Move a scale to memory with room for "capacity" ticks. */
static bool
enlarge(IslArena *arena, IslRef *ref, int capacity)
{
	const IslScale *old = scale_at(arena, *ref);
	IslRef			larger = isl_alloc(arena, scale_bytes(capacity));
	IslScale	   *scale;

	if (larger == 0)
		return false;
	scale = isl_deref(arena, larger);
	memcpy(scale, old, scale_bytes(old->count));
	scale->capacity = capacity;
	if (*ref != 0)
		isl_free(arena, *ref, scale_bytes(old->capacity));
	*ref = larger;
	return true;
}

/* Give a tick a copy of a key, in place of any that it has. */
static bool
set_key(IslArena *arena, IslTick *tick, const IslKey *key)
{
	IslRef data = isl_alloc(arena, key->size);

	if (data == 0)
		return false;
	if (key->size > 0)
		memcpy(isl_deref(arena, data), key->data, key->size);
	if (tick->data != 0)
		isl_free(arena, tick->data, tick->size);
	tick->prefix = key->prefix;
	tick->data = data;
	tick->size = key->size;
	return true;
}

/* Put a tick with a copy of a key at "index".  The scale may move, even if this fails. */
static bool
add_tick(IslArena *arena, IslRef *ref, int index, IslTick tick, const IslKey *key)
{
	IslScale *scale = isl_deref(arena, *ref);
	int		  capacity = scale->count + scale->count / 2 + 2;

	if (scale->count == scale->capacity &&
		!enlarge(arena, ref, capacity < ISL_MAX_TICKS ? capacity : ISL_MAX_TICKS))
		return false;
	if (!set_key(arena, &tick, key))
		return false;
	scale = isl_deref(arena, *ref);
	memmove(&scale->ticks[index + 1], &scale->ticks[index],
			(scale->count - index) * sizeof(IslTick));
	scale->ticks[index] = tick;
	scale->count++;
	return true;
}

/*
 * Make up a tick, without its key, that is to go at "index"; false if there is no room or no code
 * left.  Halving the gap would use it up after 64 keys in sorted order.  Such a run shows as one
 * neighbour being much deeper than the other, and the longer it is, the smaller its steps.
 */
static bool
plan_tick(const IslScale *scale, int index, IslTick *tick)
{
	IslTick	 left = index > 0 ? scale->ticks[index - 1] : (IslTick){.code = 0};
	IslTick	 right = index < scale->count ? scale->ticks[index] : (IslTick){.code = UINT64_MAX};
	int		 run = abs(left.depth - right.depth);
	uint64_t step = (right.code - left.code) / (uint64_t) (run + 2);
	bool	 rising = index > 0 && left.depth >= right.depth;

	if (rising)
		*tick = (IslTick){.code = left.code + step, .depth = left.depth + 1};
	else
		*tick = (IslTick){.code = right.code - step, .depth = right.depth + 1};
	if (run >= RUN_LENGTH || index == 0 || index == scale->count)
		tick->drift = rising ? 1 : -1;
	return step > 0 && scale->count < ISL_MAX_TICKS;
}

/* The count of keys in the gap before the tick at "index". */
static inline uint32_t *
gap_load(IslScale *scale, int index)
{
	return index > 0 ? &scale->ticks[index - 1].load : &scale->load;
}

/* Let a key that is in a gap become a tick, if one is due there, or else move one that drifts. */
static bool
refine(IslArena *arena, IslRef *ref, Position *position, const IslKey *key, uint32_t spacing)
{
	IslScale *scale = isl_deref(arena, *ref);
	const int index = position->nbefore;
	IslTick	 *front = NULL; /* a neighbour that drifts toward the key */
	uint32_t *load = gap_load(scale, index);
	bool	  due = index == 0 || index == scale->count;
	IslTick	  tick;

	if (index > 0 && scale->ticks[index - 1].drift > 0)
		front = &scale->ticks[index - 1];
	else if (index < scale->count && scale->ticks[index].drift < 0)
		front = &scale->ticks[index];
	if (front != NULL)
	{
		load = gap_load(scale, index - front->drift);
		due = false;
	}

	if (((*load)++ >= spacing || due) && plan_tick(scale, index, &tick))
	{
		*load = 0;
		if (spacing == 0)
			tick.drift = 0;
		*position = (Position){index + 1, true};
		return add_tick(arena, ref, index, tick, key);
	}
	if (front == NULL)
		return true;
	*position = (Position){(int) (front - scale->ticks) + 1, true};
	return set_key(arena, front, key);
}

/* Round an item's bound, and keep the ticks that it is rounded to from drifting past it. */
static IslReading
read_and_pin(IslScale *scale, Position position)
{
	int		   below = position.nbefore - 1;
	int		   above = position.on_tick ? below : below + 1;
	IslReading reading = read_position(scale, position);

	if (position.on_tick && scale->ticks[below].drift > 0)
		reading =
			(IslReading){read_position(scale, (Position){below--, false}).down, reading.up, false};
	else if (position.on_tick && scale->ticks[above].drift < 0)
		reading =
			(IslReading){reading.down, read_position(scale, (Position){++above, false}).up, false};

	if (below >= 0 && scale->ticks[below].drift > 0)
		scale->ticks[below].drift = 0;
	if (above < scale->count && scale->ticks[above].drift < 0)
		scale->ticks[above].drift = 0;
	return reading;
}

bool
isl_scale_note(IslArena *arena, const IslOrder *order, IslRef *scale, const IslKey *key,
			   uint32_t spacing, IslReading *reading)
{
	Position position = find_position(arena, order, scale_at(arena, *scale), key);

	if ((order->unsure != NULL && *order->unsure) || (*scale == 0 && !enlarge(arena, scale, 2)))
		return false;
	if (!position.on_tick && !refine(arena, scale, &position, key, spacing))
		return false;
	*reading = read_and_pin(isl_deref(arena, *scale), position);
	return true;
}

static int
compare_entries(const IslSortEntry *a, const IslSortEntry *b, const void *arg)
{
	const KeySort *sort = arg;

	return compare_keys(sort->order, sort->keys[a->index], sort->keys[b->index]);
}

/* For how many keys a bulk build makes a tick. */
static size_t
choose_stride(size_t nkeys)
{
	size_t usual = (nkeys - 1) / FEW_KEYS + 1;
	size_t least = (nkeys - 1) / ISL_MAX_BUILT_TICKS + 1;

	if (usual > ISL_KEYS_PER_TICK)
		usual = ISL_KEYS_PER_TICK;
	return usual > least ? usual : least;
}

/* Sort the keys, move the distinct quantiles to the front of "entries", and count them. */
static int
find_quantiles(const KeySort *sort, IslSortEntry *entries, size_t nkeys, IslPoller *poller)
{
	IslSorter sorter = {compare_entries, sort, poller};
	size_t	  stride = choose_stride(nkeys);
	int		  count = 0;

	for (size_t i = 0; i < nkeys; i++)
		entries[i] = (IslSortEntry){.key = sort->keys[i]->prefix, .index = (uint32_t) i};
	isl_sort(&sorter, entries, entries + nkeys, nkeys);
	for (size_t i = stride / 2; i < nkeys; i += stride)
	{
		if (count == 0 || compare_entries(&entries[count - 1], &entries[i], sort) != 0)
			entries[count++] = entries[i];
	}
	return count;
}

bool
isl_scale_build(IslArena *arena, const IslOrder *order, IslRef *scale, const IslKey *const *keys,
				size_t nkeys, const IslBuildHooks *hooks)
{
	IslPoller	  poller = {hooks->poll, 0};
	IslSortEntry *entries;
	int			  count;
	bool		  ok;

	if (nkeys == 0)
		return true;
	entries = hooks->allocate(2 * nkeys * sizeof(IslSortEntry));
	if (entries == NULL)
		return false;
	count = find_quantiles(&(KeySort){order, keys}, entries, nkeys, &poller);
	ok = enlarge(arena, scale, count);
	for (int i = 0; ok && i < count; i++)
	{
		IslTick tick = {.code = UINT64_MAX / (count + 1) * (i + 1)};

		ok = add_tick(arena, scale, i, tick, keys[entries[i].index]);
		isl_poll(&poller);
	}
	hooks->release(entries);
	return ok;
}

void
isl_scale_free(IslArena *arena, IslRef scale)
{
	const IslScale *ticks = scale_at(arena, scale);

	for (int i = 0; i < ticks->count; i++)
		isl_free(arena, ticks->ticks[i].data, ticks->ticks[i].size);
	if (scale != 0)
		isl_free(arena, scale, scale_bytes(ticks->capacity));
}

const char *
isl_scale_check(const IslArena *arena, const IslOrder *order, IslRef scale)
{
	const IslScale *ticks;
	IslKey			previous = {0};

	if (scale == 0)
		return NULL;
	if (!isl_in_arena(arena, scale))
		return "a scale is outside the arena";
	if (order->compare == NULL)
		return "a dimension without a comparator has a scale";
	ticks = isl_deref(arena, scale);
	if (ticks->count < 0 || ticks->count > ticks->capacity || ticks->capacity > ISL_MAX_TICKS)
		return "a scale has an impossible size";
	for (int i = 0; i < ticks->count; i++)
	{
		const IslTick *tick = &ticks->ticks[i];
		IslKey		   key;

		if (!isl_in_arena(arena, tick->data))
			return "a scale's key is outside the arena";
		if (tick->code <= (i > 0 ? tick[-1].code : 0) || tick->code == UINT64_MAX)
			return "a scale's codes are out of order";
		key = tick_key(arena, tick);
		if (i > 0 && compare_keys(order, &previous, &key) >= 0)
			return "a scale's keys are out of order";
		previous = key;
	}
	return NULL;
}
