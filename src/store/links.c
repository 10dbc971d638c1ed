/*-------------------------------------------------------------------------
 *
 * links.c
 *	  Hash tables within an arena, chained through their members.
 *
 * dshash would cost a second allocation, eight-byte pointers and a lock of its own for each.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "core/prefetch.h"
#include "store/links.h"

#define MIN_BUCKETS	 4
#define BUCKET_BYTES (sizeof(IslRef) + sizeof(LinkSummary))

/* Up to this many, fetching buckets in vain costs less than waiting to know which are needed. */
#define FEW_LOOKUPS 16

/* Where the chain for a hash starts.  The table must have had a member. */
static inline IslRef *
bucket_of(const StoreMap *map, const LinkTable *table, uint32 hash)
{
	return map_get(map, IslRef, table->buckets) + (hash & (table->size - 1));
}

/*
 * After the buckets comes a summary of each chain, in which every member has set two bits.  They
 * are dense enough to stay in the cache, and spare most look-ups of absent members any other read.
 */
typedef uint16 LinkSummary;

static inline LinkSummary *
summary_of(const StoreMap *map, const LinkTable *table, uint32 hash)
{
	return (LinkSummary *) (map_get(map, IslRef, table->buckets) + table->size) +
		   (hash & (table->size - 1));
}

static inline LinkSummary
summary_bits(uint32 hash)
{
	return (1 << (hash >> 28)) | (1 << ((hash >> 24) & 15));
}

/* False only if no member has the hash.  The table must have had a member. */
static inline bool
may_have(const StoreMap *map, const LinkTable *table, uint32 hash)
{
	return (summary_bits(hash) & ~*summary_of(map, table, hash)) == 0;
}

/* The start of a chain that holds all members with a hash, among others. */
IslRef
links_first(const StoreMap *map, const LinkTable *table, uint32 hash)
{
	Assert(map_is_locked(map, LW_SHARED));
	if (table->size == 0)
		return 0;
	__builtin_prefetch(bucket_of(map, table, hash));
	return may_have(map, table, hash) ? *bucket_of(map, table, hash) : 0;
}

static pg_attribute_always_inline void
prefetch_member(const StoreMap *map, IslRef ref)
{
	isl_prefetch_range(map_get(map, char, ref), 2 * ISL_CACHE_LINE);
}

/*
 * For each hash, find the first member that has it, or zero.  The look-ups take their steps in
 * turn, so that their cache misses overlap.
 */
void
links_find_many(const StoreMap *map, const LinkTable *table, const uint32 *hashes, int count,
				IslRef *found)
{
	int open[MAX_LINK_LOOKUPS] = {0};
	int nopen = 0;

	Assert(map_is_locked(map, LW_SHARED) && count <= MAX_LINK_LOOKUPS);
	memset(found, 0, sizeof(IslRef) * count);
	for (int i = 0; table->size > 0 && i < count; i++)
	{
		if (count <= FEW_LOOKUPS)
			__builtin_prefetch(bucket_of(map, table, hashes[i]));
		open[nopen] = i;
		nopen += may_have(map, table, hashes[i]);
	}
	for (int i = 0; i < nopen; i++)
	{
		found[open[i]] = *bucket_of(map, table, hashes[open[i]]);
		prefetch_member(map, found[open[i]]);
	}
	while (nopen > 0)
	{
		int still_open = 0;

		for (int i = 0; i < nopen; i++)
		{
			const Link *link = map_get(map, Link, found[open[i]]);

			if (link->hash == hashes[open[i]] || (found[open[i]] = link->next) == 0)
				continue;
			prefetch_member(map, link->next);
			open[still_open++] = open[i];
		}
		nopen = still_open;
	}
}

static void
push(StoreMap *map, LinkTable *table, IslRef ref)
{
	Link   *link = map_get(map, Link, ref);
	IslRef *head = bucket_of(map, table, link->hash);

	link->next = *head;
	*head = ref;
	*summary_of(map, table, link->hash) |= summary_bits(link->hash);
}

/* Get ready for one more member.  Returns false if there is no memory for even the first. */
static bool
reserve(StoreMap *map, LinkTable *table)
{
	LinkTable larger = {0, Max(table->size * 2, MIN_BUCKETS), table->count};

	if (table->count < table->size)
		return true;
	if ((larger.buckets = isl_alloc(&map->arena, BUCKET_BYTES * larger.size)) == 0)
		return table->size > 0;
	memset(map_get(map, IslRef, larger.buckets), 0, BUCKET_BYTES * larger.size);

	for (uint32 i = 0; i < table->size; i++)
	{
		for (IslRef ref = *bucket_of(map, table, i), next; ref != 0; ref = next)
		{
			next = map_get(map, Link, ref)->next;
			push(map, &larger, ref);
		}
	}
	if (table->size > 0)
		isl_free(&map->arena, table->buckets, BUCKET_BYTES * table->size);
	*table = larger;
	return true;
}

static void
unlink_member(StoreMap *map, LinkTable *table, IslRef ref)
{
	Link		*link = map_get(map, Link, ref);
	IslRef		*from = bucket_of(map, table, link->hash);
	LinkSummary *summary = summary_of(map, table, link->hash);

	while (*from != ref)
		from = &map_get(map, Link, *from)->next;
	*from = link->next;

	/* Bits that are left over cost only time, but an empty chain must have none. */
	if (*bucket_of(map, table, link->hash) == 0)
		*summary = 0;
}

/* The member after another, or the first after zero, in no useful order. */
IslRef
links_next(const StoreMap *map, const LinkTable *table, IslRef after)
{
	uint32 position = 0;

	if (after != 0)
	{
		const Link *link = map_get(map, Link, after);

		if (link->next != 0)
			return link->next;
		position = (link->hash & (table->size - 1)) + 1;
	}
	for (; position < table->size; position++)
	{
		if (*bucket_of(map, table, position) != 0)
			return *bucket_of(map, table, position);
	}
	return 0;
}

/* A new, zeroed member of a hash table, or zero. */
IslRef
links_add(StoreMap *map, LinkTable *table, uint32 hash, Size size)
{
	IslRef ref = reserve(map, table) ? isl_alloc(&map->arena, size) : 0;

	Assert(map_is_locked(map, LW_EXCLUSIVE));
	if (ref != 0)
	{
		memset(map_get(map, Link, ref), 0, size);
		map_get(map, Link, ref)->hash = hash;
		push(map, table, ref);
		table->count++;
	}
	return ref;
}

/* Give a member another hash.  Cannot fail. */
void
links_rehash(StoreMap *map, LinkTable *table, IslRef ref, uint32 hash)
{
	Assert(map_is_locked(map, LW_EXCLUSIVE));
	if (map_get(map, Link, ref)->hash == hash)
		return;
	unlink_member(map, table, ref);
	map_get(map, Link, ref)->hash = hash;
	push(map, table, ref);
}

/* Take a member out, and free it.  Cannot fail. */
void
links_remove(StoreMap *map, LinkTable *table, IslRef ref, Size size)
{
	Assert(map_is_locked(map, LW_EXCLUSIVE));
	unlink_member(map, table, ref);
	table->count--;
	isl_free(&map->arena, ref, size);
}
