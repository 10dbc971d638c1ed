/*-------------------------------------------------------------------------
 *
 * tidy.h
 *	  Settling the entries that all can see, and removing those that none can.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_TIDY_H
#define ISLIST_SYNC_TIDY_H

#include "store/map.h"

extern bool tidy_is_due(const StoreMap *map, Relation catalog);
extern bool tidy_store(StoreMap *map, bool thorough);
extern bool tidy_other_tables(Oid table);

#endif /* ISLIST_SYNC_TIDY_H */
