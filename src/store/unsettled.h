/*-------------------------------------------------------------------------
 *
 * unsettled.h
 *	  Settling and unsettling entries, and the queue of those that are unsettled.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_UNSETTLED_H
#define ISLIST_STORE_UNSETTLED_H

#include "store/map.h"

extern void entry_set_settled(StoreMap *map, Entry *entry, bool settled);
extern void queue_push(StoreMap *map, IslRef entry, uint64 xid);
extern void queue_pop(StoreMap *map);

#endif /* ISLIST_STORE_UNSETTLED_H */
