/*-------------------------------------------------------------------------
 *
 * lookup.c
 *	  Finding items, and the places for them, in marker sets.
 *
 * Finding where an item belongs means looking at other items, each a likely cache miss, so
 * searches of several sets go in step and wait for their misses together.  Finding an item that
 * is already there needs only its reference, so that is done by scanning the chunk.
 *
 *-------------------------------------------------------------------------
 */
#include "core/lookup.h"

/* A step of a search cuts what is left of a chunk into this many parts. */
#define SEARCH_WAYS 3

/* References compared without a branch; compilers turn that into vector code. */
#define SCAN_WIDTH 16

/* The index of the chunk in which a rank belongs. */
static inline uint32_t
search_directory(const IslDirectory *directory, IslRank rank)
{
	const IslChunkEntry *entries = directory->entries;
	uint32_t			 last = directory->count - 1;
	uint32_t			 low = 0;

	if (!isl_rank_precedes(rank, entries[last].fence))
		return last;

	/* Fetch both entries that may be next, and choose between them without a branch. */
	for (uint32_t count = last; count > 1; count -= count / 2)
	{
		uint32_t middle = low + count / 2;

		__builtin_prefetch(&entries[low + count / 4]);
		__builtin_prefetch(&entries[middle + count / 4]);
		low += count / 2 * !isl_rank_precedes(rank, entries[middle].fence);
	}
	return low;
}

/* The start of the chunk of a non-empty set in which a rank belongs. */
IslPlace
isl_set_find_chunk(const IslArena *arena, IslRef set, IslRank rank)
{
	const IslDirectory *directory = isl_set_directory(arena, set);
	uint32_t			index;

	if (directory == NULL)
		return (IslPlace){.chunk = isl_deref(arena, set)};
	index = search_directory(directory, rank);
	return (IslPlace){.chunk = isl_deref(arena, directory->entries[index].chunk), .index = index};
}

/* isl_set_find_chunk for several sets.  The place in an empty one has no chunk. */
void
isl_sets_find_chunks(const IslArena *arena, IslRef *const *sets, int count, IslRank rank,
					 IslPlace *places)
{
	for (int i = 0; i < count; i++)
	{
		places[i] = (IslPlace){0};
		if (*sets[i] == 0)
			continue;
		places[i] = isl_set_find_chunk(arena, *sets[i], rank);
		if (isl_set_directory(arena, *sets[i]) != NULL)
			isl_prefetch_range(places[i].chunk, isl_chunk_bytes(ISL_CHUNK_ITEMS));
		else
			isl_set_prefetch_rest(arena, *sets[i]);
	}
}

/* The distance between the items that the next step compares. */
static inline uint32_t
search_step(const IslPlace *place)
{
	return (place->undecided + SEARCH_WAYS - 1) / SEARCH_WAYS;
}

/* Compare a rank with a few of the undecided items, and fetch those for the next step. */
static inline void
narrow(const IslArena *arena, IslPlace *place, IslRank rank, uint32_t step)
{
	const IslRef *items = place->chunk->items;

	while (place->undecided >= step)
	{
		if (isl_rank_precedes(rank, isl_rank(arena, items[place->position + step - 1])))
			place->undecided = step - 1;
		else
		{
			place->position += step;
			place->undecided -= step;
		}
	}
	step = search_step(place);
	for (uint32_t offset = step - 1; offset < place->undecided; offset += step)
		__builtin_prefetch(isl_deref(arena, items[place->position + offset]));
}

/* Move places from the starts of their chunks to the first items that come after a rank. */
void
isl_places_search(const IslArena *arena, IslPlace *places, int count, IslRank rank)
{
	bool more = true;

	for (int i = 0; i < count; i++)
	{
		const IslChunk *chunk = places[i].chunk;

		if (chunk == NULL)
			continue;
		places[i].undecided = chunk->count;
		__builtin_prefetch(isl_deref(arena, chunk->items[chunk->count - 1]));
	}

	/* New items tend to have the highest id, so the first step tries only the end. */
	for (bool first = true; more; first = false)
	{
		more = false;
		for (IslPlace *place = places; place < places + count; place++)
		{
			if (place->undecided > 0)
				narrow(arena, place, rank, first ? place->undecided : search_step(place));
			more |= place->undecided > 0;
		}
	}
}

/* The position of an item in a chunk, from "position" on, or the count if it is not there. */
uint32_t
isl_chunk_scan(const IslChunk *chunk, uint32_t position, IslRef item)
{
	for (; position + SCAN_WIDTH <= chunk->count; position += SCAN_WIDTH)
	{
		const IslRef *block = &chunk->items[position];
		int			  hits = 0;

		for (int i = 0; i < SCAN_WIDTH; i++)
			hits += block[i] == item;
		if (hits != 0)
			break;
	}
	while (position < chunk->count && chunk->items[position] != item)
		position++;
	return position;
}

/* Put a finger at the start of the chunk in which an item belongs. */
static void
move_finger(const IslArena *arena, IslFinger *finger, IslRef item)
{
	const IslDirectory *directory = isl_set_directory(arena, finger->set);

	finger->limit = NULL;
	if (directory == NULL)
	{
		finger->place = (IslPlace){.chunk = isl_deref(arena, finger->set)};
		return;
	}
	finger->place = isl_set_find_chunk(arena, finger->set, isl_rank(arena, item));
	if (finger->place.index + 1 < directory->count)
		finger->limit = &directory->entries[finger->place.index + 1].fence;
}

/* Is an item in the finger's set?  It must come after those that were asked about before. */
bool
isl_finger_find(const IslArena *arena, IslFinger *finger, IslRef item)
{
	IslPlace *place = &finger->place;
	uint32_t  position;

	if (finger->set == 0)
		return false;
	if (place->chunk == NULL ||
		(finger->limit != NULL && !isl_rank_precedes(isl_rank(arena, item), *finger->limit)))
		move_finger(arena, finger, item);

	position = isl_chunk_scan(place->chunk, place->position, item);
	if (position == place->chunk->count)
		return false;
	place->position = position + 1;
	return true;
}
