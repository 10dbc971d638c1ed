/*-------------------------------------------------------------------------
 *
 * markers.c
 *	  Changing marker sets in place.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/cursor.h"
#include "core/lookup.h"
#include "core/markers.h"

/* Neighbouring chunks are joined when they fit in this many items. */
#define JOIN_ITEMS (ISL_CHUNK_ITEMS * 3 / 4)

static inline size_t
directory_bytes(uint32_t capacity)
{
	return offsetof(IslDirectory, entries) + capacity * sizeof(IslChunkEntry);
}

static inline IslChunk *
chunk_at(const IslArena *arena, const IslDirectory *directory, uint32_t index)
{
	return isl_deref(arena, directory->entries[index].chunk);
}

static inline void
free_chunk(IslArena *arena, IslRef ref)
{
	const IslChunk *chunk = isl_deref(arena, ref);

	isl_free(arena, ref, isl_chunk_bytes(chunk->capacity));
}

/*
 * Make a set with room for nitems, or for as many as one chunk holds.  It is
 * not valid until something has been appended.  Returns zero if there is no
 * memory.
 */
IslRef
isl_set_reserve(IslArena *arena, uint32_t nitems)
{
	/* An odd capacity fills the last unit. */
	uint32_t capacity = nitems < ISL_CHUNK_ITEMS ? nitems | 1 : ISL_CHUNK_ITEMS;
	IslRef	 ref = isl_try_alloc(arena, isl_chunk_bytes(capacity));

	if (ref != 0)
	{
		IslChunk *chunk = isl_deref(arena, ref);

		chunk->capacity = (uint16_t) capacity;
		chunk->count = 0;
	}
	return ref;
}

static inline void
append_to_chunk(IslChunk *chunk, const IslRef *items, uint32_t nitems)
{
	IslRef *end = &chunk->items[chunk->count];

	for (uint32_t i = 0; i < nitems; i++)
		end[i] = items[i];
	chunk->count += nitems;
}

/* Move a set that is a single chunk to one with some room to spare. */
static bool
resize_chunk(IslArena *arena, IslRef *set)
{
	const IslChunk *old = isl_deref(arena, *set);
	IslRef			ref = isl_set_reserve(arena, old->count + old->count / 4 + 1);

	if (ref == 0)
		return false;
	append_to_chunk(isl_deref(arena, ref), old->items, old->count);
	free_chunk(arena, *set);
	*set = ref;
	return true;
}

/* Give a set a directory with room for one more entry. */
static IslDirectory *
enlarge_directory(IslArena *arena, IslRef *set)
{
	IslDirectory *old = isl_set_directory(arena, *set);
	IslDirectory *directory;
	uint32_t	  count = old != NULL ? old->count : 1;
	IslRef		  ref;

	if (old != NULL && count < old->capacity)
		return old;
	ref = isl_try_alloc(arena, directory_bytes(count * 2));
	if (ref == 0)
		return NULL;

	directory = isl_deref(arena, ref);
	directory->zero = 0;
	directory->capacity = count * 2;
	directory->count = count;
	if (old == NULL)
		directory->entries[0] = (IslChunkEntry){.chunk = *set};
	else
	{
		memcpy(directory->entries, old->entries, count * sizeof(IslChunkEntry));
		isl_free(arena, *set, directory_bytes(old->capacity));
	}
	*set = ref;
	return directory;
}

/* Put items in a new chunk, which gets the given index, above zero. */
static bool
insert_chunk(IslArena *arena, IslRef *set, uint32_t index, const IslRef *items, uint32_t nitems)
{
	IslRef		   ref = isl_set_reserve(arena, ISL_CHUNK_ITEMS);
	IslDirectory  *directory;
	IslChunkEntry *entry;

	if (ref == 0)
		return false;
	directory = enlarge_directory(arena, set);
	if (directory == NULL)
	{
		free_chunk(arena, ref);
		return false;
	}
	append_to_chunk(isl_deref(arena, ref), items, nitems);

	entry = &directory->entries[index];
	memmove(entry + 1, entry, (directory->count - index) * sizeof(IslChunkEntry));
	entry->fence = isl_rank(arena, items[0]);
	entry->chunk = ref;
	directory->count++;
	return true;
}

/*
 * Add up to a chunk of items that come after all that the set has.  A set that
 * is a single chunk must either have room for them or be of the largest size.
 */
bool
isl_set_append(IslArena *arena, IslRef *set, const IslRef *items, uint32_t nitems)
{
	const IslDirectory *directory;
	IslChunk		   *last;

	if (*set == 0)
		*set = isl_set_reserve(arena, nitems);
	if (*set == 0)
		return false;

	directory = isl_set_directory(arena, *set);
	last = directory != NULL ? chunk_at(arena, directory, directory->count - 1)
							 : isl_deref(arena, *set);
	if (last->count + nitems > last->capacity)
		return insert_chunk(arena, set, directory != NULL ? directory->count : 1, items, nitems);
	append_to_chunk(last, items, nitems);
	return true;
}

/* Make room in a full chunk, by enlarging it or by splitting it, and move the place along. */
static bool
make_room(IslArena *arena, IslRef *set, IslPlace *place)
{
	IslChunk *chunk = place->chunk;
	uint32_t  kept;

	if (chunk->capacity < ISL_CHUNK_ITEMS)
	{
		if (!resize_chunk(arena, set))
			return false;
		place->chunk = isl_deref(arena, *set);
		return true;
	}

	/* Items that arrive in order should leave full chunks behind them. */
	kept = place->position == ISL_CHUNK_ITEMS ? ISL_CHUNK_ITEMS - 1 : ISL_CHUNK_ITEMS / 2;
	if (!insert_chunk(arena, set, place->index + 1, &chunk->items[kept], ISL_CHUNK_ITEMS - kept))
		return false;
	chunk->count = (uint16_t) kept;
	if (place->position > kept)
	{
		place->chunk = chunk_at(arena, isl_deref(arena, *set), ++place->index);
		place->position -= kept;
	}
	return true;
}

/* Put an item at its place, which has no chunk if the set is empty. */
static inline bool
add_at(IslArena *arena, IslRef *set, IslPlace *place, IslRef item)
{
	IslRef *cell;

	if (place->chunk == NULL)
		return isl_set_append(arena, set, &item, 1);
	if (place->chunk->count == place->chunk->capacity && !make_room(arena, set, place))
		return false;

	cell = &place->chunk->items[place->position];
	memmove(cell + 1, cell, (place->chunk->count - place->position) * sizeof(IslRef));
	*cell = item;
	place->chunk->count++;
	return true;
}

/* Add an item to up to ISL_MAX_MARKERS sets that do not have it. */
bool
isl_sets_add(IslArena *arena, IslRef *const *sets, int count, IslRef item)
{
	IslRank	 rank = isl_rank(arena, item);
	IslPlace places[ISL_MAX_MARKERS];

	isl_sets_find_chunks(arena, sets, count, rank, places);
	isl_places_search(arena, places, count, rank);
	for (int i = 0; i < count; i++)
	{
		if (!add_at(arena, sets[i], &places[i], item))
		{
			isl_sets_remove(arena, sets, i, item);
			return false;
		}
	}
	return true;
}

/* Free the chunk at "index", and the directory too if that leaves one chunk. */
static void
delete_chunk(IslArena *arena, IslRef *set, uint32_t index)
{
	IslDirectory  *directory = isl_deref(arena, *set);
	IslChunkEntry *entry = &directory->entries[index];

	free_chunk(arena, entry->chunk);
	directory->count--;
	memmove(entry, entry + 1, (directory->count - index) * sizeof(IslChunkEntry));
	if (directory->count == 1)
	{
		IslRef only = directory->entries[0].chunk;

		isl_free(arena, *set, directory_bytes(directory->capacity));
		*set = only;
	}
}

/* Join the chunk at "index" with the next, if there is one and both are sparse. */
static bool
join_chunks(IslArena *arena, IslRef *set, uint32_t index)
{
	const IslDirectory *directory = isl_deref(arena, *set);
	IslChunk		   *left;
	const IslChunk	   *right;

	if (index + 1 == directory->count)
		return false;
	left = chunk_at(arena, directory, index);
	right = chunk_at(arena, directory, index + 1);
	if (left->count + right->count > JOIN_ITEMS)
		return false;
	append_to_chunk(left, right->items, right->count);
	delete_chunk(arena, set, index + 1);
	return true;
}

/* Give back what memory can be spared after the chunk at "index" has lost items. */
static void
release_slack(IslArena *arena, IslRef *set, const IslChunk *chunk, uint32_t index)
{
	if (chunk->count >= chunk->capacity / 2 && chunk->count > 0)
		return;

	if (isl_set_directory(arena, *set) != NULL)
	{
		if (chunk->count == 0)
			delete_chunk(arena, set, index);
		else if (chunk->count <= JOIN_ITEMS / 2 && !join_chunks(arena, set, index) && index > 0)
			join_chunks(arena, set, index - 1);
	}
	else if (chunk->count == 0)
	{
		free_chunk(arena, *set);
		*set = 0;
	}
	else
		(void) resize_chunk(arena, set); /* without memory, it stays as large as it is */
}

/* Remove an item from up to ISL_MAX_MARKERS sets that have it. */
void
isl_sets_remove(IslArena *arena, IslRef *const *sets, int count, IslRef item)
{
	IslPlace places[ISL_MAX_MARKERS];

	isl_sets_find_chunks(arena, sets, count, isl_rank(arena, item), places);
	for (int i = 0; i < count; i++)
	{
		IslChunk *chunk = places[i].chunk;
		uint32_t  position = isl_chunk_scan(chunk, 0, item);
		IslRef	 *cell = &chunk->items[position];

		chunk->count--;
		memmove(cell, cell + 1, (chunk->count - position) * sizeof(IslRef));
		release_slack(arena, sets[i], chunk, places[i].index);
	}
}

/* Remove the items of a subset, with one pass over each chunk that has any. */
void
isl_set_subtract(IslArena *arena, IslRef *set, IslRef subset)
{
	IslCursor cursor;
	bool	  more = isl_cursor_open(arena, &cursor, subset, NULL);

	while (more)
	{
		IslPlace  place = isl_set_find_chunk(arena, *set, isl_rank(arena, cursor.item));
		IslChunk *chunk = place.chunk;
		uint32_t  kept = isl_chunk_scan(chunk, 0, cursor.item);

		for (uint32_t i = kept; i < chunk->count; i++)
		{
			if (more && chunk->items[i] == cursor.item)
				more = isl_cursor_advance(arena, &cursor);
			else
				chunk->items[kept++] = chunk->items[i];
		}
		chunk->count = (uint16_t) kept;
		release_slack(arena, set, chunk, place.index);
	}
}

void
isl_set_free(IslArena *arena, IslRef set)
{
	const IslDirectory *directory;

	if (set == 0)
		return;
	directory = isl_set_directory(arena, set);
	if (directory == NULL)
	{
		free_chunk(arena, set);
		return;
	}
	for (uint32_t i = 0; i < directory->count; i++)
		free_chunk(arena, directory->entries[i].chunk);
	isl_free(arena, set, directory_bytes(directory->capacity));
}
