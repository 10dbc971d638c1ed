/*-------------------------------------------------------------------------
 *
 * markers.c
 *	  Searching and changing one marker set.
 *
 * Finding where an item belongs means looking at other items, each a likely cache
 * miss.  Finding an item that is already there needs only its reference, so that is
 * done by scanning the chunk.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/markers.h"

/* Neighbouring chunks are joined when they fit in this many items. */
#define JOIN_ITEMS (ISL_CHUNK_ITEMS * 3 / 4)

/* References compared without a branch; compilers turn that into vector code. */
#define SCAN_WIDTH 16

static inline size_t
chunk_bytes(uint32_t capacity)
{
	return offsetof(IslChunk, items) + capacity * sizeof(IslRef);
}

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

	isl_free(arena, ref, chunk_bytes(chunk->capacity));
}

/* The index of the chunk in which a rank belongs. */
uint32_t
isl_directory_search(const IslDirectory *directory, IslRank rank)
{
	uint32_t low = 0;
	uint32_t high = directory->count - 1;

	if (!isl_rank_precedes(rank, directory->entries[high].fence))
		return high;
	while (high - low > 1)
	{
		uint32_t middle = low + (high - low) / 2;

		if (isl_rank_precedes(rank, directory->entries[middle].fence))
			high = middle;
		else
			low = middle;
	}
	return low;
}

/*
 * The position of the first item that comes after a rank.  New items tend to have
 * the highest id, so the end is tried first.
 */
uint32_t
isl_chunk_search(const IslArena *arena, const IslChunk *chunk, IslRank rank)
{
	uint32_t low = 0;
	uint32_t high = chunk->count - 1;

	if (!isl_rank_precedes(rank, isl_rank(arena, chunk->items[high])))
		return chunk->count;
	while (low < high)
	{
		uint32_t middle = low + (high - low) / 2;

		if (isl_rank_precedes(rank, isl_rank(arena, chunk->items[middle])))
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

/* The position of an item in a chunk, or the chunk's count if it is not there. */
static inline uint32_t
scan_chunk(const IslChunk *chunk, IslRef item)
{
	uint32_t position = 0;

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

/* The chunk of a non-empty set in which an item belongs, and its index. */
static inline IslChunk *
find_chunk(const IslArena *arena, IslRef set, IslRef item, uint32_t *index)
{
	const IslDirectory *directory = isl_set_directory(arena, set);

	*index = 0;
	if (directory == NULL)
		return isl_deref(arena, set);
	*index = isl_directory_search(directory, isl_rank(arena, item));
	return chunk_at(arena, directory, *index);
}

bool
isl_set_contains(const IslArena *arena, IslRef set, IslRef item)
{
	const IslChunk *chunk;
	uint32_t		index;

	if (set == 0)
		return false;
	chunk = find_chunk(arena, set, item, &index);
	return scan_chunk(chunk, item) < chunk->count;
}

/*
 * Make a set with room for nitems, or for as many as one chunk holds.  It is not
 * valid until something has been appended.  Returns zero if there is no memory.
 */
IslRef
isl_set_reserve(IslArena *arena, uint32_t nitems)
{
	/* An odd capacity fills the last unit. */
	uint32_t capacity = nitems < ISL_CHUNK_ITEMS ? nitems | 1 : ISL_CHUNK_ITEMS;
	IslRef	 ref = isl_try_alloc(arena, chunk_bytes(capacity));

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
 * Add up to a chunk of items that come after all that the set has.  A set that is
 * a single chunk must either have room for them or be of the largest size.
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

/* Make room in the full chunk at "index", by enlarging it or by splitting it. */
static bool
make_room(IslArena *arena, IslRef *set, IslChunk *chunk, uint32_t index, uint32_t position)
{
	uint32_t kept;

	if (chunk->capacity < ISL_CHUNK_ITEMS)
		return resize_chunk(arena, set);

	/* Items that arrive in order should leave full chunks behind them. */
	kept = position == ISL_CHUNK_ITEMS ? ISL_CHUNK_ITEMS - 1 : ISL_CHUNK_ITEMS / 2;
	if (!insert_chunk(arena, set, index + 1, &chunk->items[kept], ISL_CHUNK_ITEMS - kept))
		return false;
	chunk->count = (uint16_t) kept;
	return true;
}

/* Add an item that the set does not have. */
bool
isl_set_add(IslArena *arena, IslRef *set, IslRef item)
{
	if (*set == 0)
		return isl_set_append(arena, set, &item, 1);

	for (;;)
	{
		uint32_t  index;
		IslChunk *chunk = find_chunk(arena, *set, item, &index);
		uint32_t  position = isl_chunk_search(arena, chunk, isl_rank(arena, item));
		IslRef	 *slot = &chunk->items[position];

		if (chunk->count < chunk->capacity)
		{
			memmove(slot + 1, slot, (chunk->count - position) * sizeof(IslRef));
			*slot = item;
			chunk->count++;
			return true;
		}
		if (!make_room(arena, set, chunk, index, position))
			return false;
	}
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
		else if (!join_chunks(arena, set, index) && index > 0)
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

/* Remove an item that the set has. */
void
isl_set_remove(IslArena *arena, IslRef *set, IslRef item)
{
	uint32_t  index;
	IslChunk *chunk = find_chunk(arena, *set, item, &index);
	uint32_t  position = scan_chunk(chunk, item);
	IslRef	 *slot = &chunk->items[position];

	chunk->count--;
	memmove(slot, slot + 1, (chunk->count - position) * sizeof(IslRef));
	release_slack(arena, set, chunk, index);
}

/* Remove the items of a subset, with one pass over each chunk that has any. */
void
isl_set_subtract(IslArena *arena, IslRef *set, IslRef subset)
{
	IslCursor cursor;
	bool	  more = isl_cursor_open(arena, &cursor, subset, NULL);

	while (more)
	{
		uint32_t  index;
		IslChunk *chunk = find_chunk(arena, *set, cursor.item, &index);
		uint32_t  kept = scan_chunk(chunk, cursor.item);

		for (uint32_t i = kept; i < chunk->count; i++)
		{
			if (more && chunk->items[i] == cursor.item)
				more = isl_cursor_advance(arena, &cursor);
			else
				chunk->items[kept++] = chunk->items[i];
		}
		chunk->count = (uint16_t) kept;
		release_slack(arena, set, chunk, index);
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
