/*-------------------------------------------------------------------------
 *
 * family.h
 *	  Searching the rules of a partition and of its ancestors as one.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FAMILY_H
#define ISLIST_FAMILY_H

#include "access/attmap.h"

#include "index/index.h"

/* One table's part.  The rows are in that table's layout. */
typedef struct Member
{
	Oid				table;
	TupleTableSlot *old_row;
	TupleTableSlot *new_row;
	const Match	   *match;

	Search		   *search;
	AttrMap		   *map; /* if the table is not the rows' own */
	TupleTableSlot *converted[2];
} Member;

typedef struct Family
{
	int	   count;
	int	   current; /* the member whose match was returned last, or -1 */
	Member members[FLEXIBLE_ARRAY_MEMBER];
} Family;

/* For rows of "source", which may be one of the tables.  Locks the others. */
extern Family *family_create(Relation source, List *tables, MemoryContext context);

/* As search_row and search_next.  The latter returns the member whose match is next. */
extern void	   family_row(Family *family, Snapshot snapshot, int operation, TupleTableSlot *old_row,
						  TupleTableSlot *new_row, int expected);
extern Member *family_next(Family *family);

#endif /* ISLIST_FAMILY_H */
