/*-------------------------------------------------------------------------
 *
 * plainlist.c
 *	  The container for items that have no interval: one marker set.
 *
 *-------------------------------------------------------------------------
 */
#include "core/markers.h"
#include "core/plainlist.h"
#include "core/sort.h"

/* Up to this many items are sorted without scratch memory. */
#define FEW_ITEMS 16

bool
isl_plain_insert(IslArena *arena, IslPlainList *list, IslRef item)
{
	for (size_t growth = ISL_MIN_BLOCK / 2; !isl_set_add(arena, &list->set, item); growth *= 2)
	{
		if (!isl_arena_grow(arena, growth))
			return false;
	}
	list->nitems++;
	return true;
}

void
isl_plain_remove(IslArena *arena, IslPlainList *list, IslRef item)
{
	isl_set_remove(arena, &list->set, item);
	list->nitems--;
}

/* Put items in firing order.  Returns false if there is no scratch memory. */
static bool
order_items(const IslArena *arena, IslRef *items, size_t nitems, const IslBuildHooks *hooks)
{
	IslSortEntry  few[2 * FEW_ITEMS];
	IslSortEntry *entries = few;
	IslPoller	  poller = {hooks->poll, 0};

	if (nitems > FEW_ITEMS &&
		(entries = hooks->allocate(2 * nitems * sizeof(IslSortEntry))) == NULL)
		return false;
	for (size_t i = 0; i < nitems; i++)
		entries[i] = (IslSortEntry){.detail = items[i]};
	isl_sort_items(arena, &poller, entries, entries + nitems, nitems);
	for (size_t i = 0; i < nitems; i++)
		items[i] = entries[i].detail;
	if (entries != few)
		hooks->release(entries);
	return true;
}

bool
isl_plain_build(IslArena *arena, IslPlainList *list, IslRef *items, size_t nitems,
				const IslBuildHooks *hooks)
{
	IslRef set = 0;

	if (nitems > 1 && !order_items(arena, items, nitems, hooks))
		return false;
	for (size_t done = 0; done < nitems; done += ISL_CHUNK_ITEMS)
	{
		uint32_t count = nitems - done < ISL_CHUNK_ITEMS ? nitems - done : ISL_CHUNK_ITEMS;

		for (size_t growth = ISL_MIN_BLOCK / 2; !isl_set_append(arena, &set, &items[done], count);
			 growth *= 2)
		{
			if (!isl_arena_grow(arena, growth))
			{
				isl_set_free(arena, set);
				return false;
			}
		}
	}
	*list = (IslPlainList){set, (uint32_t) nitems};
	return true;
}

const char *
isl_plain_check(const IslArena *arena, const IslPlainList *list)
{
	uint64_t	nitems = 0;
	const char *fault = isl_set_check(arena, list->set, &nitems);

	if (fault == NULL && nitems != list->nitems)
		return "the count of items is wrong";
	return fault;
}
