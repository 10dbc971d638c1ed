/*-------------------------------------------------------------------------
 *
 * witness.c
 *	  Finding some rule of a group or a route that a snapshot sees.
 *
 * A term that can fail is computed only for the sake of such a rule, which an error then names.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/snapmgr.h"

#include "search/witness.h"
#include "store/containers.h"

/* If there is sure to be a rule, its name is not worth looking at more than so many others. */
#define PATIENCE 64

typedef struct Lookout
{
	Reader		*reader;
	int64		 patience;
	const Entry *found;
} Lookout;

/* Is it sure, without looking at entries, that the snapshot sees none of some filings? */
static bool
sees_none(const Reader *reader, const FilingCounts *counts)
{
	return counts->filings == 0 ||
		   (counts->settled == 0 && TransactionIdIsValid(counts->sole_xmin) &&
			!TransactionIdIsCurrentTransactionId(counts->sole_xmin) &&
			XidInMVCCSnapshot(counts->sole_xmin, reader->snapshot));
}

/* Returns whether we are done. */
static bool
look_at_filing(IslRef filing, void *arg)
{
	Lookout		*lookout = arg;
	const Entry *entry = item_entry(lookout->reader->map, filing);

	if (lookout->found == NULL && lookout->patience-- > 0 && reader_sees(lookout->reader, entry))
		lookout->found = entry;
	return lookout->found != NULL || lookout->patience <= 0;
}

static bool
look_at_set(IslSet set, void *arg)
{
	const IslArena *arena = &((Lookout *) arg)->reader->map->arena;
	IslCursor		cursor;

	for (bool more = isl_cursor_open(arena, &cursor, set, NULL); more;
		 more = isl_cursor_advance(arena, &cursor))
	{
		if (look_at_filing(cursor.item, arg))
			return false;
	}
	return true;
}

static void
ignore_array(const IslRef *filings, size_t count, bool cut_short, void *arg)
{
}

static void
look_at_group(Lookout *lookout, const KeyGroup *group)
{
	StoreMap	  *map = lookout->reader->map;
	ContainerQuery query = {.add_set = look_at_set,
							.accept = look_at_filing,
							.limit = 1,
							.add_array = ignore_array,
							.arg = lookout};
	IslSpace	   space;

	if (sees_none(lookout->reader, &group->counts))
	{
		lookout->patience--;
		return;
	}
	container_space(&space, map, &map_get(map, Route, group->route)->image, NULL, NULL);
	group_methods(map, group)->search(&space, &group->container, &query);
}

static Lookout
start_looking(Reader *reader, const FilingCounts *counts)
{
	Assert(map_is_locked(reader->map, LW_SHARED));
	return (Lookout){reader, counts->settled > 0 ? PATIENCE : PG_INT64_MAX, NULL};
}

static Witness *
make_witness(const Lookout *lookout, const FilingCounts *counts, MemoryContext context)
{
	const Entry *entry = lookout->found;
	const char	*name = entry ? entry_tail(entry) : "";
	Witness		*witness;

	if (entry == NULL && counts->settled == 0)
		return NULL;
	witness = MemoryContextAllocZero(context, offsetof(Witness, name) + strlen(name) + 1);
	memcpy(witness->name, name, strlen(name));
	if (entry != NULL)
	{
		const Blob *blob = map_get(lookout->reader->map, Blob, entry->action);
		int64		set = ((const ActionImage *) blob->data)->set;

		witness->id = set != 0 ? set : entry_version(entry).id;
	}
	return witness;
}

/* A rule of the group that the reader sees, or NULL.  Needs the lock. */
Witness *
group_witness(Reader *reader, const KeyGroup *group, MemoryContext context)
{
	Lookout lookout = start_looking(reader, &group->counts);

	look_at_group(&lookout, group);
	return make_witness(&lookout, &group->counts, context);
}

/* The same for a route. */
Witness *
route_witness(Reader *reader, const Route *route, MemoryContext context)
{
	Lookout lookout = start_looking(reader, &route->counts);

	if (sees_none(reader, &route->counts))
		return NULL;
	foreach_group(group, reader->map, route)
	{
		look_at_group(&lookout, group);
		if (lookout.found != NULL || lookout.patience <= 0)
			break;
	}
	return make_witness(&lookout, &route->counts, context);
}
