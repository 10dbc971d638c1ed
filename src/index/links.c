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

#include "index/store.h"

#define MIN_BUCKETS 4

static IslRef *
bucket(const View *view, const LinkTable *table, uint32 hash)
{
	return view_get(view, IslRef, table->buckets) + (hash & (table->size - 1));
}

/* The start of the chain that holds all members with a hash, among others. */
IslRef
links_first(const View *view, const LinkTable *table, uint32 hash)
{
	return table->size > 0 ? *bucket(view, table, hash) : 0;
}

static void
push(View *view, LinkTable *table, IslRef ref)
{
	Link   *link = view_get(view, Link, ref);
	IslRef *head = bucket(view, table, link->hash);

	link->next = *head;
	*head = ref;
}

/* Get ready for one more member.  Returns false if there is no memory for even the first. */
bool
links_reserve(View *view, LinkTable *table)
{
	LinkTable larger = {0, Max(table->size * 2, MIN_BUCKETS), table->count};

	if (table->count < table->size)
		return true;
	if ((larger.buckets = isl_alloc(&view->arena, sizeof(IslRef) * larger.size)) == 0)
		return table->size > 0;
	memset(view_get(view, IslRef, larger.buckets), 0, sizeof(IslRef) * larger.size);

	for (uint32 i = 0; i < table->size; i++)
	{
		for (IslRef ref = *bucket(view, table, i), next; ref != 0; ref = next)
		{
			next = view_get(view, Link, ref)->next;
			push(view, &larger, ref);
		}
	}
	if (table->size > 0)
		isl_free(&view->arena, table->buckets, sizeof(IslRef) * table->size);
	*table = larger;
	return true;
}

/* The member's hash must be set, and room reserved. */
void
links_add(View *view, LinkTable *table, IslRef ref)
{
	push(view, table, ref);
	table->count++;
}

void
links_remove(View *view, LinkTable *table, IslRef ref)
{
	Link   *link = view_get(view, Link, ref);
	IslRef *from = bucket(view, table, link->hash);

	while (*from != ref)
		from = &view_get(view, Link, *from)->next;
	*from = link->next;
	table->count--;
}

/* The member after another, or the first after zero, in no useful order. */
IslRef
links_next(const View *view, const LinkTable *table, IslRef after)
{
	uint32 position = 0;

	if (after != 0)
	{
		const Link *link = view_get(view, Link, after);

		if (link->next != 0)
			return link->next;
		position = (link->hash & (table->size - 1)) + 1;
	}
	for (; position < table->size; position++)
	{
		if (*bucket(view, table, position) != 0)
			return *bucket(view, table, position);
	}
	return 0;
}
