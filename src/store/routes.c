/*-------------------------------------------------------------------------
 *
 * routes.c
 *	  The routes of a store, and their groups.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "placement/placement.h"
#include "store/area.h"
#include "store/links.h"
#include "store/routes.h"

RouteCounts
route_counts(const RouteImage *image)
{
	const TermImage *term = first_term_image(image);
	RouteCounts		 counts = {.keyed = image->nterms > 1};

	for (int i = 0; i < image->nterms; i++, term = next_term_image(term))
	{
		counts.with_expressions |= !term->safe;
		counts.custom |= term->fingerprint != 0;
		counts.guarded |= term->protection == PROTECTION_GUARDS;
	}
	return counts;
}

static uint32
hash_route(const RouteImage *image)
{
	return hash_bytes((const unsigned char *) image, (int) image->size);
}

IslRef
store_find_route(const StoreMap *map, const RouteImage *image)
{
	IslRef ref = links_first(map, &map->store->routes, hash_route(image));

	while (ref != 0)
	{
		const Route *route = map_get(map, Route, ref);

		if (same_route(&route->image, image))
			break;
		ref = route->link.next;
	}
	return ref;
}

void
count_route(Store *store, const RouteImage *image, int change)
{
	add_route_counts(&store->costly_routes, route_counts(image), change);
	store->routes_generation = area_next_id();
}

IslRef
acquire_route(StoreMap *map, const RouteImage *image)
{
	IslRef ref = store_find_route(map, image);

	if (ref == 0 && (ref = links_add(map, &map->store->routes, hash_route(image),
									 offsetof(Route, image) + image->size)) != 0)
	{
		memcpy(map_get(map, char, ref) + offsetof(Route, image), image, image->size);
		count_route(map->store, image, 1);
	}
	return ref;
}

/* The hash is that of the route's reference, combined with that of each key. */
IslRef
store_find_group(const StoreMap *map, IslRef route, int nkeys, KeyType *const *types,
				 const IslKey *keys, uint32 hash)
{
	const KeyGroup *group;

	for (IslRef ref = links_first(map, &map->store->groups, hash); ref != 0; ref = group->link.next)
	{
		const GroupKey *stored;
		int				i = 0;

		group = map_get(map, KeyGroup, ref);
		if (group->link.hash != hash || group->route != route)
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

IslRef
acquire_group(StoreMap *map, IslRef route, int nkeys, KeyType *const *types, const IslKey *keys)
{
	uint32	  hash = murmurhash32(route);
	Size	  size = sizeof(KeyGroup);
	IslRef	  ref;
	KeyGroup *group;
	GroupKey *stored;

	for (int i = 0; i < nkeys; i++)
	{
		hash = hash_combine(hash, key_hash(types[i], &keys[i]));
		size += sizeof(GroupKey) + MAXALIGN(keys[i].size);
	}
	if ((ref = store_find_group(map, route, nkeys, types, keys, hash)) != 0 ||
		(ref = links_add(map, &map->store->groups, hash, size)) == 0)
		return ref;

	group = map_get(map, KeyGroup, ref);
	group->route = route;
	group->size = size;
	stored = (GroupKey *) (group + 1);
	for (int i = 0; i < nkeys; i++, stored = next_group_key(stored))
	{
		*stored = (GroupKey){keys[i].prefix, keys[i].size};
		if (keys[i].size > 0)
			memcpy(stored + 1, keys[i].data, keys[i].size);
	}
	map_get(map, Route, route)->ngroups++;
	if (nkeys == 0)
		map_get(map, Route, route)->lone_group = ref;
	return ref;
}
