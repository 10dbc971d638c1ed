/*-------------------------------------------------------------------------
 *
 * alarms.c
 *	  What a search does for alarms, beyond finding those whose condition is true.
 *
 * Between search_row and the first search_next, alarms can be included.  Each is then a match in
 * its turn, whatever its condition says, and the match tells what that was.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "placement/template.h"
#include "search/alarms.h"
#include "search/cache.h"
#include "search/cursors.h"
#include "search/state.h"
#include "store/entries.h"
#include "store/links.h"

typedef struct Included
{
	IslItem		order;
	RuleVersion version;
} Included;

/* Does the reader see an alarm with this "per"?  Needs the lock. */
static bool
sees_per(Reader *reader, IslRef per)
{
	const StoreMap *map = reader->map;
	uint32			others = map_get(map, Blob, per)->references;
	const Entry	   *entry;

	for (IslRef ref = map->store->unsettled.head; ref != 0; ref = entry->next_unsettled)
	{
		entry = map_get(map, Entry, ref);
		if ((entry->flags & EVENTS_ALARM) && entry_alarm(entry).per == per)
		{
			if (reader_sees(reader, entry))
				return true;
			others--;
		}
	}
	return others > 0;
}

static void
list_pers(Search *search)
{
	const StoreMap *map;

	list_free_deep(search->pers);
	search->pers = NIL;
	reader_lock(&search->reader);
	map = search->reader.map;
	foreach_link(ref, map, &map->store->pers)
	{
		const Blob *blob = map_get(map, Blob, ref);

		if (((const AlarmImage *) blob->data)->safe || sees_per(&search->reader, ref))
		{
			MemoryContext caller = MemoryContextSwitchTo(search->context);

			search->pers = lappend(search->pers, copy_alarm_code(blob));
			MemoryContextSwitchTo(caller);
		}
	}
	reader_unlock(&search->reader);
	search->knows_pers = true;
}

/*
 * The AlarmCode of each distinct "per" among the alarms that the row's snapshot sees, and perhaps
 * of others that it does no harm to compute.  The list lasts until the next row.
 */
List *
search_pers(Search *search)
{
	if (unlikely(!search->knows_pers))
		list_pers(search);
	return search->pers;
}

/* Needs the lock. */
static void
include_entry(Search *search, const Entry *entry)
{
	MemoryContext caller = MemoryContextSwitchTo(search->row_context);
	Included	 *included = palloc(sizeof(Included));

	Assert(!search->resumed);
	*included = (Included){entry->filings[0].item, entry_version(entry)};
	if (entry->flags & EVENTS_ALARM)
		search->included = lappend(search->included, included);
	MemoryContextSwitchTo(caller);
}

/* The snapshot must see the version.  Nothing is done unless it is an enabled alarm. */
void
search_include(Search *search, const RuleVersion *version)
{
	IslRef ref;

	reader_lock(&search->reader);
	if ((ref = store_find_entry(search->reader.map, version)) != 0)
		include_entry(search, map_get(search->reader.map, Entry, ref));
	reader_unlock(&search->reader);
}

static bool
is_row_of_set(const StoreMap *map, const Entry *entry, const char *name, const char *source_key)
{
	SourceAddress address;

	return ((const ActionImage *) map_get(map, Blob, entry->action)->data)->set != 0 &&
		   strcmp(entry_tail(entry), name) == 0 &&
		   strcmp(tail_source_row(entry_tail(entry) + entry->tail_size, &address), source_key) == 0;
}

/*
 * The same without a look at the catalog, for a rule that has not changed of late.  If a set is
 * named, the id is only a guess.  Returns false if the rule cannot be found in this way.
 */
bool
search_include_settled(Search *search, int64 id, const char *set_name, const char *source_key)
{
	const Entry *entry;
	bool		 found;

	reader_lock(&search->reader);
	entry = store_find_settled(search->reader.map, id);
	found = entry != NULL &&
			(set_name == NULL || is_row_of_set(search->reader.map, entry, set_name, source_key));
	if (found)
		include_entry(search, entry);
	reader_unlock(&search->reader);
	return found;
}

static int
compare_items(const IslItem *a, const IslItem *b)
{
	return item_fires_before(a, b) ? -1 : item_fires_before(b, a);
}

static int
compare_included(const ListCell *a, const ListCell *b)
{
	return compare_items(&((const Included *) lfirst(a))->order,
						 &((const Included *) lfirst(b))->order);
}

/* Add a cursor on the included alarms that are still to come.  Needs the lock. */
void
search_open_included(Search *search)
{
	IslRef	 *filings = palloc(sizeof(IslRef) * list_length(search->included));
	size_t	  count = 0;
	ListCell *cell;

	Assert(map_is_locked(search->reader.map, LW_SHARED));
	if (!search->resumed)
		list_sort(search->included, compare_included);
	foreach(cell, search->included)
	{
		const Included *included = lfirst(cell);
		IslRef			entry;

		if ((!search->resumed || item_fires_before(&search->last, &included->order)) &&
			(entry = store_find_entry(search->reader.map, &included->version)) != 0)
			filings[count++] = filing_ref(entry, 0);
	}
	if (count > 0)
		search_add_array(filings, count, false, search);
}

static int
find_included(const void *item, const void *cell)
{
	return compare_items(item, &((const Included *) lfirst((const ListCell *) cell))->order);
}

/* May be asked once search_open_included has been called. */
bool
search_includes(const Search *search, const IslItem *item)
{
	return search->included != NIL &&
		   bsearch(item, list_head(search->included), list_length(search->included),
				   sizeof(ListCell), find_included) != NULL;
}

/* The first values of a match's rule, which have these types, in the current memory context. */
ParamListInfo
match_values(const Match *match, List *types)
{
	return template_unpack_values(match->name + strlen(match->name) + 1, types);
}
