/*-------------------------------------------------------------------------
 *
 * cursor.c
 *	  Reading marker sets, one at a time or merged in firing order.
 *
 *-------------------------------------------------------------------------
 */
#include "core/cursor.h"
#include "core/lookup.h"

/* How many items of each cursor a merge fetches before it needs them. */
#define LOOKAHEAD 4

/* The place of the first item that comes after a priority and an id. */
static IslPlace
place_after(const IslArena *arena, IslRef set, const IslItem *after)
{
	IslRank	 rank = {after->id, after->priority, UINT32_MAX};
	IslPlace place = isl_set_find_chunk(arena, set, rank);

	isl_places_search(arena, &place, 1, rank);
	return place;
}

bool
isl_cursor_open(const IslArena *arena, IslCursor *cursor, IslSet set, const IslItem *after)
{
	const IslDirectory *directory;
	IslPlace			place = {0};

	if (set == 0)
		return false;
	directory = isl_set_directory(arena, (IslRef) set);
	if (after != NULL)
		place = place_after(arena, (IslRef) set, after);
	else
		place.chunk =
			isl_deref(arena, directory != NULL ? directory->entries[0].chunk : (IslRef) set);

	cursor->next = &place.chunk->items[place.position];
	cursor->end = &place.chunk->items[place.chunk->count];
	cursor->next_chunk = directory != NULL ? &directory->entries[place.index + 1] : NULL;
	cursor->end_chunk = directory != NULL ? &directory->entries[directory->count] : NULL;
	return isl_cursor_advance(arena, cursor);
}

bool
isl_cursor_next_chunk(const IslArena *arena, IslCursor *cursor)
{
	const IslChunk *chunk;

	if (cursor->next_chunk == cursor->end_chunk)
		return false;
	chunk = isl_deref(arena, cursor->next_chunk->chunk);
	cursor->next_chunk++;
	cursor->item = chunk->items[0];
	cursor->next = &chunk->items[1];
	cursor->end = &chunk->items[chunk->count];
	return true;
}

/* Copy the current item's rank, so that the heap compares without looking at items. */
static inline void
load_rank(const IslArena *arena, IslCursor *cursor)
{
	const IslItem *item = isl_deref(arena, cursor->item);

	cursor->priority = item->priority;
	cursor->id = item->id;
}

static inline bool
cursor_precedes(const IslCursor *a, const IslCursor *b)
{
	return isl_rank_precedes((IslRank){a->id, a->priority, a->item},
							 (IslRank){b->id, b->priority, b->item});
}

/* The cursors of a merge form a binary heap; restore it below one of them. */
static inline void
sift_down(IslMerge *merge, size_t parent)
{
	IslCursor *heap = merge->cursors;
	size_t	   child;

	while ((child = 2 * parent + 1) < merge->ncursors)
	{
		IslCursor swap;

		if (child + 1 < merge->ncursors && cursor_precedes(&heap[child + 1], &heap[child]))
			child++;
		if (!cursor_precedes(&heap[child], &heap[parent]))
			break;
		swap = heap[parent];
		heap[parent] = heap[child];
		heap[child] = swap;
		parent = child;
	}
}

void
isl_merge_begin(const IslArena *arena, IslMerge *merge, IslCursor *cursors, size_t ncursors)
{
	merge->cursors = cursors;
	merge->ncursors = ncursors;
	merge->started = false;
	for (size_t n = 0; n < ncursors; n++)
	{
		IslCursor *cursor = &cursors[n];

		load_rank(arena, cursor);
		for (int i = 0; i < LOOKAHEAD && i < cursor->end - cursor->next; i++)
			__builtin_prefetch(isl_deref(arena, cursor->next[i]));
	}
	for (size_t i = ncursors / 2; i > 0; i--)
		sift_down(merge, i - 1);
}

/* A cursor moves on only when the next item is asked for, which it often never is. */
IslRef
isl_merge_next(const IslArena *arena, IslMerge *merge)
{
	IslCursor *top = merge->cursors;

	if (merge->ncursors == 0)
		return 0;
	if (merge->started)
	{
		if (isl_cursor_advance(arena, top))
			load_rank(arena, top);
		else if (--merge->ncursors > 0)
			*top = merge->cursors[merge->ncursors];
		else
			return 0;
		sift_down(merge, 0);
	}
	merge->started = true;
	if (top->end - top->next > LOOKAHEAD)
		__builtin_prefetch(isl_deref(arena, top->next[LOOKAHEAD]));
	return top->item;
}
