/*-------------------------------------------------------------------------
 *
 * lookahead.h
 *	  Warming the cache for the rows that a statement has yet to search.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_LOOKAHEAD_H
#define ISLIST_SEARCH_LOOKAHEAD_H

#include "utils/relcache.h"

#include "search/partitions.h"

extern void look_ahead(const TableSearch *part, Relation relation, TupleTableSlot *row);

#endif /* ISLIST_SEARCH_LOOKAHEAD_H */
