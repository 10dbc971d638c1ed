/*-------------------------------------------------------------------------
 *
 * index.h
 *	  The predicate index: finding the rules that match a row.
 *
 * Each table's enabled rules are cached in shared memory, in a store that is loaded on first
 * use and can be thrown away at any moment.  A store holds every version of a rule that some
 * snapshot has asked for, and readers test visibility, so nothing happens at commit or abort.
 * This header is all that the rest of the extension needs; layout.h describes the inside.
 *
 * The caller holds a lock on the table.  No lock of the index is held between calls.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_INDEX_H
#define ISLIST_INDEX_H

#include "executor/tuptable.h"

#include "catalog/rules.h"
#include "condition/placement.h"

#define DEFAULT_MAX_MEMORY_KB (1024 * 1024)

extern int max_memory_kb;

/* Whose rule it is and what it does.  Rules that agree on those share one. */
typedef struct RuleAction
{
	uint64	 serial; /* never used for anything else while the server runs */
	Identity owner;
	Action	 action;
	Oid		 function; /* if action.function existed when the rule was filed */
	bool	 owner_checked;
	bool	 owner_exists;
} RuleAction;

/* A rule that was found.  It lasts until the next call on its search. */
typedef struct Match
{
	RuleVersion version;
	int32		priority;
	int			event; /* what rule.event is to say */
	bool		once;
	bool		stop;
	bool		has_payload;
	const char *name;
	RuleAction *action;
} Match;

/* Which rules admit some value of a column within a range? */
typedef struct RangeQuestion
{
	AttrNumber	 column;
	KeyType		*key;
	IslInterval	 range;
	const Datum *point;	   /* if the range is a single value */
	KeyType		*byte_key; /* for a single text: its type in the order of LIKE */
} RangeQuestion;

/*
 * A search serves one statement, row after row, and ends when its memory context does.
 * After search_row or search_range, search_next gives the matches in firing order, and then
 * NULL.  It finds them as they are asked for; "expected" is how many will be, or zero.
 *
 * The operation is EVENT_INSERT, EVENT_UPDATE or EVENT_DELETE, or zero to ignore events and
 * the rules that name OLD.
 */
typedef struct Search Search;

extern Search *search_create(Oid table, MemoryContext context);
extern void	   search_row(Search *search, Snapshot snapshot, int operation, TupleTableSlot *old_row,
						  TupleTableSlot *new_row, int expected);
extern void	   search_range(Search *search, Snapshot snapshot, const RangeQuestion *question,
							int expected);
extern const Match *search_next(Search *search);

/* Leave out a "once" rule from now on.  "Uncount" says that its last match came to nothing. */
extern void search_exclude(Search *search, int64 id, bool uncount);

extern void index_rebuild(Oid table, Snapshot snapshot);

/* File a rule that the last command wrote, and fail if there is no room for it. */
extern void index_add(Relation table, const Rule *rule, bool is_new);

/* Give back the memory of a table's index or, for InvalidOid, of all in this database. */
extern void index_forget(Oid table);

/* This transaction has changed the schema so that old versions of rules mean something else. */
extern void index_note_schema_change(void);

/* inspect.c */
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

extern List *index_statistics(Snapshot snapshot, bool (*include)(Oid table));
extern List *index_verify(Relation table, Snapshot snapshot);

/* The placements of a rule's branches: those that it has, or would be given if enabled. */
extern List *index_explain(Relation table, Snapshot snapshot, const Rule *rule,
						   const Planner *planner);

/* Visit each list of a column, under the index's lock.  Items are named by index_item_name. */
typedef struct ListView
{
	const IslArena *arena;
	const IslList  *list;
	Oid				key_type;
	Oid				key_collation;
	int				events;
	int				nkeys; /* equality terms that lead to it */
	bool			old;   /* is it a list of OLD's column? */
	struct Reader  *reader;
} ListView;

extern void index_visit_lists(Oid table, Snapshot snapshot, AttrNumber column,
							  void (*visit)(const ListView *list, void *arg), void *arg);

/* NULL if the snapshot does not see the item's rule. */
extern const char *index_item_name(const ListView *list, IslRef item);

#endif /* ISLIST_INDEX_H */
