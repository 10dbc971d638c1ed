/*-------------------------------------------------------------------------
 *
 * plan.h
 *	  Planning an INSERT so that one executor can run it for many firings.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_PLAN_H
#define ISLIST_FIRE_PLAN_H

#include "executor/tuptable.h"
#include "nodes/parsenodes.h"
#include "nodes/plannodes.h"
#include "utils/relcache.h"

#include "common/cache.h"

#define MAX_WAITING 64

typedef struct Insert
{
	Cache		*cache; /* that holds it */
	const char	*text;
	PlannedStmt *plan;
	Oid			 table;
	bool		 updates; /* on a conflict */
	bool		 partitioned;
	bool		 harmless; /* but for its partitions */
	bool		 can_be_direct;
	bool		 rows_can_wait;

	/* These are made as it runs, and serve one execution after another. */
	struct Direct		 *direct; /* while it is closed */
	MemoryContextCallback on_delete;
	TupleDesc			  columns; /* a copy, which the slots need not pin */
	TupleTableSlot		 *slots[MAX_WAITING];

	struct Execution *execution; /* insert.c's, or NULL */
} Insert;

extern bool	   table_suits_many_firings(Relation table);
extern Insert *insert_prepare(Cache *cache, Query *query, const char *text);

#endif /* ISLIST_FIRE_PLAN_H */
