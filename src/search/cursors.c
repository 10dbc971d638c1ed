/*-------------------------------------------------------------------------
 *
 * cursors.c
 *	  Getting past rules that are of no use to a statement.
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

static bool
item_precedes(const IslItem *a, const IslItem *b)
{
	return a->priority != b->priority ? a->priority > b->priority : a->id < b->id;
}

/* Like isl_cursor_open, for the rules that the current batch may take. */
bool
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
		!item_precedes(&search->last, map_get(map, IslItem, passed->cursor.item)))
		return isl_cursor_open(&map->arena, cursor, set, &search->last);
	*cursor = passed->cursor;
	return passed->more;
}

bool
search_add_set(IslSet set, void *arg)
{
	Search *search = arg;

	if (unlikely(search->ncursors == search->max_cursors))
	{
		size_t capacity = Max(search->max_cursors * 2, 16);

		search->cursors = search_grow_array(search, search->cursors, sizeof(IslCursor) * capacity);
		search->max_cursors = capacity;
	}
	if (search_open_cursor(search, &search->cursors[search->ncursors], set))
		search->ncursors++;
	return true;
}
