/*-------------------------------------------------------------------------
 *
 * bulk.h
 *	  Filling a new store at once.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_BULK_H
#define ISLIST_STORE_BULK_H

#include "store/draft.h"

typedef struct BulkLoad BulkLoad;

extern BulkLoad *bulk_begin(StoreMap *map);
extern bool		 bulk_add(BulkLoad *bulk, const Draft *draft, uint64 xid);
extern bool		 bulk_finish(BulkLoad *bulk);

#endif /* ISLIST_STORE_BULK_H */
