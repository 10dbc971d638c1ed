/*-------------------------------------------------------------------------
 *
 * entries.c
 *	  Adding entries to a store, and removing them.
 *
 * Adding can fail at any step, for lack of memory or in a comparison function.  So an entry is
 * first linked in as incomplete, and notes each thing as it gets it; removing it undoes just
 * that much.  A route or group that was made in vain stays, empty, until the next load.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_class.h"
#include "common/hashfn.h"
#include "utils/rel.h"

#include "store/area.h"
#include "store/entries.h"
#include "store/links.h"
#include "store/sketch.h"
#include "store/routes.h"
#include "store/unsettled.h"

StaticAssertDecl(sizeof(Filing) % ISL_UNIT == 0 && offsetof(Entry, filings) % ISL_UNIT == 0,
				 "a filing must have a reference of its own");

/* The adding of one entry. */
typedef struct Addition
{
	StoreMap	   *map;
	IslRef			entry;
	uint32			nfiled;
	bool			uncommitted;
	FilingInserter	insert;
	void		   *arg;
	ComparisonMemo *memo; /* if the filings go into their containers at once */
} Addition;

static Size
entry_size(uint32 nfilings, uint32 tail_size, int events)
{
	return offsetof(Entry, filings) + sizeof(Filing) * nfilings + tail_size +
		   ((events & EVENTS_ALARM) ? sizeof(AlarmBlobs) : 0);
}

static IslRef
acquire_blob(StoreMap *map, LinkTable *table, const StringInfoData *image, uint32 hash)
{
	IslRef ref = links_first(map, table, hash);
	Blob  *blob;

	for (; ref != 0; ref = blob->link.next)
	{
		blob = map_get(map, Blob, ref);
		if (blob->link.hash == hash && blob->size == (uint32) image->len &&
			memcmp(blob->data, image->data, image->len) == 0)
		{
			blob->references++;
			return ref;
		}
	}

	ref = links_add(map, table, hash, offsetof(Blob, data) + image->len);
	if (ref != 0)
	{
		blob = map_get(map, Blob, ref);
		blob->id = area_next_id();
		blob->references = 1;
		blob->size = image->len;
		memcpy(blob->data, image->data, image->len);
	}
	return ref;
}

static void
release_blob(StoreMap *map, LinkTable *table, IslRef ref)
{
	if (ref != 0 && --map_get(map, Blob, ref)->references == 0)
		links_remove(map, table, ref, offsetof(Blob, data) + map_get(map, Blob, ref)->size);
}

static void
count_filing(FilingCounts *counts, TransactionId xmin)
{
	if (counts->filings++ == 0)
		counts->sole_xmin = xmin;
	else if (counts->sole_xmin != xmin)
		counts->sole_xmin = InvalidTransactionId;
}

static bool
insert_now(const IslSpace *space, IslRef group, IslRef filing, FilingKeys *keys, void *map)
{
	KeyGroup *into = map_get((StoreMap *) map, KeyGroup, group);

	return group_methods(map, into)->add(space, &into->container, filing, keys);
}

/* The filings of a branch are numbered like a number whose digits pick a member of each set. */
static void
pick_keys(const Placement *placement, int number, TermType **types, IslKey *keys, FilingKeys *inner)
{
	IslInterval *side = inner->box;

	for (int i = 0; i < placement->nterms; i++)
	{
		const IntervalSet *set = placement->sets[i];
		int				   ndims = (types[i] = placement->terms[i]->term->type)->ndims;
		const IslInterval *member = &set->items[(Size) (number % set->count) * ndims];

		number /= set->count;
		if (i < placement->nkeys)
		{
			keys[i] = member->lower.key;
			inner->second_token = set->second_token;
		}
		for (int j = 0; i >= placement->nkeys && j < ndims; j++)
			*side++ = member[j];
	}
}

/* Only a list has one key for a row, so the prefixes of other routes are without bounds. */
static void
widen_route(Route *route, const FilingKeys *keys)
{
	bool is_list = route->image.container == CONTAINER_LIST;

	route->least = is_list && isl_bound_is_finite(&keys->box->lower)
					   ? Min(route->least, keys->box->lower.key.prefix)
					   : 0;
	route->greatest = is_list && isl_bound_is_finite(&keys->box->upper)
						  ? Max(route->greatest, keys->box->upper.key.prefix)
						  : PG_UINT64_MAX;
}

static bool
add_filing(Addition *addition, const DraftBranch *branch, IslRef route, int number)
{
	StoreMap	 *map = addition->map;
	Entry		 *entry = map_get(map, Entry, addition->entry);
	Filing		 *filing = &entry->filings[addition->nfiled];
	TransactionId xmin = addition->uncommitted ? entry->xmin : InvalidTransactionId;
	TermType	 *types[MAX_ROUTE_TERMS];
	IslKey		  keys[MAX_KEY_TERMS];
	FilingKeys	  inner = {0};
	IslSpace	  space;
	IslRef		  group;

	pick_keys(&branch->placement, number, types, keys, &inner);
	widen_route(map_get(map, Route, route), &inner);
	container_space(&space, map, branch->image, types, addition->memo);
	if ((group = store_acquire_group(map, route, branch->placement.nkeys, types, keys)) == 0 ||
		!addition->insert(&space, group, filing_ref(addition->entry, addition->nfiled), &inner,
						  addition->arg))
		return false;
	filing->group = group;
	filing->exact = branch->placement.rest == NIL;
	count_filing(&map_get(map, KeyGroup, group)->counts, xmin);
	count_filing(&map_get(map, Route, route)->counts, xmin);
	addition->nfiled++;
	return true;
}

static void
remove_filing(StoreMap *map, IslRef ref)
{
	IslRef	  group_ref = map_get(map, Filing, ref)->group;
	KeyGroup *group = map_get(map, KeyGroup, group_ref);

	group_methods(map, group)->remove(&map->arena, &group->container, ref);
	map_get(map, Route, group->route)->counts.filings--;
	if (--group->counts.filings == 0)
		store_remove_group(map, group_ref);
}

/* Note the types of the columns that a rule uses, which its keys and trees depend on. */
static bool
note_columns(StoreMap *map, const Draft *draft)
{
	Store	 *store = map->store;
	TupleDesc columns = RelationGetDescr(draft->table);
	ListCell *cell;

	if (store->ncolumns < columns->natts)
	{
		IslRef ref = isl_alloc(&map->arena, sizeof(ColumnType) * columns->natts);

		if (ref == 0)
			return false;
		memset(map_get(map, ColumnType, ref), 0, sizeof(ColumnType) * columns->natts);
		if (store->ncolumns > 0)
		{
			memcpy(map_get(map, ColumnType, ref), map_get(map, ColumnType, store->columns),
				   sizeof(ColumnType) * store->ncolumns);
			isl_free(&map->arena, store->columns, sizeof(ColumnType) * store->ncolumns);
		}
		store->columns = ref;
		store->ncolumns = columns->natts;
	}

	foreach(cell, draft->template->dependencies)
	{
		const ObjectAddress *used = lfirst(cell);
		int					 i = used->objectSubId - 1;

		if (used->classId == RelationRelationId && used->objectId == draft->rule->table && i >= 0)
			map_get(map, ColumnType, store->columns)[i] = column_type(columns, i);
	}
	return true;
}

bool
store_fits_table(const StoreMap *map, TupleDesc columns)
{
	for (int i = 0; i < map->store->ncolumns; i++)
	{
		const ColumnType *used = map_get(map, ColumnType, map->store->columns) + i;

		if (OidIsValid(used->type) && !column_has_type(columns, i, used))
			return false;
	}
	return true;
}

static IslRef
add_incomplete_entry(StoreMap *map, const Draft *draft, bool to_settle)
{
	const Rule *rule = draft->rule;
	uint32		nfilings = 0;
	bool		unindexed = false;
	IslRef		ref;
	Entry	   *entry;

	for (int i = 0; i < draft->nbranches; i++)
	{
		nfilings += draft->branches[i].nfilings;
		unindexed |=
			draft->branches[i].placement.nterms == 0 && !draft->branches[i].placement.never;
	}
	ref = links_add(map, &map->store->entries,
					to_settle ? hash_rule_id(rule->version.id) : hash_version(&rule->version),
					entry_size(nfilings, draft->tail.len, rule->events));
	if (ref == 0)
		return 0;

	entry = map_get(map, Entry, ref);
	entry->xmin = rule->version.xmin;
	entry->tid = rule->version.tid;
	entry->flags = rule_flags(rule) | ENTRY_INCOMPLETE | (unindexed ? ENTRY_UNINDEXED : 0) |
				   (draft->has_values ? 0 : ENTRY_NO_VALUES);
	entry->nfilings = nfilings;
	entry->tail_size = draft->tail.len;
	for (uint32 i = 0; i < nfilings; i++)
		entry->filings[i].item =
			(IslItem){.id = rule->version.id, .priority = rule->priority, .tag = ref};
	memcpy(entry_tail(entry), draft->tail.data, draft->tail.len);
	return ref;
}

static bool
awaits_comparisons(const Addition *addition)
{
	return addition->memo != NULL && addition->memo->open != NIL;
}

/* A filing that awaits a verdict is left out, so that the others get their turn to ask. */
static bool
add_branch(Addition *addition, const DraftBranch *branch)
{
	IslRef route = store_acquire_route(addition->map, branch->image);

	if (route == 0)
		return false;
	map_get(addition->map, Route, route)->rest |= branch->rest;
	map_get(addition->map, Route, route)->has_stop |=
		(map_get(addition->map, Entry, addition->entry)->flags & ENTRY_STOP) != 0;
	for (int number = 0; number < branch->nfilings; number++)
	{
		if (!add_filing(addition, branch, route, number) && !awaits_comparisons(addition))
			return false;
	}
	return true;
}

static uint32
hash_image(const StringInfoData *image)
{
	return hash_bytes((unsigned char *) image->data, image->len);
}

static bool
add_blobs(StoreMap *map, Entry *entry, const Draft *draft)
{
	LinkTable *blobs = &map->store->blobs;
	AlarmBlobs alarm = {0, 0};

	if (draft->per.data != NULL)
	{
		alarm.parts = acquire_blob(map, blobs, &draft->alarm, hash_image(&draft->alarm));
		alarm.per = acquire_blob(map, &map->store->pers, &draft->per, hash_image(&draft->per));
	}
	if (entry->flags & EVENTS_ALARM)
		memcpy(entry_tail(entry) + entry->tail_size, &alarm, sizeof(alarm));
	entry->condition = acquire_blob(map, blobs, &draft->condition, draft->condition_hash);
	entry->action = acquire_blob(map, blobs, &draft->action, hash_image(&draft->action));
	return entry->condition != 0 && entry->action != 0 &&
		   (draft->per.data == NULL || (alarm.parts != 0 && alarm.per != 0));
}

static bool
add_entry(Addition *addition, const Draft *draft, uint64 xid)
{
	StoreMap *map = addition->map;
	Entry	 *entry;

	Assert(map_is_locked(map, LW_EXCLUSIVE));
	addition->uncommitted =
		xid != 0 && TransactionIdIsCurrentTransactionId(draft->rule->version.xmin);
	map->store->entries_generation++;
	if (!note_columns(map, draft) ||
		(addition->entry = add_incomplete_entry(map, draft, xid == 0)) == 0)
		return false;
	entry = map_get(map, Entry, addition->entry);
	if (xid != 0)
		queue_push(map, addition->entry, xid);

	if (!add_blobs(map, entry, draft))
		return false;
	for (int i = 0; i < draft->nbranches; i++)
	{
		if (!add_branch(addition, &draft->branches[i]))
			return false;
	}
	if (awaits_comparisons(addition))
		return false;

	if (draft->tokens != NIL)
		sketch_add(map, draft->tokens);
	map->store->insertions_left--;
	entry->flags &= ~ENTRY_INCOMPLETE;
	if (xid == 0)
		entry_set_settled(map, entry, true);
	return true;
}

/*
 * Add a version of a rule, and leave its containers to the inserter.  It waits for a transaction to
 * be seen as over by all, unless "xid" is zero.  Returns false if there is no memory.
 */
bool
store_add(StoreMap *map, const Draft *draft, uint64 xid, FilingInserter insert, void *arg)
{
	return add_entry(&(Addition){.map = map, .insert = insert, .arg = arg}, draft, xid);
}

/* The same, containers and all.  Also returns false if it has left comparisons to be made. */
bool
store_insert(StoreMap *map, const Draft *draft, uint64 xid, ComparisonMemo *memo)
{
	Addition	   addition = {.map = map, .insert = insert_now, .arg = map, .memo = memo};
	UnsettledQueue queue = map->store->unsettled;

	if (add_entry(&addition, draft, xid))
		return true;
	map->store->unsettled = queue;
	if (addition.entry != 0)
		store_remove(map, addition.entry);
	return false;
}

/* The entry must be unsettled, and out of the queue.  Cannot fail. */
void
store_remove(StoreMap *map, IslRef ref)
{
	Entry *entry = map_get(map, Entry, ref);

	Assert(map_is_locked(map, LW_EXCLUSIVE) && !(entry->flags & ENTRY_SETTLED));
	for (uint32 i = 0; i < entry->nfilings && entry->filings[i].group != 0; i++)
		remove_filing(map, filing_ref(ref, i));
	release_blob(map, &map->store->blobs, entry->condition);
	release_blob(map, &map->store->blobs, entry->action);
	if (entry->flags & EVENTS_ALARM)
	{
		release_blob(map, &map->store->blobs, entry_alarm(entry).parts);
		release_blob(map, &map->store->pers, entry_alarm(entry).per);
	}
	links_remove(map, &map->store->entries, ref,
				 entry_size(entry->nfilings, entry->tail_size, entry->flags));
	map->store->has_shrunk = true;
	map->store->entries_generation++;
}

static IslRef
find_in_chain(const StoreMap *map, const RuleVersion *version, uint32 hash)
{
	IslRef ref = links_first(map, &map->store->entries, hash);

	while (ref != 0)
	{
		Entry *entry = map_get(map, Entry, ref);

		if (entry->filings[0].item.id == version->id && entry->xmin == version->xmin &&
			ItemPointerEquals(&entry->tid, unconstify(ItemPointerData *, &version->tid)) &&
			!(entry->flags & ENTRY_INCOMPLETE))
			break;
		ref = entry->link.next;
	}
	return ref;
}

/* The complete entry of a version, settled or not, or zero.  Needs the lock. */
IslRef
store_find_entry(const StoreMap *map, const RuleVersion *version)
{
	IslRef ref = find_in_chain(map, version, hash_version(version));

	return ref != 0 ? ref : find_in_chain(map, version, hash_rule_id(version->id));
}

/* The entry of a rule that every snapshot sees, or NULL. */
const Entry *
store_find_settled(const StoreMap *map, int64 id)
{
	const Entry *entry;

	for (IslRef ref = links_first(map, &map->store->entries, hash_rule_id(id)); ref != 0;
		 ref = entry->link.next)
	{
		entry = map_get(map, Entry, ref);
		if (entry->filings[0].item.id == id && (entry->flags & ENTRY_SETTLED))
			return entry;
	}
	return NULL;
}
