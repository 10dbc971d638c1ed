/*-------------------------------------------------------------------------
 *
 * parts.h
 *	  Computing the parts of an alarm other than its condition.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ALARMS_PARTS_H
#define ISLIST_ALARMS_PARTS_H

#include "nodes/execnodes.h"

#include "alarms/series.h"
#include "search/question.h"

/* An AlarmCode as this backend runs it. */
typedef struct CompiledParts
{
	uint64		  id;
	List		 *exprs;
	List		 *value_types;
	Identity	  owner; /* no role if they are pure */
	bool		  skip;
	ExprState	**states;
	SeriesType	 *series_type; /* for those of a "per"; made on first use */
	MemoryContext context;
} CompiledParts;

/* One statement's means of running them.  It ends when its memory context does. */
typedef struct PartsRunner PartsRunner;

extern PartsRunner	 *parts_runner_create(Oid table, MemoryContext context);
extern bool			  parts_runner_trim(PartsRunner *runner);
extern CompiledParts *parts_compile(PartsRunner *runner, const AlarmCode *code);
extern NullableDatum  parts_compute(PartsRunner *runner, CompiledParts *parts, int number,
									TupleTableSlot *row, ParamListInfo values);
extern Series parts_compute_series(PartsRunner *runner, CompiledParts *per, TupleTableSlot *row);

#endif /* ISLIST_ALARMS_PARTS_H */
