/*-------------------------------------------------------------------------
 *
 * store.c
 *	  Adding entries to a store, and removing them.
 *
 * Adding can fail at any step, for lack of memory or in a comparison function.  So an entry is
 * first linked in as incomplete, and notes each thing as it gets it; removing it undoes just
 * that much.  A path or group that was made in vain stays, empty, until the next load.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_class.h"
#include "utils/rel.h"

#include "index/store.h"

#define FILING_UNITS (sizeof(Filing) / ISL_UNIT)

StaticAssertDecl(sizeof(Filing) % ISL_UNIT == 0 && offsetof(Entry, filings) % ISL_UNIT == 0,
				 "a filing must have a reference of its own");

/* The adding of one entry. */
typedef struct Addition
{
	View		   *view;
	IslRef			entry;
	uint32			nfiled;
	bool			uncommitted;
	ListInserter	insert;
	void		   *arg;
	const Verdicts *verdicts; /* if the filings go into their lists at once */
} Addition;

static Size
entry_size(uint32 nfilings, uint32 tail_size)
{
	return offsetof(Entry, filings) + sizeof(Filing) * nfilings + tail_size;
}

static IslRef
filing_ref(IslRef entry, uint32 number)
{
	return entry + offsetof(Entry, filings) / ISL_UNIT + number * FILING_UNITS;
}

/* A new, zeroed member of a hash table, or zero. */
static IslRef
add_member(View *view, LinkTable *table, uint32 hash, Size size)
{
	IslRef ref = links_reserve(view, table) ? isl_alloc(&view->arena, size) : 0;

	if (ref != 0)
	{
		memset(view_get(view, Link, ref), 0, size);
		view_get(view, Link, ref)->hash = hash;
		links_add(view, table, ref);
	}
	return ref;
}

static void
remove_member(View *view, LinkTable *table, IslRef ref, Size size)
{
	links_remove(view, table, ref);
	isl_free(&view->arena, ref, size);
}

static IslRef
acquire_blob(View *view, const StringInfoData *image, uint32 hash)
{
	IslRef ref = links_first(view, &view->store->blobs, hash);
	Blob  *blob;

	for (; ref != 0; ref = blob->link.next)
	{
		blob = view_get(view, Blob, ref);
		if (blob->link.hash == hash && blob->size == (uint32) image->len &&
			memcmp(blob->data, image->data, image->len) == 0)
		{
			blob->references++;
			return ref;
		}
	}

	ref = add_member(view, &view->store->blobs, hash, offsetof(Blob, data) + image->len);
	if (ref != 0)
	{
		blob = view_get(view, Blob, ref);
		blob->serial = registry_next_serial();
		blob->references = 1;
		blob->size = image->len;
		memcpy(blob->data, image->data, image->len);
	}
	return ref;
}

static void
release_blob(View *view, IslRef ref)
{
	if (ref != 0 && --view_get(view, Blob, ref)->references == 0)
		remove_member(view, &view->store->blobs, ref,
					  offsetof(Blob, data) + view_get(view, Blob, ref)->size);
}

static uint32
hash_path(const PathImage *image)
{
	return hash_bytes((const unsigned char *) image, (int) image->size);
}

IslRef
store_find_path(const View *view, const PathImage *image)
{
	IslRef ref = links_first(view, &view->store->paths, hash_path(image));

	while (ref != 0)
	{
		const TermPath *path = view_get(view, TermPath, ref);

		if (same_path(&path->image, image))
			break;
		ref = path->link.next;
	}
	return ref;
}

static void
count_path(Store *store, const PathImage *image, int change)
{
	add_path_counts(&store->costly_paths, path_counts(image), change);
	store->paths_version = registry_next_serial();
}

static IslRef
acquire_path(View *view, const PathImage *image)
{
	IslRef ref = store_find_path(view, image);

	if (ref == 0 && (ref = add_member(view, &view->store->paths, hash_path(image),
									  offsetof(TermPath, image) + image->size)) != 0)
	{
		memcpy(view_get(view, char, ref) + offsetof(TermPath, image), image, image->size);
		count_path(view->store, image, 1);
	}
	return ref;
}

/* The hash is that of the path's reference, combined with that of each key. */
IslRef
store_find_group(const View *view, IslRef path, int nkeys, KeyType *const *types,
				 const IslKey *keys, uint32 hash)
{
	const KeyGroup *group;

	for (IslRef ref = links_first(view, &view->store->groups, hash); ref != 0;
		 ref = group->link.next)
	{
		const GroupKey *stored;
		int				i = 0;

		group = view_get(view, KeyGroup, ref);
		if (group->link.hash != hash || group->path != path)
			continue;
		for (stored = (const GroupKey *) (group + 1); i < nkeys;
			 i++, stored = next_group_key(stored))
		{
			if (!key_equal(types[i], &keys[i], &(IslKey){stored->prefix, stored + 1, stored->size}))
				break;
		}
		if (i == nkeys)
			return ref;
	}
	return 0;
}

static IslRef
acquire_group(View *view, IslRef path, int nkeys, KeyType *const *types, const IslKey *keys)
{
	uint32	  hash = murmurhash32(path);
	Size	  size = sizeof(KeyGroup);
	IslRef	  ref;
	KeyGroup *group;
	GroupKey *stored;

	for (int i = 0; i < nkeys; i++)
	{
		hash = hash_combine(hash, key_hash(types[i], &keys[i]));
		size += sizeof(GroupKey) + MAXALIGN(keys[i].size);
	}
	if ((ref = store_find_group(view, path, nkeys, types, keys, hash)) != 0 ||
		(ref = add_member(view, &view->store->groups, hash, size)) == 0)
		return ref;

	group = view_get(view, KeyGroup, ref);
	group->path = path;
	group->size = size;
	stored = (GroupKey *) (group + 1);
	for (int i = 0; i < nkeys; i++, stored = next_group_key(stored))
	{
		*stored = (GroupKey){keys[i].prefix, keys[i].size};
		if (keys[i].size > 0)
			memcpy(stored + 1, keys[i].data, keys[i].size);
	}
	view_get(view, TermPath, path)->ngroups++;
	if (nkeys == 0)
		view_get(view, TermPath, path)->lone_group = ref;
	return ref;
}

static void
count_filing(Census *census, TransactionId xmin)
{
	if (census->filings++ == 0)
		census->sole_xmin = xmin;
	else if (census->sole_xmin != xmin)
		census->sole_xmin = InvalidTransactionId;
}

static bool
insert_now(View *view, KeyType *key, IslRef filing, IslRef group, const IslInterval *interval,
		   void *verdicts)
{
	KeyGroup *into = view_get(view, KeyGroup, group);
	IslEnv env = key && key->deferred ? verdicts_env(verdicts, group_term(view, into), &view->arena)
									  : key_env(key, &view->arena);

	return isl_insert(&env, &into->list, filing, interval);
}

/* The filings of a branch are numbered like a number whose digits pick an interval of each set. */
static bool
add_filing(Addition *addition, const Placement *placement, IslRef path, int number)
{
	View		 *view = addition->view;
	Entry		 *entry = view_get(view, Entry, addition->entry);
	Filing		 *filing = &entry->filings[addition->nfiled];
	TransactionId xmin = addition->uncommitted ? entry->xmin : InvalidTransactionId;
	IslInterval	  interval = {BOUND_BELOW_ALL, BOUND_ABOVE_ALL};
	KeyType		 *types[MAX_PATH_TERMS] = {NULL};
	IslKey		  keys[MAX_PATH_TERMS] = {{0}};
	int			  nkeys = Max(placement->nterms - 1, 0);
	IslRef		  group;

	for (int i = 0; i < placement->nterms; i++)
	{
		interval = placement->sets[i]->items[number % placement->sets[i]->count];
		number /= placement->sets[i]->count;
		types[i] = placement->terms[i]->term->key;
		keys[i] = interval.lower.key;
	}

	if ((group = acquire_group(view, path, nkeys, types, keys)) == 0 ||
		!addition->insert(view, types[nkeys], filing_ref(addition->entry, addition->nfiled), group,
						  &interval, addition->arg))
		return false;
	filing->group = group;
	filing->exact = placement->rest == NIL;
	count_filing(&view_get(view, KeyGroup, group)->census, xmin);
	count_filing(&view_get(view, TermPath, path)->census, xmin);
	addition->nfiled++;
	return true;
}

static void
remove_filing(View *view, IslRef ref)
{
	IslRef	  group_ref = view_get(view, Filing, ref)->group;
	KeyGroup *group = view_get(view, KeyGroup, group_ref);
	IslRef	  path_ref = group->path;
	TermPath *path = view_get(view, TermPath, path_ref);

	isl_remove(&view->arena, &group->list, ref);
	path->census.filings--;
	if (--group->census.filings > 0)
		return;

	remove_member(view, &view->store->groups, group_ref, group->size);
	if (--path->ngroups == 0)
	{
		count_path(view->store, &path->image, -1);
		remove_member(view, &view->store->paths, path_ref,
					  offsetof(TermPath, image) + path->image.size);
	}
}

/* Note the types of the columns that a rule uses, which its keys and trees depend on. */
static bool
note_columns(View *view, const Draft *draft)
{
	Store	 *store = view->store;
	TupleDesc columns = RelationGetDescr(draft->table);
	ListCell *cell;

	if (store->ncolumns < columns->natts)
	{
		IslRef ref = isl_alloc(&view->arena, sizeof(ColumnType) * columns->natts);

		if (ref == 0)
			return false;
		memset(view_get(view, ColumnType, ref), 0, sizeof(ColumnType) * columns->natts);
		if (store->ncolumns > 0)
		{
			memcpy(view_get(view, ColumnType, ref), view_get(view, ColumnType, store->columns),
				   sizeof(ColumnType) * store->ncolumns);
			isl_free(&view->arena, store->columns, sizeof(ColumnType) * store->ncolumns);
		}
		store->columns = ref;
		store->ncolumns = columns->natts;
	}

	foreach(cell, draft->template->dependencies)
	{
		const ObjectAddress *used = lfirst(cell);
		int					 i = used->objectSubId - 1;

		if (used->classId == RelationRelationId && used->objectId == draft->rule->table && i >= 0)
			view_get(view, ColumnType, store->columns)[i] = column_type(columns, i);
	}
	return true;
}

bool
store_fits_table(const View *view, TupleDesc columns)
{
	for (int i = 0; i < view->store->ncolumns; i++)
	{
		const ColumnType *used = view_get(view, ColumnType, view->store->columns) + i;

		if (OidIsValid(used->type) && !column_has_type(columns, i, used))
			return false;
	}
	return true;
}

static IslRef
add_incomplete_entry(View *view, const Draft *draft)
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
	ref = add_member(view, &view->store->entries, hash_rule_id(rule->version.id),
					 entry_size(nfilings, draft->tail.len));
	if (ref == 0)
		return 0;

	entry = view_get(view, Entry, ref);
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
awaits_verdicts(const Addition *addition)
{
	return addition->verdicts != NULL && addition->verdicts->open != NIL;
}

/* A filing that awaits a verdict is left out, so that the others get their turn to ask. */
static bool
add_branch(Addition *addition, const struct DraftBranch *branch)
{
	IslRef path = acquire_path(addition->view, branch->image);

	if (path == 0)
		return false;
	view_get(addition->view, TermPath, path)->rest |= branch->rest;
	for (int number = 0; number < branch->nfilings; number++)
	{
		if (!add_filing(addition, &branch->placement, path, number) && !awaits_verdicts(addition))
			return false;
	}
	return true;
}

static bool
add_entry(Addition *addition, const Draft *draft, uint64 xid)
{
	View  *view = addition->view;
	Entry *entry;

	addition->uncommitted =
		xid != 0 && TransactionIdIsCurrentTransactionId(draft->rule->version.xmin);
	view->store->version++;
	if (!note_columns(view, draft) || (addition->entry = add_incomplete_entry(view, draft)) == 0)
		return false;
	entry = view_get(view, Entry, addition->entry);
	if (xid != 0)
		queue_push(view, addition->entry, xid);

	if ((entry->condition = acquire_blob(view, &draft->condition, draft->condition_hash)) == 0 ||
		(entry->action = acquire_blob(
			 view, &draft->action,
			 hash_bytes((unsigned char *) draft->action.data, draft->action.len))) == 0)
		return false;
	for (int i = 0; i < draft->nbranches; i++)
	{
		if (!add_branch(addition, &draft->branches[i]))
			return false;
	}
	if (awaits_verdicts(addition))
		return false;

	view->store->insertions_left--;
	entry->flags &= ~ENTRY_INCOMPLETE;
	if (xid == 0)
		entry_set_settled(view, entry, true);
	return true;
}

/*
 * Add a version of a rule, and leave its lists to the inserter.  It waits for a transaction to be
 * seen as over by all, unless "xid" is zero.  Returns false if there is no memory.
 */
bool
store_add(View *view, const Draft *draft, uint64 xid, ListInserter insert, void *arg)
{
	return add_entry(&(Addition){.view = view, .insert = insert, .arg = arg}, draft, xid);
}

/* The same, lists and all.  Also returns false if it has left verdicts to be settled. */
bool
store_insert(View *view, const Draft *draft, uint64 xid, Verdicts *verdicts)
{
	Addition addition = {.view = view, .insert = insert_now, .arg = verdicts, .verdicts = verdicts};
	UnsettledQueue queue = view->store->unsettled;

	if (add_entry(&addition, draft, xid))
		return true;
	view->store->unsettled = queue;
	if (addition.entry != 0)
		store_remove(view, addition.entry);
	return false;
}

/* The entry must be unsettled, and out of the queue.  Cannot fail. */
void
store_remove(View *view, IslRef ref)
{
	Entry *entry = view_get(view, Entry, ref);

	for (uint32 i = 0; i < entry->nfilings && entry->filings[i].group != 0; i++)
		remove_filing(view, filing_ref(ref, i));
	release_blob(view, entry->condition);
	release_blob(view, entry->action);
	remove_member(view, &view->store->entries, ref, entry_size(entry->nfilings, entry->tail_size));
	view->store->has_shrunk = true;
	view->store->version++;
}

IslRef
store_find_entry(const View *view, const RuleVersion *version)
{
	IslRef ref = links_first(view, &view->store->entries, hash_rule_id(version->id));

	while (ref != 0)
	{
		Entry *entry = view_get(view, Entry, ref);

		if (entry->filings[0].item.id == version->id && entry->xmin == version->xmin &&
			ItemPointerEquals(&entry->tid, unconstify(ItemPointerData *, &version->tid)) &&
			!(entry->flags & ENTRY_INCOMPLETE))
			break;
		ref = entry->link.next;
	}
	return ref;
}
