/*-------------------------------------------------------------------------
 *
 * unsettled.c
 *	  Settling and unsettling entries, and the queue of those that are unsettled.
 *
 * Everything here needs the exclusive lock.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/transam.h"

#include "store/links.h"
#include "store/unsettled.h"

static void
count_settled(FilingCounts *counts, int change)
{
	counts->settled += change;
	counts->sole_xmin = InvalidTransactionId;
}

void
entry_set_settled(StoreMap *map, Entry *entry, bool settled)
{
	RuleVersion version = entry_version(entry);
	int			change = settled ? 1 : -1;

	Assert(settled != ((entry->flags & ENTRY_SETTLED) != 0));
	entry->flags ^= ENTRY_SETTLED;
	links_rehash(map, &map->store->entries, entry->filings[0].item.tag,
				 settled ? hash_rule_id(version.id) : hash_version(&version));
	if (entry->flags & ENTRY_UNINDEXED)
		map->store->settled_unindexed += change;
	for (uint32 i = 0; i < entry->nfilings; i++)
	{
		KeyGroup *group = map_get(map, KeyGroup, entry->filings[i].group);

		count_settled(&group->counts, change);
		count_settled(&map_get(map, Route, group->route)->counts, change);
	}
}

static void
place_barrier(UnsettledQueue *queue)
{
	queue->due = queue->count;
	queue->barrier = queue->newest;
}

void
queue_push(StoreMap *map, IslRef entry, uint64 xid)
{
	UnsettledQueue *queue = &map->store->unsettled;

	map_get(map, Entry, entry)->next_unsettled = 0;
	if (queue->count++ == 0)
		queue->head = entry;
	else
		map_get(map, Entry, queue->tail)->next_unsettled = entry;
	queue->tail = entry;
	queue->newest = Max(queue->newest, xid);
	if (queue->due == 0)
		place_barrier(queue);
}

void
queue_pop(StoreMap *map)
{
	UnsettledQueue *queue = &map->store->unsettled;

	queue->head = map_get(map, Entry, queue->head)->next_unsettled;
	queue->count--;
	if (--queue->due == 0)
		place_barrier(queue);
}
