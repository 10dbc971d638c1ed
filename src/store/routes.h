/*-------------------------------------------------------------------------
 *
 * routes.h
 *	  The routes of a store, and their groups.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_ROUTES_H
#define ISLIST_STORE_ROUTES_H

#include "clause/methods.h"
#include "store/map.h"

extern TermType	  *term_image_type(KeyPool *keys, const TermImage *term);
extern bool		   route_term_types(KeyPool *keys, const RouteImage *route, TermType **types);
extern RouteCounts route_counts(const RouteImage *image);
extern IslRef	   store_find_route(const StoreMap *map, const RouteImage *image);
extern IslRef	   store_acquire_route(StoreMap *map, const RouteImage *image);
extern uint32	   group_hash(IslRef route, int nkeys, TermType *const *types, const IslKey *keys);
extern IslRef store_find_group(const StoreMap *map, IslRef route, int nkeys, TermType *const *types,
							   const IslKey *keys);
extern int	  store_find_token_groups(const StoreMap *map, IslRef route, int nkeys,
									  TermType *const *types, IslKey *keys, const RowTokens *tokens,
									  IslRef *found);
extern IslRef store_acquire_group(StoreMap *map, IslRef route, int nkeys, TermType *const *types,
								  const IslKey *keys);
extern void	  store_remove_group(StoreMap *map, IslRef ref);

#endif /* ISLIST_STORE_ROUTES_H */
