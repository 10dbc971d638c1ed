/*-------------------------------------------------------------------------
 *
 * sketch.h
 *	  How many of a store's rules speak of each token.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_SKETCH_H
#define ISLIST_STORE_SKETCH_H

#include "keys/tokens.h"
#include "store/map.h"

extern void sketch_add(StoreMap *map, List *tokens);
extern void sketch_estimate(const StoreMap *map, const TokenQuery *query, double *shares);

#endif /* ISLIST_STORE_SKETCH_H */
