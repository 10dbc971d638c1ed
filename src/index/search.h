/*-------------------------------------------------------------------------
 *
 * search.h
 *	  The inside of a search.
 *
 * Under the lock, a search puts a cursor on each marker set that the row meets, merges them,
 * and copies out a batch of candidates.  It tests those without the lock.  If more are wanted
 * it starts again, after the last one.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_H
#define ISLIST_SEARCH_H

#include "index/store.h"

/* The row that the condition's bare columns stand for. */
typedef enum Side
{
	SIDE_CURRENT, /* the new row, or the old one of a delete */
	SIDE_BEFORE,  /* the old row of an update */
	SIDES
} Side;

/* An expression from shared memory, as this backend runs it. */
typedef struct LocalCode
{
	int		   number; /* among the matcher's */
	char	  *tree;
	Identity   owner; /* no role if it is pure */
	Expr	  *expr;  /* read on first use */
	ExprState *state; /* if it is pure; others are compiled for each search */
} LocalCode;

typedef struct LocalTerm
{
	const TermImage *image;
	LocalCode		 code;
	KeyType			*key; /* found on first use */
} LocalTerm;

typedef struct LocalPath
{
	IslRef	   ref;
	PathImage  head;
	LocalTerm *terms[MAX_PATH_TERMS];
} LocalPath;

typedef struct LocalCondition
{
	LocalCode code;
	bool	  prepared;
	List	 *value_types;
	List	 *simple_tests; /* if the condition is nothing more */
	Clause	 *clauses;		/* for ranges; made on first use */
} LocalCondition;

/* A backend's copies of a store's paths, and of the blobs that it has met. */
typedef struct Matcher
{
	Cache			   cache;
	KeyPool			   keys;
	int				   ncodes;
	List			  *terms;
	uint64			   paths_version;
	int				   npaths;
	LocalPath		  *paths;
	struct blobs_hash *blobs;
} Matcher;

typedef struct TermValue
{
	uint64 row; /* that it was computed for */
	bool   isnull;
	bool   failed; /* its trial, or to find a place in its order */
	IslKey key;
} TermValue;

/* A search's part of a LocalCode. */
typedef struct CodeState
{
	TermValue  values[SIDES];
	ExprState *state;
	bool	   warned;
} CodeState;

typedef struct Candidate
{
	Match			match;
	uint16			flags;
	bool			exact;
	int				tail; /* where the entry's tail is in the search's buffer */
	LocalCondition *condition;
} Candidate;

struct Search
{
	Reader		  reader;
	Oid			  table;
	MemoryContext context;
	MemoryContext row_context;

	/* These start afresh when they have grown too large. */
	MemoryContext scope;
	Matcher		 *matcher;
	bool		  has_grown;
	CodeState	 *codes;
	int			  ncodes;
	ExprContext	 *econtext;
	uint64		  paths_version; /* that path_seen goes by */
	int8		 *path_seen;	 /* does the snapshot see a rule in it: 1, -1, or not yet known */

	/* The question. */
	uint64				 row;
	int					 operation;
	TupleTableSlot		*rows[SIDES];
	TupleTableSlot		*old_row;
	const RangeQuestion *range;
	Verdicts			 verdicts;

	/* The answer so far. */
	IslCursor	  *cursors;
	size_t		   ncursors;
	size_t		   max_cursors;
	Candidate	  *batch;
	int			   max_batch;
	int			   nbatch;
	int			   position;
	StringInfoData tails;
	int			   limit;	 /* of the next batch */
	int			   stops;	 /* "stop" rules that it may hold */
	bool		   doubtful; /* has a trial failed, so that a filing proves nothing? */
	bool		   exhausted;
	bool		   resumed;
	IslItem		   last;

	/* Private to passed.c, but for the count of rules that were looked at in vain. */
	int64  wasted;
	HTAB  *excluded;
	HTAB  *passed;
	uint64 passed_generation;
	uint64 passed_version;

	int64 rows_tested;
	int64 candidates;
	int64 matches;
	List *warned_of; /* the names of rules without an owner */
};

/* search.c */
extern bool search_add_set(IslSet set, void *arg);

/* passed.c */
extern bool search_can_use(Search *search, const Entry *entry);
extern bool search_open_cursor(Search *search, IslCursor *cursor, IslSet set);

/* probe.c and range.c: lock the reader, and add the sets that may hold a match. */
extern void probe_row(Search *search);
extern void probe_range(Search *search);
extern bool range_admits(Search *search, const Candidate *candidate);

/* matcher.c */
extern void			   matcher_attach(Search *search);
extern void			   matcher_copy_paths(Search *search);
extern LocalCondition *matcher_condition(Search *search, const Blob *blob);
extern RuleAction	  *matcher_action(Search *search, const Blob *blob);

/* evaluate.c */
extern CodeState	*code_state(Search *search, const LocalCode *code);
extern void			 evaluate_term(Search *search, LocalTerm *term, Side side);
extern ParamListInfo candidate_values(Search *search, const Candidate *candidate);
extern bool evaluate_condition(Search *search, LocalCondition *condition, ParamListInfo values,
							   Side side);
extern ExprContext *search_econtext(Search *search);

#endif /* ISLIST_SEARCH_H */
