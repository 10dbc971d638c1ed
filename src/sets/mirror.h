/*-------------------------------------------------------------------------
 *
 * mirror.h
 *	  Keeping a set's mirror true to its source.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SETS_MIRROR_H
#define ISLIST_SETS_MIRROR_H

#include "access/attmap.h"
#include "nodes/execnodes.h"

#include "catalog/keytext.h"
#include "sets/definition.h"

/* All that is worked out once for a set.  It holds until the schema changes. */
typedef struct MirrorPlan
{
	ParsedSet	 set;
	Rule		 pattern; /* of a mirror row */
	TupleDesc	 layout;  /* of the source */
	ColumnTexts *key;
	ColumnTexts *values; /* of those $n of the source that the condition reads */
	List		*used_columns;
	bool		 pure_priority;
} MirrorPlan;

/* One statement's writing of a mirror. */
typedef struct MirrorWriter
{
	const MirrorPlan *plan;
	ExprState		 *priority;
	ExprContext		 *econtext;
} MirrorWriter;

/* Turns the rows of one partition into the source's. */
typedef struct RowConverter
{
	AttrMap		   *map; /* NULL if they need no change */
	TupleTableSlot *result;
} RowConverter;

typedef enum Refresh
{
	REFRESH_COUNT,	   /* only count the rows that are wrong */
	REFRESH_ROWS,	   /* the source may have changed unseen */
	REFRESH_ADDRESSES, /* the same, and note where its rows have moved */
	REFRESH_DEFINITION /* the set has changed, and not the source's rows */
} Refresh;

extern MirrorPlan	  *mirror_plan(const Rule *definition);
extern MirrorWriter	   mirror_writer(const MirrorPlan *plan);
extern RowConverter	   row_converter(const MirrorPlan *plan, Relation partition);
extern TupleTableSlot *row_convert(const RowConverter *converter, TupleTableSlot *row);
extern int32		   mirror_priority(MirrorWriter *writer, TupleTableSlot *row);
extern bool			   mirror_put(MirrorWriter *writer, TupleTableSlot *row, char *key, Refresh how,
								  Snapshot snapshot, Rule *rule, RuleVersion *before);
extern void			   mirror_remove(const Rule *definition, const char *key);

#endif /* ISLIST_SETS_MIRROR_H */
