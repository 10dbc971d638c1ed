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

#include "store/links.h"

#define MIN_BUCKETS 4
#define BUCKET_BYTES (sizeof(IslRef) + sizeof(LinkSummary))

/* The start of the chain that holds all members with a hash, among others. */
IslRef
links_first(const StoreMap *map, const LinkTable *table, uint32 hash)
{
	Assert(map_is_locked(map, LW_SHARED));
	return table->size > 0 ? *links_bucket(map, table, hash) : 0;
}

static void
push(StoreMap *map, LinkTable *table, IslRef ref)
{
	Link   *link = map_get(map, Link, ref);
	IslRef *head = links_bucket(map, table, link->hash);

	link->next = *head;
	*head = ref;
	*links_summary(map, table, link->hash) |= links_summary_bits(link->hash);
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
		for (IslRef ref = *links_bucket(map, table, i), next; ref != 0; ref = next)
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
	Link   *link = map_get(map, Link, ref);
	IslRef *from = links_bucket(map, table, link->hash);
	LinkSummary *summary = links_summary(map, table, link->hash);

	while (*from != ref)
		from = &map_get(map, Link, *from)->next;
	*from = link->next;

	/* Bits that are left over cost only time, and the rest of a chain can be long. */
	if (*links_bucket(map, table, link->hash) == 0)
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
		if (*links_bucket(map, table, position) != 0)
			return *links_bucket(map, table, position);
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
