/*-------------------------------------------------------------------------
 *
 * plainlist.c
 *	  The container for items that have no interval: one marker set.
 *
 *-------------------------------------------------------------------------
 */
#include "core/markers.h"
#include "core/plainlist.h"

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

const char *
isl_plain_check(const IslArena *arena, const IslPlainList *list)
{
	uint64_t	nitems = 0;
	const char *fault = isl_set_check(arena, list->set, &nitems);

	if (fault == NULL && nitems != list->nitems)
		return "the count of items is wrong";
	return fault;
}
