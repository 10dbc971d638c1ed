/*-------------------------------------------------------------------------
 *
 * notice.h
 *	  Telling whoever makes a rule that it will be tested for every row.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_NOTICE_H
#define ISLIST_SYNC_NOTICE_H

#include "store/map.h"

extern void notice_if_unindexed(StoreMap *map, const Rule *rule);

#endif /* ISLIST_SYNC_NOTICE_H */
