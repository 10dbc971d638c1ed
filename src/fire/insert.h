/*-------------------------------------------------------------------------
 *
 * insert.h
 *	  Running a plain INSERT ... VALUES without the executor's set-up.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_INSERT_H
#define ISLIST_FIRE_INSERT_H

#include "executor/tuptable.h"
#include "nodes/params.h"
#include "nodes/parsenodes.h"

typedef struct DirectInsert DirectInsert;

#define MAX_INSERT_BATCH 32

/* One statement's use of a DirectInsert.  Rows may wait in it until it is closed. */
typedef struct Inserter
{
	MemoryContext	context; /* of the rows */
	DirectInsert   *insert;	 /* that they are for */
	bool			open;
	int				count;
	TupleTableSlot *rows[MAX_INSERT_BATCH];
} Inserter;

extern DirectInsert *direct_insert_prepare(Query *query);
extern bool			 inserter_open(Inserter *inserter, DirectInsert *insert);
extern void			 inserter_add(Inserter *inserter, ParamListInfo parameters);
extern void			 inserter_close(Inserter *inserter);

#endif /* ISLIST_FIRE_INSERT_H */
