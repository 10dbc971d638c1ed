/*-------------------------------------------------------------------------
 *
 * partitions.h
 *	  Searching the rules of a partition and of its ancestors as one.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_PARTITIONS_H
#define ISLIST_SEARCH_PARTITIONS_H

#include "access/attmap.h"
#include "executor/tuptable.h"
#include "utils/snapshot.h"

#include "catalog/source.h"
#include "search/question.h"

/* One table's part.  The rows are in that table's layout. */
typedef struct TableSearch
{
	Oid				table;
	TupleTableSlot *old_row;
	TupleTableSlot *new_row;
	Snapshot		snapshot;
	const Match	   *match;
	TupleTableSlot *source_row;	  /* of the match, if it is a row of a set */
	bool			has_only_key; /* is the rest of that yet to be fetched? */

	Search		   *search;
	MemoryContext	context;
	SourceReader   *sources; /* made on first use */
	AttrMap		   *map;	 /* if the table is not the rows' own */
	TupleTableSlot *converted[2];
} TableSearch;

typedef struct PartitionSearch
{
	int			count;
	int			current; /* the part whose match was returned last, or -1 */
	TableSearch parts[FLEXIBLE_ARRAY_MEMBER];
} PartitionSearch;

extern PartitionSearch *partition_search_create(Relation source, List *tables,
												MemoryContext context);
extern void partition_search_row(PartitionSearch *partitions, Snapshot snapshot, int operation,
								 TupleTableSlot *old_row, TupleTableSlot *new_row, int expected);
extern TableSearch *partition_search_next(PartitionSearch *partitions);
extern bool			table_search_fetch_source(TableSearch *part);
extern bool			table_search_peek_source(TableSearch *part);
extern void			table_search_need_source(TableSearch *part, AttrNumber column);

#endif /* ISLIST_SEARCH_PARTITIONS_H */
