/*-------------------------------------------------------------------------
 *
 * bulk.c
 *	  Filling a new store at once.
 *
 * Most containers are faster to make, and to search, if they are built from all their filings.  So
 * those are collected in private memory first.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "store/bulk.h"
#include "store/entries.h"
#include "store/routes.h"

/* The filings of one group, as its container has staged them. */
typedef struct StagedGroup
{
	IslRef group;
	char  *records;
	size_t count;
	size_t capacity;
} StagedGroup;

struct BulkLoad
{
	StoreMap	 *map;
	MemoryContext context;
	MemoryContext key_data;
	KeyPool		  keys; /* outlasts any cache of templates */
	HTAB		 *groups;
	StagedGroup	 *latest;
};

/* The store must be new, and nobody else's.  What is collected ends with the current context. */
BulkLoad *
bulk_begin(StoreMap *map)
{
	BulkLoad *bulk = palloc0(sizeof(BulkLoad));

	bulk->map = map;
	bulk->context = bulk->keys.context = CurrentMemoryContext;
	bulk->key_data = GenerationContextCreate(bulk->context, "islist keys", ALLOCSET_DEFAULT_SIZES);
	bulk->groups =
		create_hash_table("islist groups", 16, sizeof(IslRef), sizeof(StagedGroup), bulk->context);
	return bulk;
}

static void *
next_record(BulkLoad *bulk, IslRef group, Size size)
{
	StagedGroup *staged = bulk->latest;
	bool		 found = true;

	if (staged == NULL || staged->group != group)
		staged = bulk->latest = hash_search(bulk->groups, &group, HASH_ENTER, &found);
	if (!found)
		*staged = (StagedGroup){group, MemoryContextAlloc(bulk->context, size), 0, 1};
	if (staged->count == staged->capacity)
	{
		staged->capacity *= 2;
		staged->records = repalloc_huge(staged->records, size * staged->capacity);
	}
	return staged->records + size * staged->count++;
}

static bool
stage_filing(const IslSpace *space, IslRef group, IslRef filing, FilingKeys *keys, void *arg)
{
	BulkLoad			   *bulk = arg;
	KeyGroup			   *into = map_get(bulk->map, KeyGroup, group);
	const ContainerMethods *methods = group_methods(bulk->map, into);

	if (methods->stage == NULL)
		return methods->add(space, &into->container, filing, keys);
	methods->stage(space, next_record(bulk, group, methods->staged_size), filing, keys,
				   bulk->key_data);
	return true;
}

/* As store_insert, but the store is not fit to be searched until bulk_finish. */
bool
bulk_add(BulkLoad *bulk, const Draft *draft, uint64 xid)
{
	return store_add(bulk->map, draft, xid, stage_filing, bulk);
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

/* Nobody else has the store yet, so a custom order can be consulted directly, as its owner. */
static bool
build_container(BulkLoad *bulk, const StagedGroup *staged)
{
	static const IslBuildHooks hooks = {allocate_scratch, pfree, check_for_interrupts};
	KeyGroup				  *group = map_get(bulk->map, KeyGroup, staged->group);
	const RouteImage		  *route = &map_get(bulk->map, Route, group->route)->image;
	const TermImage			  *last = last_term_image(route);
	TermType				  *types[MAX_ROUTE_TERMS];
	IslSpace				   space;
	SavedIdentity			   saved;
	bool					   fits;

	if (!route_term_types(&bulk->keys, route, types))
		report_changed_order(last->type);
	container_space(&space, bulk->map, route, types, NULL);

	if (last->fingerprint != 0)
		identity_assume((Identity[]){term_owner(last)}, &saved);
	fits = container_methods[route->container].build(&space, &group->container, staged->records,
													 staged->count, &hooks);
	if (last->fingerprint != 0)
		identity_restore(&saved);
	return fits;
}

/* Build the containers of all that was added.  Returns false if there is no memory. */
bool
bulk_finish(BulkLoad *bulk)
{
	HASH_SEQ_STATUS groups;
	StagedGroup	   *staged;

	hash_seq_init(&groups, bulk->groups);
	while ((staged = hash_seq_search(&groups)) != NULL)
	{
		CHECK_FOR_INTERRUPTS();
		if (!build_container(bulk, staged))
		{
			hash_seq_term(&groups);
			return false;
		}
		pfree(staged->records);
	}
	return true;
}
