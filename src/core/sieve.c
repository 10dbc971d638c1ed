/*-------------------------------------------------------------------------
 *
 * sieve.c
 *	  The container for items that each need one more token of a row.
 *
 * The items are in chunks, none of them empty.  A chunk doubles until it has 1 kB, and then splits.
 * Sparse neighbours are joined, so that a few old items do not hold on to a chunk each.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/sieve.h"

#define MAX_PAIRS 127

/* Neighbouring chunks are joined when they fit in this many pairs. */
#define JOIN_PAIRS (MAX_PAIRS * 3 / 4)

typedef struct Pair
{
	uint32_t token;
	IslRef	 item;
} Pair;

typedef struct Chunk
{
	uint32_t capacity;
	uint32_t count;
	Pair	 pairs[];
} Chunk;

/* A place between two pairs. */
typedef struct Position
{
	uint32_t chunk;
	uint32_t pair;
} Position;

static size_t
chunk_bytes(uint32_t capacity)
{
	return offsetof(Chunk, pairs) + capacity * sizeof(Pair);
}

/* The directory; for a sieve that has none, the root serves as one of a single chunk. */
static inline IslRef *
chunk_refs(const IslArena *arena, IslSieve *sieve)
{
	return sieve->capacity > 0 ? isl_deref(arena, sieve->root) : &sieve->root;
}

static inline IslRef
chunk_ref(const IslArena *arena, const IslSieve *sieve, uint32_t number)
{
	return sieve->capacity > 0 ? ((IslRef *) isl_deref(arena, sieve->root))[number] : sieve->root;
}

static inline Chunk *
get_chunk(const IslArena *arena, const IslSieve *sieve, uint32_t number)
{
	return isl_deref(arena, chunk_ref(arena, sieve, number));
}

/* Just after the last item that comes before a rank, in a sieve that is not empty. */
static Position
find_position(const IslArena *arena, const IslSieve *sieve, IslRank rank)
{
	Position	 at = {sieve->nchunks - 1, 0};
	const Chunk *chunk = get_chunk(arena, sieve, at.chunk);
	uint32_t	 high;

	/* Items mostly come in firing order. */
	if (isl_rank_precedes(isl_rank(arena, chunk->pairs[chunk->count - 1].item), rank))
		return (Position){at.chunk, chunk->count};

	for (high = at.chunk, at.chunk = 0; at.chunk < high;)
	{
		uint32_t middle = (at.chunk + high + 1) / 2;

		if (isl_rank_precedes(rank,
							  isl_rank(arena, get_chunk(arena, sieve, middle)->pairs[0].item)))
			high = middle - 1;
		else
			at.chunk = middle;
	}
	chunk = get_chunk(arena, sieve, at.chunk);
	for (high = chunk->count; at.pair < high;)
	{
		uint32_t middle = (at.pair + high) / 2;

		if (isl_rank_precedes(isl_rank(arena, chunk->pairs[middle].item), rank))
			at.pair = middle + 1;
		else
			high = middle;
	}
	return at;
}

/* A new chunk with some pairs, or zero. */
static IslRef
make_chunk(IslArena *arena, uint32_t capacity, const Pair *pairs, uint32_t count)
{
	IslRef ref = isl_alloc(arena, chunk_bytes(capacity));

	if (ref != 0)
	{
		Chunk *chunk = isl_deref(arena, ref);

		chunk->capacity = capacity;
		chunk->count = count;
		memcpy(chunk->pairs, pairs, count * sizeof(Pair));
	}
	return ref;
}

/* Move a chunk to one of twice the size. */
static bool
grow_chunk(IslArena *arena, IslRef *ref)
{
	const Chunk *chunk = isl_deref(arena, *ref);
	IslRef		 larger = make_chunk(arena, chunk->capacity * 2 + 1, chunk->pairs, chunk->count);

	if (larger == 0)
		return false;
	isl_free(arena, *ref, chunk_bytes(chunk->capacity));
	*ref = larger;
	return true;
}

static void
free_directory(IslArena *arena, const IslSieve *sieve)
{
	if (sieve->capacity > 0)
		isl_free(arena, sieve->root, sieve->capacity * sizeof(IslRef));
}

/* Make room in the directory for one more chunk. */
static bool
reserve_chunk(IslArena *arena, IslSieve *sieve)
{
	uint32_t capacity = sieve->nchunks * 2;
	IslRef	 directory;

	if (sieve->nchunks < sieve->capacity)
		return true;
	if ((directory = isl_alloc(arena, capacity * sizeof(IslRef))) == 0)
		return false;
	memcpy(isl_deref(arena, directory), chunk_refs(arena, sieve), sieve->nchunks * sizeof(IslRef));
	free_directory(arena, sieve);
	sieve->root = directory;
	sieve->capacity = capacity;
	return true;
}

/* Split a full chunk, and move the position along.  One that is appended to stays nearly full. */
static bool
split_chunk(IslArena *arena, IslSieve *sieve, Position *at)
{
	Chunk	*chunk = get_chunk(arena, sieve, at->chunk);
	uint32_t kept =
		at->chunk == sieve->nchunks - 1 && at->pair == MAX_PAIRS ? MAX_PAIRS - 1 : MAX_PAIRS / 2;
	IslRef *refs;
	IslRef	rest;

	if (!reserve_chunk(arena, sieve) ||
		(rest = make_chunk(arena, MAX_PAIRS, &chunk->pairs[kept], MAX_PAIRS - kept)) == 0)
		return false;
	chunk->count = kept;
	refs = chunk_refs(arena, sieve) + at->chunk + 1;
	memmove(refs + 1, refs, (sieve->nchunks++ - at->chunk - 1) * sizeof(IslRef));
	*refs = rest;
	if (at->pair > kept)
		*at = (Position){at->chunk + 1, at->pair - kept};
	return true;
}

bool
isl_sieve_insert(IslArena *arena, IslSieve *sieve, IslRef item, uint32_t token)
{
	Pair	 pair = {token, item};
	Position at;
	Chunk	*chunk;

	if (sieve->nitems == 0)
	{
		IslRef only = make_chunk(arena, 1, &pair, 1);

		if (only != 0)
			*sieve = (IslSieve){only, 1, 1, 0};
		return only != 0;
	}

	at = find_position(arena, sieve, isl_rank(arena, item));
	chunk = get_chunk(arena, sieve, at.chunk);
	if (chunk->count == chunk->capacity &&
		!(chunk->capacity < MAX_PAIRS ? grow_chunk(arena, chunk_refs(arena, sieve) + at.chunk)
									  : split_chunk(arena, sieve, &at)))
		return false;

	chunk = get_chunk(arena, sieve, at.chunk);
	memmove(&chunk->pairs[at.pair + 1], &chunk->pairs[at.pair],
			(chunk->count++ - at.pair) * sizeof(Pair));
	chunk->pairs[at.pair] = pair;
	sieve->nitems++;
	return true;
}

static void
delete_chunk(IslArena *arena, IslSieve *sieve, uint32_t number)
{
	IslRef *refs = chunk_refs(arena, sieve) + number;

	isl_free(arena, *refs, chunk_bytes(get_chunk(arena, sieve, number)->capacity));
	memmove(refs, refs + 1, (--sieve->nchunks - number) * sizeof(IslRef));
}

/* Join a chunk with the next, if there is one and both are sparse.  Both have the full size. */
static bool
join_chunks(IslArena *arena, IslSieve *sieve, uint32_t number)
{
	Chunk		*left = get_chunk(arena, sieve, number);
	const Chunk *right;

	if (number + 1 == sieve->nchunks)
		return false;
	right = get_chunk(arena, sieve, number + 1);
	if (left->count + right->count > JOIN_PAIRS)
		return false;
	memcpy(&left->pairs[left->count], right->pairs, right->count * sizeof(Pair));
	left->count += right->count;
	delete_chunk(arena, sieve, number + 1);
	return true;
}

void
isl_sieve_remove(IslArena *arena, IslSieve *sieve, IslRef item)
{
	Position at = find_position(arena, sieve, isl_rank(arena, item));
	Chunk	*chunk = get_chunk(arena, sieve, at.chunk);

	memmove(&chunk->pairs[at.pair], &chunk->pairs[at.pair + 1],
			(--chunk->count - at.pair) * sizeof(Pair));
	if (chunk->count == 0)
		delete_chunk(arena, sieve, at.chunk);
	else if (chunk->count <= JOIN_PAIRS / 2 && !join_chunks(arena, sieve, at.chunk) && at.chunk > 0)
		(void) join_chunks(arena, sieve, at.chunk - 1);
	if (--sieve->nitems == 0)
	{
		free_directory(arena, sieve);
		*sieve = (IslSieve){0};
	}
}

size_t
isl_sieve_search(const IslArena *arena, const IslSieve *sieve, const IslSieveQuery *query,
				 IslRef *result, size_t limit)
{
	static const uint64_t all = 1;
	const uint64_t		 *bits = query->bits != NULL ? query->bits : &all;
	uint32_t			  mask = query->bits != NULL ? query->mask : 0;
	Position			  at = {0, 0};
	size_t				  count = 0;

	if (query->after != NULL && sieve->nitems > 0)
		at = find_position(arena, sieve,
						   (IslRank){query->after->id, query->after->priority, UINT32_MAX});

	for (; at.chunk < sieve->nchunks && count < limit; at = (Position){at.chunk + 1, 0})
	{
		const Chunk *chunk = get_chunk(arena, sieve, at.chunk);

		for (const Pair *pair = &chunk->pairs[at.pair]; pair < &chunk->pairs[chunk->count]; pair++)
		{
			uint32_t bit = pair->token & mask;

			if (!(bits[bit / 64] >> (bit % 64) & 1) ||
				(query->accept != NULL && !query->accept(pair->item, query->arg)))
				continue;
			result[count++] = pair->item;
			if (count == limit)
				break;
		}
	}
	return count;
}

const char *
isl_sieve_check(const IslArena *arena, const IslSieve *sieve)
{
	IslRef	 previous = 0;
	uint32_t nitems = 0;

	if (sieve->nchunks > (sieve->capacity > 0 ? sieve->capacity : 1) ||
		(sieve->root == 0) != (sieve->nchunks == 0))
		return "the directory does not fit its chunks";
	if (sieve->root != 0 && !isl_in_arena(arena, sieve->root))
		return "the sieve is outside the arena";
	for (uint32_t i = 0; i < sieve->nchunks; i++)
	{
		const Chunk *chunk;

		if (!isl_in_arena(arena, chunk_ref(arena, sieve, i)))
			return "a chunk is outside the arena";
		chunk = get_chunk(arena, sieve, i);
		if (chunk->count == 0 || chunk->count > chunk->capacity || chunk->capacity > MAX_PAIRS)
			return "a chunk is empty or too full";
		for (uint32_t j = 0; j < chunk->count; previous = chunk->pairs[j++].item)
		{
			if (!isl_in_arena(arena, chunk->pairs[j].item))
				return "an item is outside the arena";
			if (previous != 0 && !isl_rank_precedes(isl_rank(arena, previous),
													isl_rank(arena, chunk->pairs[j].item)))
				return "the items are not in firing order";
		}
		nitems += chunk->count;
	}
	return nitems == sieve->nitems ? NULL : "the number of items is wrong";
}
