/*-------------------------------------------------------------------------
 *
 * registry.h
 *	  Finding a table's store.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_REGISTRY_H
#define ISLIST_STORE_REGISTRY_H

#include "store/layout.h"

extern StoreControl *registry_lock_control(StoreControl *hint, Oid table, LWLockMode mode);
extern List			*registry_controls(void);
extern void			 registry_drop_store(StoreControl *control, Size promise);
extern void			 index_forget(Oid table);
extern bool			 registry_sweep(bool thorough);

#endif /* ISLIST_STORE_REGISTRY_H */
