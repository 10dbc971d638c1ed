/*-------------------------------------------------------------------------
 *
 * passed.c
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

#include "index/search.h"

#define WASTE_BEFORE_REMEMBERING 64

typedef struct PassedSet
{
	IslSet	  set;
	bool	  more;
	IslCursor cursor; /* at the first rule that may be of use */
} PassedSet;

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
fires_after(const IslItem *a, const IslItem *b)
{
	return a->priority != b->priority ? a->priority < b->priority : a->id > b->id;
}

/* Like isl_cursor_open, for the rules that the current batch may take. */
bool
search_open_cursor(Search *search, IslCursor *cursor, IslSet set)
{
	const View *view = search->reader.view;
	PassedSet  *passed;
	bool		found;

	if (likely(search->wasted < WASTE_BEFORE_REMEMBERING))
		return isl_cursor_open(&view->arena, cursor, set, search->resumed ? &search->last : NULL);

	if (search->passed_version != view->store->version ||
		search->passed_generation != view->generation)
	{
		hash_destroy(search->passed);
		search->passed = create_hash_table("islist passed rules", 64, sizeof(IslSet),
										   sizeof(PassedSet), search->context);
		search->passed_version = view->store->version;
		search->passed_generation = view->generation;
	}
	passed = hash_search(search->passed, &set, HASH_ENTER, &found);
	if (!found)
		passed->more = isl_cursor_open(&view->arena, &passed->cursor, set, NULL);
	while (passed->more && !search_can_use(search, item_entry(view, passed->cursor.item)))
		passed->more = isl_cursor_advance(&view->arena, &passed->cursor);

	if (passed->more && search->resumed &&
		!fires_after(view_get(view, IslItem, passed->cursor.item), &search->last))
		return isl_cursor_open(&view->arena, cursor, set, &search->last);
	*cursor = passed->cursor;
	return passed->more;
}
