/*-------------------------------------------------------------------------
 *
 * set.c
 *	  Checking the layout of a marker set.
 *
 *-------------------------------------------------------------------------
 */
#include "core/set.h"

/* "previous" is the rank of the item before the chunk, or has item zero; it is updated. */
static const char *
check_chunk(const IslArena *arena, IslRef ref, const IslRank *fence, IslRank *previous,
			uint64_t *nitems)
{
	const IslChunk *chunk;

	if (!isl_in_arena(arena, ref))
		return "a chunk is outside the arena";
	chunk = isl_deref(arena, ref);
	if (chunk->count == 0 || chunk->count > chunk->capacity || chunk->capacity > ISL_CHUNK_ITEMS)
		return "a chunk has an impossible size";
	if (fence != NULL && !isl_rank_precedes(*previous, *fence))
		return "a chunk's fence is too early";

	for (uint32_t i = 0; i < chunk->count; i++)
	{
		IslRank rank;

		if (!isl_in_arena(arena, chunk->items[i]))
			return "an item is outside the arena";
		rank = isl_rank(arena, chunk->items[i]);
		if (previous->item != 0 && !isl_rank_precedes(*previous, rank))
			return "a marker set is not in firing order";
		if (fence != NULL && isl_rank_precedes(rank, *fence))
			return "a chunk's fence is too late";
		*previous = rank;
	}
	*nitems += chunk->count;
	return NULL;
}

const char *
isl_set_check(const IslArena *arena, IslRef set, uint64_t *nitems)
{
	const IslDirectory *directory;
	IslRank				previous = {0};
	const char		   *fault = NULL;

	if (set == 0)
		return NULL;
	if (!isl_in_arena(arena, set))
		return "a marker set is outside the arena";
	directory = isl_set_directory(arena, set);
	if (directory == NULL)
		return check_chunk(arena, set, NULL, &previous, nitems);

	if (directory->count < 2 || directory->count > directory->capacity)
		return "a directory has an impossible size";
	for (uint32_t i = 0; fault == NULL && i < directory->count; i++)
	{
		const IslChunkEntry *entry = &directory->entries[i];

		fault = check_chunk(arena, entry->chunk, i > 0 ? &entry->fence : NULL, &previous, nitems);
	}
	return fault;
}
