/*-------------------------------------------------------------------------
 *
 * routes.h
 *	  The routes of a store, and their groups.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_ROUTES_H
#define ISLIST_STORE_ROUTES_H

#include "keys/key.h"
#include "store/map.h"

extern RouteCounts route_counts(const RouteImage *image);
extern IslRef	   store_find_route(const StoreMap *map, const RouteImage *image);
extern void		   count_route(Store *store, const RouteImage *image, int change);
extern IslRef	   acquire_route(StoreMap *map, const RouteImage *image);
extern IslRef store_find_group(const StoreMap *map, IslRef route, int nkeys, KeyType *const *types,
							   const IslKey *keys, uint32 hash);
extern IslRef acquire_group(StoreMap *map, IslRef route, int nkeys, KeyType *const *types,
							const IslKey *keys);

#endif /* ISLIST_STORE_ROUTES_H */
