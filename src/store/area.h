/*-------------------------------------------------------------------------
 *
 * area.h
 *	  The shared memory of all stores, and accounting for it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_AREA_H
#define ISLIST_STORE_AREA_H

#include "port/atomics.h"
#include "storage/lwlock.h"
#include "utils/dsa.h"

#define DEFAULT_MAX_MEMORY_KB (1024 * 1024)

#define REGISTRY_CHAINS 256

/* The fixed part of shared memory. */
typedef struct Registry
{
	int				 tranche;
	LWLock			 lock; /* guards the next four */
	dsa_handle		 area;
	dsa_pointer		 chains; /* REGISTRY_CHAINS lists of controls */
	uint32			 ncontrols;
	dsa_pointer		 ledgers;
	pg_atomic_uint64 charged;
	pg_atomic_uint64 next_id;
} Registry;

extern int max_memory_kb;

extern void		 area_reserve(void);
extern dsa_area *area_get(void);
extern uint64	 area_next_id(void);
extern bool		 area_charge(Size bytes, Size allowance);
extern void		 area_refund(Size bytes);
extern void		 report_out_of_memory(Oid table);
extern Registry *area_registry(void);
extern bool		 area_exists(void);

#endif /* ISLIST_STORE_AREA_H */
