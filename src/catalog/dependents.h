/*-------------------------------------------------------------------------
 *
 * dependents.h
 *	  Finding the rules that use an object.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_DEPENDENTS_H
#define ISLIST_CATALOG_DEPENDENTS_H

#include "catalog/objectaddress.h"
#include "utils/hsearch.h"

/* What one command has learnt.  It starts zeroed, but for its context. */
typedef struct DependentSearch
{
	MemoryContext context;
	bool		  ready; /* reset it after a wait for those who were making rules */

	/* In place of islist.dependency, on the objects of 1.0.0. */
	HTAB *by_object;
	HTAB *signatures;
} DependentSearch;

extern List *dependents_scan(DependentSearch *search, const ObjectAddress *object);
extern List *dependents_find(DependentSearch *search, const ObjectAddress *object);

#endif /* ISLIST_CATALOG_DEPENDENTS_H */
