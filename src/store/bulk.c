/*-------------------------------------------------------------------------
 *
 * bulk.c
 *	  Filling a new store at once.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "store/bulk.h"
#include "store/entries.h"

/* The intervals of one list, collected to be built at once. */
typedef struct PendingList
{
	IslRef		  group;
	KeyType		 *key;
	IslBuildItem *items;
	size_t		  count;
	size_t		  capacity;
} PendingList;

struct BulkLoad
{
	StoreMap	 *map;
	MemoryContext context;
	MemoryContext key_data;
	KeyPool		  keys; /* outlasts any cache of templates */
	HTAB		 *lists;
	PendingList	 *latest;
};

/* The store must be new, and nobody else's.  What is collected ends with the current context. */
BulkLoad *
bulk_begin(StoreMap *map)
{
	BulkLoad *bulk = palloc0(sizeof(BulkLoad));

	bulk->map = map;
	bulk->context = bulk->keys.context = CurrentMemoryContext;
	bulk->key_data = GenerationContextCreate(bulk->context, "islist keys", ALLOCSET_DEFAULT_SIZES);
	bulk->lists =
		create_hash_table("islist lists", 16, sizeof(IslRef), sizeof(PendingList), bulk->context);
	return bulk;
}

static PendingList *
pending_list(BulkLoad *bulk, IslRef group, const KeyType *key)
{
	bool found = true;

	if (bulk->latest == NULL || bulk->latest->group != group)
		bulk->latest = hash_search(bulk->lists, &group, HASH_ENTER, &found);
	if (!found)
		*bulk->latest =
			(PendingList){.group = group,
						  .key = key ? key_pool_get(&bulk->keys, key->type, key->collation) : NULL,
						  .items = MemoryContextAlloc(bulk->context, sizeof(IslBuildItem)),
						  .capacity = 1};
	return bulk->latest;
}

static IslKey
keep_key(BulkLoad *bulk, IslKey key)
{
	if (key.size > 0)
		key.data = memcpy(MemoryContextAlloc(bulk->key_data, key.size), key.data, key.size);
	return key;
}

static bool
insert_later(StoreMap *map, KeyType *key, IslRef filing, IslRef group, const IslInterval *interval,
			 void *arg)
{
	BulkLoad	*bulk = arg;
	PendingList *list = pending_list(bulk, group, key);
	IslKey		*keys = NULL;

	if (list->count == list->capacity)
	{
		list->capacity *= 2;
		list->items = repalloc_huge(list->items, sizeof(IslBuildItem) * list->capacity);
	}
	if (key != NULL && key->kind == KEY_GENERAL)
	{
		keys = MemoryContextAlloc(bulk->key_data, 2 * sizeof(IslKey));
		keys[0] = keep_key(bulk, interval->lower.key);
		keys[1] = keep_key(bulk, interval->upper.key);
	}
	list->items[list->count++] = isl_build_item(filing, interval, keys);
	return true;
}

/* As store_insert, but no search finds the rule until bulk_finish. */
bool
bulk_add(BulkLoad *bulk, const Draft *draft, uint64 xid)
{
	return store_add(bulk->map, draft, xid, insert_later, bulk);
}

static void *
allocate_scratch(size_t bytes)
{
	return MemoryContextAllocHuge(CurrentMemoryContext, bytes);
}

static void
check_for_interrupts(void)
{
	CHECK_FOR_INTERRUPTS();
}

/* Nobody else has the store yet, so a custom order can be consulted directly. */
static bool
build_list(StoreMap *map, const PendingList *list)
{
	static const IslBuildHooks hooks = {allocate_scratch, pfree, check_for_interrupts};
	KeyGroup				  *group = map_get(map, KeyGroup, list->group);
	IslEnv					   env = key_env(list->key, &map->arena);
	Identity				   owner;
	SavedIdentity			   saved;
	bool					   fits;

	if (list->key == NULL || list->key->custom == NULL)
		return isl_build(&env, &group->list, list->items, list->count, &hooks);

	owner = term_owner(group_term(map, group));
	identity_assume(&owner, &saved);
	fits = isl_build(&env, &group->list, list->items, list->count, &hooks);
	identity_restore(&saved);
	return fits;
}

/* Build the lists of all that was added.  Returns false if there is no memory. */
bool
bulk_finish(BulkLoad *bulk)
{
	HASH_SEQ_STATUS lists;
	PendingList	   *list;

	hash_seq_init(&lists, bulk->lists);
	while ((list = hash_seq_search(&lists)) != NULL)
	{
		CHECK_FOR_INTERRUPTS();
		if (!build_list(bulk->map, list))
		{
			hash_seq_term(&lists);
			return false;
		}
		pfree(list->items);
	}
	return true;
}
