/*-------------------------------------------------------------------------
 *
 * harmless.h
 *	  Whether an INSERT runs nothing but the server's own code.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_HARMLESS_H
#define ISLIST_FIRE_HARMLESS_H

#include "nodes/parsenodes.h"
#include "utils/relcache.h"

extern bool query_is_harmless(Query *query);
extern bool table_is_harmless(Relation table, bool updates);

#endif /* ISLIST_FIRE_HARMLESS_H */
