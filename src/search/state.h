/*-------------------------------------------------------------------------
 *
 * state.h
 *	  The inside of a search.
 *
 * Under the lock, a search puts a cursor on each set of filings that the row meets, merges them,
 * and copies out a batch of candidates.  It tests those without the lock.  If more are wanted
 * it starts again, after the last one.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_STATE_H
#define ISLIST_SEARCH_STATE_H

#include "nodes/execnodes.h"

#include "placement/placement.h"
#include "search/question.h"
#include "search/witness.h"
#include "store/memo.h"
#include "sync/reader.h"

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
	int		   number; /* among the cache's */
	char	  *tree;
	Identity   owner; /* no role if it is pure */
	Expr	  *expr;  /* read on first use */
	ExprState *state; /* if it is pure; others are compiled for each search */
} LocalCode;

typedef struct LocalTerm
{
	const TermImage *image;
	LocalCode		 code;
	TermType		*type; /* found on first use */
} LocalTerm;

typedef struct LocalRoute
{
	IslRef	   ref;
	RouteImage head;
	bool	   may_fail; /* has it a term that is not safe? */
	LocalTerm *terms[MAX_ROUTE_TERMS];
} LocalRoute;

typedef struct LocalCondition
{
	LocalCode code;
	bool	  prepared;
	bool	  may_fail;
	List	 *value_types;
	List	 *simple_tests; /* if the condition is nothing more */
	Clause	 *clauses;		/* for ranges; made on first use */
} LocalCondition;

/* A backend's copies of a store's routes, and of the blobs that it has met. */
typedef struct SearchCache
{
	Cache			   cache;
	KeyPool			   keys;
	int				   ncodes;
	List			  *terms;
	uint64			   routes_generation;
	int				   nroutes;
	LocalRoute		  *routes;
	struct blobs_hash *blobs;
} SearchCache;

typedef struct TermValue
{
	uint64	row; /* that it was computed for */
	RowKeys keys;
} TermValue;

/* A search's part of a LocalCode. */
typedef struct CodeState
{
	TermValue  values[SIDES];
	ExprState *state;
	bool	   warned;
} CodeState;

/* Whether the snapshot sees a rule of some route. */
typedef struct RouteWitness
{
	bool	 known;
	Witness *rule; /* NULL if it sees none */
} RouteWitness;

typedef struct Candidate
{
	Match			match;
	uint16			flags;
	bool			exact;
	bool			included; /* is it a match even if its condition is not true? */
	int				tail;	  /* where the entry's tail is in the search's buffer */
	int				tail_end;
	LocalCondition *condition;
	ParamListInfo	values; /* unpacked on first use, if the batch is repeated */
} Candidate;

#define MAX_REPEATED_SETS 4

/* What the batch was made from, if it has all the candidates of a row. */
typedef struct Repeat
{
	bool		  possible;
	bool		  in_use; /* is the current row not the first to get it? */
	uint64		  store_generation;
	uint64		  entries_generation;
	int			  nbatch;
	size_t		  nsets;
	IslSet		  sets[MAX_REPEATED_SETS];
	MemoryContext values; /* of the candidates */
} Repeat;

struct Search
{
	Reader		  reader;
	Oid			  table;
	MemoryContext context;
	MemoryContext row_context;

	/* These start afresh when they have grown too large. */
	MemoryContext scope;
	SearchCache	 *local;
	bool		  has_grown;
	CodeState	 *codes;
	int			  ncodes;
	ExprContext	 *econtext;
	uint64		  routes_generation; /* that the witnesses go by */
	int			  nwitnesses;
	RouteWitness *witnesses; /* for each route */

	int idle_operations; /* to which no route applies, under this snapshot */

	/* The question. */
	uint64				 row;
	int					 operation;
	int64				 set; /* that a question without an operation is about, or zero */
	TupleTableSlot		*rows[SIDES];
	TupleTableSlot		*old_row;
	const RangeQuestion *range;
	ComparisonMemo		 memo;

	/* The answer so far. */
	IslCursor		*cursors;
	size_t			 ncursors;
	size_t			 max_cursors;
	size_t			 nsets;					  /* of the cursors, those that are on sets, */
	IslSet			 sets[MAX_REPEATED_SETS]; /* and the first of those sets */
	Repeat			 repeat;
	Candidate		*batch;
	int				 max_batch;
	int				 nbatch;
	int				 position;
	const Candidate *in_test;  /* while its condition runs */
	int64			 term_for; /* the rule or set for which a term is being computed */
	StringInfoData	 tails;
	int				 limit;	   /* of the next batch */
	int				 stops;	   /* "stop" rules that it may hold */
	bool			 doubtful; /* are some keys unknown, so that a filing proves nothing? */
	bool			 exhausted;
	const IslItem	*reach; /* if some cursors end early, the last filing up to which none does */
	bool			 resumed;
	IslItem			 last;

	/* For lookahead.c. */
	uint32 store_entries; /* at the last probe */
	int	   rows_ahead;	  /* for which the cache has been warmed */

	/* Of alarms.c. */
	bool  knows_pers; /* for this snapshot */
	List *pers;
	List *included; /* for this row */

	/* Private to cursors.c, but for the count of rules that were looked at in vain. */
	int64  wasted;
	HTAB  *excluded;
	HTAB  *passed;
	uint64 passed_store;
	uint64 passed_entries;

	int64 rows_tested;
	int64 candidates;
	int64 matches;
	List *warned_of; /* the names of rules without an owner */
};

static inline void *
search_grow_array(Search *search, void *array, Size bytes)
{
	return array ? repalloc_huge(array, bytes) : MemoryContextAlloc(search->context, bytes);
}

static inline bool
item_fires_before(const IslItem *a, const IslItem *b)
{
	return isl_fires_before(a->priority, a->id, b->priority, b->id);
}

#endif /* ISLIST_SEARCH_STATE_H */
