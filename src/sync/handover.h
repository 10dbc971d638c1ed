/*-------------------------------------------------------------------------
 *
 * handover.h
 *	  Getting a load done although its statement is cancelled.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_HANDOVER_H
#define ISLIST_SYNC_HANDOVER_H

#include "sync/local.h"

/* Of worker.c.  Its argument is the table, and bgw_extra holds the database. */
#define WORKER_FUNCTION "islist_worker_main"

extern void handover_prepare(LocalStore *local);
extern void handover_end(LocalStore *local, bool cancelled);

#endif /* ISLIST_SYNC_HANDOVER_H */
