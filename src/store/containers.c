/*-------------------------------------------------------------------------
 *
 * containers.c
 *	  The methods of each type of container, which lead to core/.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "core/boxbuild.h"
#include "core/boxcheck.h"
#include "core/boxsearch.h"
#include "core/boxupdate.h"
#include "core/build.h"
#include "core/check.h"
#include "core/search.h"
#include "core/update.h"
#include "placement/placement.h"
#include "store/containers.h"

static IslKey
keep_key(IslKey key, MemoryContext keep)
{
	if (key.size > 0)
		key.data = memcpy(MemoryContextAlloc(keep, key.size), key.data, key.size);
	return key;
}

/* Room for the answer of a container that gives an array. */
static IslRef *
make_array(const ContainerQuery *query, uint32 nitems, size_t *limit)
{
	*limit = Min(query->limit, nitems);
	return palloc(sizeof(IslRef) * *limit);
}

static void
give_array(const ContainerQuery *query, IslRef *filings, size_t count)
{
	if (count > 0)
		query->add_array(filings, count, count == query->limit, query->arg);
	else
		pfree(filings);
}

/*
 * The plain list: every row meets every filing.
 */

static bool
plain_add(const IslSpace *space, Container *container, IslRef filing, FilingKeys *keys)
{
	return isl_plain_insert(space->arena, &container->plain, filing);
}

static void
plain_remove(IslArena *arena, Container *container, IslRef filing)
{
	isl_plain_remove(arena, &container->plain, filing);
}

static void
plain_search(const IslSpace *space, const Container *container, const ContainerQuery *query)
{
	if (query->except == NULL && container->plain.nitems > 0)
		query->add_set(isl_plain_set(&container->plain), query->arg);
}

static void
plain_prefetch(const IslSpace *space, const Container *const *containers,
			   const IslInterval *const *boxes, int count)
{
	for (int i = 0; i < count; i++)
		__builtin_prefetch(isl_deref(space->arena, (IslRef) isl_plain_set(&containers[i]->plain)));
}

static const char *
plain_check(const IslSpace *space, const Container *container, uint32 *count)
{
	*count = container->plain.nitems;
	return isl_plain_check(space->arena, &container->plain);
}

/*
 * The sieve: a row meets the filings whose second token it has.
 */

static bool
sieve_add(const IslSpace *space, Container *container, IslRef filing, FilingKeys *keys)
{
	return isl_sieve_insert(space->arena, &container->sieve, filing, keys->second_token);
}

static void
sieve_remove(IslArena *arena, Container *container, IslRef filing)
{
	isl_sieve_remove(arena, &container->sieve, filing);
}

static void
sieve_search(const IslSpace *space, const Container *container, const ContainerQuery *query)
{
	const RowTokens *tokens = query->tokens;
	IslSieveQuery sifting = {tokens ? tokens->bits : NULL, tokens ? tokens->mask : 0, query->after,
							 query->accept, query->arg};
	IslRef		 *filings;
	size_t		  limit;

	if (query->except != NULL)
		return;
	filings = make_array(query, container->sieve.nitems, &limit);
	give_array(query, filings,
			   isl_sieve_search(space->arena, &container->sieve, &sifting, filings, limit));
}

static const char *
sieve_check(const IslSpace *space, const Container *container, uint32 *count)
{
	*count = container->sieve.nitems;
	return isl_sieve_check(space->arena, &container->sieve);
}

/*
 * The interval skip list, for one value.
 */

static inline IslEnv
list_env(const IslSpace *space)
{
	return (IslEnv){space->arena, space->orders[0].compare, space->orders[0].arg,
					space->orders[0].unsure};
}

static bool
list_add(const IslSpace *space, Container *container, IslRef filing, FilingKeys *keys)
{
	IslEnv env = list_env(space);

	return isl_insert(&env, &container->list, filing, keys->box);
}

static void
list_remove(IslArena *arena, Container *container, IslRef filing)
{
	isl_remove(arena, &container->list, filing);
}

static void
list_stage(const IslSpace *space, void *record, IslRef filing, FilingKeys *keys, MemoryContext keep)
{
	IslKey *whole = NULL;

	if (space->orders[0].compare != NULL)
	{
		whole = MemoryContextAlloc(keep, 2 * sizeof(IslKey));
		whole[0] = keep_key(keys->box->lower.key, keep);
		whole[1] = keep_key(keys->box->upper.key, keep);
	}
	*(IslBuildItem *) record = isl_build_item(filing, keys->box, whole);
}

static bool
list_build(const IslSpace *space, Container *container, const void *records, size_t count,
		   const IslBuildHooks *hooks)
{
	IslEnv env = list_env(space);

	return isl_build(&env, &container->list, records, count, hooks);
}

/* The sets that two stabs share hold intervals that contain both keys. */
static void
list_search(const IslSpace *space, const Container *container, const ContainerQuery *query)
{
	IslEnv	env = list_env(space);
	IslStab stab;
	IslStab other;

	if (query->box == NULL || !query->is_point)
	{
		isl_overlap(&env, &container->list, query->box, query->add_set, query->arg);
		return;
	}
	isl_stab(&env, &container->list, &query->box->lower.key, &stab);
	if (query->except != NULL)
	{
		isl_stab(&env, &container->list, &query->except->lower.key, &other);
		isl_drop_shared_sets(&stab, &other);
	}
	for (int i = 0; i < stab.nsets; i++)
		query->add_set(stab.sets[i], query->arg);
}

static void
list_prefetch(const IslSpace *space, const Container *const *containers,
			  const IslInterval *const *boxes, int count)
{
	const IslList *lists[ISL_MAX_PREFETCHES];
	uint64		   prefixes[ISL_MAX_PREFETCHES];

	for (int i = 0; i < count; i++)
	{
		lists[i] = &containers[i]->list;
		prefixes[i] = boxes[i]->lower.key.prefix;
	}
	isl_prefetch_stabs(space->arena, lists, prefixes, count);
}

static const char *
list_check(const IslSpace *space, const Container *container, uint32 *count)
{
	IslEnv env = list_env(space);

	*count = container->list.nitems;
	return isl_check(&env, &container->list);
}

/*
 * The box tree, for several values, or for one with an extent.
 */

/* A key with data is more than its prefix, so a bound that leaves it out must keep the prefix. */
static void
close_lossy_bounds(const IslSpace *space, IslInterval *box)
{
	for (int i = 0; i < space->ndims; i++)
	{
		if (box[i].lower.side == ISL_AFTER && box[i].lower.key.size > 0)
			box[i].lower.side = ISL_BEFORE;
		if (box[i].upper.side == ISL_BEFORE && box[i].upper.key.size > 0)
			box[i].upper.side = ISL_AFTER;
	}
}

static bool
boxes_add(const IslSpace *space, Container *container, IslRef filing, FilingKeys *keys)
{
	close_lossy_bounds(space, keys->box);
	return isl_box_insert(space, &container->boxes, filing, keys->box);
}

static void
boxes_remove(IslArena *arena, Container *container, IslRef filing)
{
	isl_box_remove(arena, &container->boxes, filing);
}

static void
boxes_stage(const IslSpace *space, void *record, IslRef filing, FilingKeys *keys,
			MemoryContext keep)
{
	IslInterval *box = MemoryContextAlloc(keep, sizeof(IslInterval) * space->ndims);

	close_lossy_bounds(space, keys->box);
	for (int i = 0; i < space->ndims; i++)
	{
		box[i] = keys->box[i];
		if (space->orders[i].compare == NULL)
			continue;
		box[i].lower.key = keep_key(box[i].lower.key, keep);
		box[i].upper.key = keep_key(box[i].upper.key, keep);
	}
	*(IslBoxItem *) record = (IslBoxItem){filing, box};
}

static bool
boxes_build(const IslSpace *space, Container *container, const void *records, size_t count,
			const IslBuildHooks *hooks)
{
	return isl_box_build(space, &container->boxes, records, count, hooks);
}

static void
boxes_search(const IslSpace *space, const Container *container, const ContainerQuery *query)
{
	IslBoxQuery boxes = {query->box, query->except, query->after, query->accept, query->arg};
	IslInterval everything[ISL_MAX_DIMENSIONS];
	size_t		limit;
	IslRef	   *filings = make_array(query, container->boxes.nitems, &limit);

	if (query->box == NULL)
	{
		for (int i = 0; i < space->ndims; i++)
			everything[i] = (IslInterval){BOUND_BELOW_ALL, BOUND_ABOVE_ALL};
		boxes.box = everything;
	}
	give_array(query, filings, isl_box_search(space, &container->boxes, &boxes, filings, limit));
}

static void
boxes_prefetch(const IslSpace *space, const Container *const *containers,
			   const IslInterval *const *boxes, int count)
{
	const IslBoxTree *trees[ISL_MAX_PREFETCHES];

	for (int i = 0; i < count; i++)
		trees[i] = &containers[i]->boxes;
	isl_box_prefetch(space, trees, boxes, count);
}

static const char *
boxes_check(const IslSpace *space, const Container *container, uint32 *count)
{
	*count = container->boxes.nitems;
	return isl_box_check(space, &container->boxes);
}

const ContainerMethods container_methods[] = {
	[CONTAINER_PLAIN] = {"a plain list", NULL, plain_add, plain_remove, 0, NULL, NULL, plain_search,
						 plain_prefetch, plain_check},
	[CONTAINER_SIEVE] = {"a sieve", NULL, sieve_add, sieve_remove, 0, NULL, NULL, sieve_search,
						 NULL, sieve_check},
	[CONTAINER_LIST] = {"an interval skip list", key_list_order, list_add, list_remove,
						sizeof(IslBuildItem), list_stage, list_build, list_search, list_prefetch,
						list_check},
	[CONTAINER_BOXES] = {"a box tree", key_box_order, boxes_add, boxes_remove, sizeof(IslBoxItem),
						 boxes_stage, boxes_build, boxes_search, boxes_prefetch, boxes_check},
};

/*
 * The space of the containers of a route, given the types of all its terms, or NULL for a search
 * that compares no keys.  Under the lock, a custom order can be consulted only through a memo.
 */
void
container_space(IslSpace *space, StoreMap *map, const RouteImage *route, TermType *const *types,
				ComparisonMemo *memo)
{
	space->arena = &map->arena;
	space->ndims = route->ndims;
	for (int i = 0; i < route->ndims; i++)
		space->orders[i] = (IslOrder){0};

	for (int i = route->nkeys, dimension = 0; types != NULL && i < route->nterms; i++)
	{
		KeyType *key = types[i]->key;

		for (int j = 0; j < types[i]->ndims; j++)
			space->orders[dimension++] = unlikely(key->custom != NULL && memo != NULL)
											 ? memo_order(memo, last_term_image(route))
											 : container_methods[route->container].order(key);
	}
}
