/*-------------------------------------------------------------------------
 *
 * inspect.h
 *	  Looking inside a store: statistics, verification, placements and lists.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SYNC_INSPECT_H
#define ISLIST_SYNC_INSPECT_H

#include "catalog/rule.h"
#include "placement/placement.h"

typedef struct IndexStatistics
{
	Oid	  table;
	int64 rules;
	int64 unindexed_rules;
	int64 rows_tested;
	int64 candidates;
	int64 matches;
	int64 memory_bytes;
} IndexStatistics;

/* Visit each list of a column, under the index's lock.  Items are named by index_item_name. */
typedef struct VisitedList
{
	const IslArena *arena;
	const IslList  *list;
	Oid				key_type;
	Oid				key_collation;
	int				events;
	int				nkeys; /* equality terms that lead to it */
	bool			old;   /* is it a list of OLD's column? */
	struct Reader  *reader;
} VisitedList;

extern List		  *index_statistics(Snapshot snapshot, bool (*include)(Oid table));
extern List		  *index_verify(Relation table, Snapshot snapshot);
extern List		  *index_explain(Relation table, Snapshot snapshot, const Rule *rule,
								 const Placer *placer);
extern void		   index_visit_lists(Oid table, Snapshot snapshot, AttrNumber column,
									 void (*visit)(const VisitedList *list, void *arg), void *arg);
extern const char *index_item_name(const VisitedList *list, IslRef item);

#endif /* ISLIST_SYNC_INSPECT_H */
