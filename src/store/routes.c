/*-------------------------------------------------------------------------
 *
 * routes.c
 *	  The routes of a store, and their groups.
 *
 * All of this needs the lock, and what changes the store the exclusive lock.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/lsyscache.h"

#include "clause/kinds.h"
#include "clause/leaf.h"
#include "placement/placement.h"
#include "store/area.h"
#include "store/links.h"
#include "store/routes.h"

/* The type of a term, or NULL if that or something that it needs is gone.  Takes no lock. */
TermType *
term_image_type(KeyPool *keys, const TermImage *term)
{
	if ((term->type >= FirstNormalObjectId && !get_typisdefined(term->type)) ||
		(term->collation >= FirstNormalObjectId && get_collation_name(term->collation) == NULL))
		return NULL;
	return term_type_get(keys, term_kind_from_number(term->kind), term->type, term->collation,
						 term->variant);
}

/* Those of all the terms of a route.  Returns false if one is gone, or has another order now. */
bool
route_term_types(KeyPool *keys, const RouteImage *route, TermType **types)
{
	const TermImage *term = first_term_image(route);

	for (int i = 0; i < route->nterms; i++, term = next_term_image(term))
	{
		if ((types[i] = term_image_type(keys, term)) == NULL ||
			types[i]->key->fingerprint != term->fingerprint)
			return false;
	}
	return true;
}

/* What one route adds to the counts of a store. */
RouteCounts
route_counts(const RouteImage *image)
{
	const TermImage *term = first_term_image(image);
	RouteCounts		 counts = {0};
	bool			 only_values = image->container == CONTAINER_LIST;

	for (int i = 0; i < image->nterms; i++, term = next_term_image(term))
	{
		counts.with_expressions |= term->column == InvalidAttrNumber;
		counts.custom |= term->fingerprint != 0;
		counts.guarded |= term->protection == PROTECTION_GUARDS;

		/* A Boolean that is no column is a whole clause. */
		only_values &= term->kind == VALUE_TERM_NUMBER &&
					   (term->type != BOOLOID || term->column != InvalidAttrNumber);
	}
	counts.keyed = image->nterms > 1 && only_values;
	counts.compound = image->nterms > 1 && !only_values;
	return counts;
}

static uint32
hash_route(const RouteImage *image)
{
	return hash_bytes((const unsigned char *) image, (int) image->size);
}

/* Zero if the store has no such route. */
IslRef
store_find_route(const StoreMap *map, const RouteImage *image)
{
	IslRef ref = links_first(map, &map->store->routes, hash_route(image));

	Assert(map_is_locked(map, LW_SHARED));
	while (ref != 0 && !same_route(&map_get(map, Route, ref)->image, image))
		ref = map_get(map, Route, ref)->link.next;
	return ref;
}

static void
count_route(Store *store, const RouteImage *image, int change)
{
	add_route_counts(&store->costly_routes, route_counts(image), change);
	store->routes_generation = area_next_id();
}

/* Find a route, or make it.  Zero if there is no memory. */
IslRef
store_acquire_route(StoreMap *map, const RouteImage *image)
{
	IslRef ref = store_find_route(map, image);

	Assert(map_is_locked(map, LW_EXCLUSIVE));
	if (ref == 0 && (ref = links_add(map, &map->store->routes, hash_route(image),
									 offsetof(Route, image) + image->size)) != 0)
	{
		memcpy(map_get(map, char, ref) + offsetof(Route, image), image, image->size);
		map_get(map, Route, ref)->least = PG_UINT64_MAX;
		count_route(map->store, image, 1);
	}
	return ref;
}

/* Under which the group with these keys is found.  Needs no lock. */
uint32
group_hash(IslRef route, int nkeys, TermType *const *types, const IslKey *keys)
{
	uint32 hash = murmurhash32(route);

	for (int i = 0; i < nkeys; i++)
		hash = hash_combine(hash, key_hash(types[i]->key, &keys[i]));
	return hash;
}

/* Search the chain that starts at "ref". */
static inline IslRef
find_in_chain(const StoreMap *map, IslRef ref, uint32 hash, IslRef route, int nkeys,
			  TermType *const *types, const IslKey *keys)
{
	for (const KeyGroup *group; ref != 0; ref = group->link.next)
	{
		const GroupKey *stored;
		int				i = 0;

		group = map_get(map, KeyGroup, ref);
		__builtin_prefetch(group + 1);
		if (group->link.hash != hash || group->route != route)
			continue;
		for (stored = first_group_key(group); i < nkeys; i++, stored = next_group_key(stored))
		{
			if (!key_equal(types[i]->key, &keys[i],
						   &(IslKey){stored->prefix, stored + 1, stored->size}))
				break;
		}
		if (i == nkeys)
			return ref;
	}
	return 0;
}

/* The group of a route that has some keys, or zero. */
IslRef
store_find_group(const StoreMap *map, IslRef route, int nkeys, TermType *const *types,
				 const IslKey *keys)
{
	uint32 hash = group_hash(route, nkeys, types, keys);

	Assert(map_is_locked(map, LW_SHARED));
	return find_in_chain(map, links_first(map, &map->store->groups, hash), hash, route, nkeys,
						 types, keys);
}

/* Every type of container begins with a reference to where a search of it starts. */
static inline const void *
container_start(const StoreMap *map, const Container *container)
{
	StaticAssertStmt(offsetof(IslSieve, root) == 0 && offsetof(IslList, head) == 0 &&
						 offsetof(IslBoxTree, root) == 0,
					 "the start of a container must come first");
	return map_get(map, void, container->sieve.root);
}

/*
 * The same for each of a row's tokens as the last key, for which "keys" must have room.  Puts the
 * groups that exist into "found", and returns their number.
 */
int
store_find_token_groups(const StoreMap *map, IslRef route, int nkeys, TermType *const *types,
						IslKey *keys, const RowTokens *tokens, IslRef *found)
{
	uint32 before = group_hash(route, nkeys - 1, types, keys);
	int	   nfound = 0;

	for (int start = 0; start < tokens->count; start += MAX_LINK_LOOKUPS)
	{
		int	   count = Min(tokens->count - start, MAX_LINK_LOOKUPS);
		uint32 hashes[MAX_LINK_LOOKUPS];
		IslRef chains[MAX_LINK_LOOKUPS];

		for (int i = 0; i < count; i++)
			hashes[i] =
				hash_combine(before, hash_prefix(token_to_key(tokens->items[start + i]).prefix));
		links_find_many(map, &map->store->groups, hashes, count, chains);
		for (int i = 0; i < count; i++)
		{
			if (chains[i] == 0)
				continue;
			keys[nkeys - 1] = token_to_key(tokens->items[start + i]);
			found[nfound] = find_in_chain(map, chains[i], hashes[i], route, nkeys, types, keys);
			if (found[nfound] != 0)
				__builtin_prefetch(
					container_start(map, &map_get(map, KeyGroup, found[nfound++])->container));
		}
	}
	return nfound;
}

/* Find a group, or make it.  Zero if there is no memory. */
IslRef
store_acquire_group(StoreMap *map, IslRef route, int nkeys, TermType *const *types,
					const IslKey *keys)
{
	uint32 hash = group_hash(route, nkeys, types, keys);
	IslRef ref = find_in_chain(map, links_first(map, &map->store->groups, hash), hash, route, nkeys,
							   types, keys);
	IslRef	 *first = &map_get(map, Route, route)->first_group;
	Size	  size = sizeof(KeyGroup);
	KeyGroup *group;
	GroupKey *stored;

	Assert(map_is_locked(map, LW_EXCLUSIVE));
	for (int i = 0; i < nkeys; i++)
		size += sizeof(GroupKey) + MAXALIGN(keys[i].size);
	if (ref != 0 || (ref = links_add(map, &map->store->groups, hash, size)) == 0)
		return ref;

	group = map_get(map, KeyGroup, ref);
	group->route = route;
	group->size = size;
	stored = first_group_key(group);
	for (int i = 0; i < nkeys; i++, stored = next_group_key(stored))
	{
		*stored = (GroupKey){keys[i].prefix, keys[i].size};
		if (keys[i].size > 0)
			memcpy(stored + 1, keys[i].data, keys[i].size);
	}

	group->next = *first;
	if (*first != 0)
		map_get(map, KeyGroup, *first)->previous = ref;
	return *first = ref;
}

/* Remove an empty group, and its route if that has no other.  Cannot fail. */
void
store_remove_group(StoreMap *map, IslRef ref)
{
	const KeyGroup *group = map_get(map, KeyGroup, ref);
	IslRef			route_ref = group->route;
	Route		   *route = map_get(map, Route, route_ref);

	Assert(map_is_locked(map, LW_EXCLUSIVE) && group->counts.filings == 0);
	*(group->previous ? &map_get(map, KeyGroup, group->previous)->next : &route->first_group) =
		group->next;
	if (group->next != 0)
		map_get(map, KeyGroup, group->next)->previous = group->previous;
	links_remove(map, &map->store->groups, ref, group->size);

	if (route->first_group == 0)
	{
		count_route(map->store, &route->image, -1);
		links_remove(map, &map->store->routes, route_ref,
					 offsetof(Route, image) + route->image.size);
	}
}
