/*-------------------------------------------------------------------------
 *
 * cursors.c
 *	  Putting cursors on what a container has found, past the rules that are of no use.
 *
 * A "once" rule that has fired, or a rule that has been dropped, stays in its lists for as long
 * as anybody may see it.  Each row would have to wade through those again.  So, when a search
 * has met enough of them, it remembers for each marker set how far they reach from the start.
 * That holds until the store or the snapshot changes.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "search/cursors.h"
#include "search/state.h"

#define WASTE_BEFORE_REMEMBERING 64

typedef struct PassedSet
{
	IslSet	  set;
	bool	  more;
	IslCursor cursor; /* at the first rule that may be of use */
} PassedSet;

/* Leave out a "once" rule from now on.  "Uncount" says that its last match came to nothing. */
void
search_exclude(Search *search, int64 id, bool uncount)
{
	if (search->excluded == NULL)
		search->excluded = create_hash_table("islist excluded rules", 64, sizeof(int64),
											 sizeof(int64), search->context);
	hash_search(search->excluded, &id, HASH_ENTER, NULL);
	search->wasted++;
	search->repeat.possible = false;
	search->matches -= uncount;
}

/* The rest of this file needs the lock. */
bool
search_can_use(Search *search, const Entry *entry)
{
	return (search->excluded == NULL || !(entry->flags & ENTRY_ONCE) ||
			hash_search(search->excluded, &entry->filings[0].item.id, HASH_FIND, NULL) == NULL) &&
		   reader_sees(&search->reader, entry);
}

/* Like isl_cursor_open, for the rules that the current batch may take. */
static bool
search_open_cursor(Search *search, IslCursor *cursor, IslSet set)
{
	const StoreMap *map = search->reader.map;
	PassedSet	   *passed;
	bool			found;

	if (likely(search->wasted < WASTE_BEFORE_REMEMBERING))
		return isl_cursor_open(&map->arena, cursor, set, search->resumed ? &search->last : NULL);

	if (search->passed_entries != map->store->entries_generation ||
		search->passed_store != map->generation)
	{
		hash_destroy(search->passed);
		search->passed = create_hash_table("islist passed rules", 64, sizeof(IslSet),
										   sizeof(PassedSet), search->context);
		search->passed_entries = map->store->entries_generation;
		search->passed_store = map->generation;
	}
	passed = hash_search(search->passed, &set, HASH_ENTER, &found);
	if (!found)
		passed->more = isl_cursor_open(&map->arena, &passed->cursor, set, NULL);
	while (passed->more && !search_can_use(search, item_entry(map, passed->cursor.item)))
		passed->more = isl_cursor_advance(&map->arena, &passed->cursor);

	if (passed->more && search->resumed &&
		!item_fires_before(&search->last, map_get(map, IslItem, passed->cursor.item)))
		return isl_cursor_open(&map->arena, cursor, set, &search->last);
	*cursor = passed->cursor;
	return passed->more;
}

static IslCursor *
next_cursor(Search *search)
{
	if (unlikely(search->ncursors == search->max_cursors))
	{
		size_t capacity = Max(search->max_cursors * 2, 16);

		search->cursors = search_grow_array(search, search->cursors, sizeof(IslCursor) * capacity);
		search->max_cursors = capacity;
	}
	return &search->cursors[search->ncursors];
}

static bool
add_set(IslSet set, void *arg)
{
	Search *search = arg;

	if (!search_open_cursor(search, next_cursor(search), set))
		return true;
	if (search->nsets < MAX_REPEATED_SETS)
		search->sets[search->nsets] = set;
	search->nsets++;
	search->ncursors++;
	return true;
}

static bool
accept_filing(IslRef filing, void *arg)
{
	Search *search = arg;

	return search_can_use(search, item_entry(search->reader.map, filing));
}

/* Add a cursor on some filings, at least one, that are in firing order. */
void
search_add_array(const IslRef *filings, size_t count, bool cut_short, void *arg)
{
	Search		  *search = arg;
	const IslItem *last = map_get(search->reader.map, IslItem, filings[count - 1]);

	if (isl_cursor_open_array(next_cursor(search), filings, count))
		search->ncursors++;
	if (cut_short && (search->reach == NULL || item_fires_before(last, search->reach)))
		search->reach = last;
}

/* A query for everything in a container of a route, whose answer goes to the current batch. */
ContainerQuery
search_query(Search *search, const Route *route)
{
	bool may_stop = route->has_stop && search->operation != 0;

	Assert(map_is_locked(search->reader.map, LW_SHARED));
	return (ContainerQuery){.add_set = add_set,
							.accept = accept_filing,
							.after = search->resumed ? &search->last : NULL,
							.limit = may_stop ? Min(search->stops, search->limit) : search->limit,
							.add_array = search_add_array,
							.arg = search};
}

/* Drop the cursors, to start probing anew. */
void
search_clear_cursors(Search *search)
{
	search->ncursors = search->nsets = 0;
	search->reach = NULL;
}
