/*-------------------------------------------------------------------------
 *
 * layout.h
 *	  A table's index in shared memory.
 *
 * A store is an arena that holds:
 *
 * - an Entry for each version of an enabled rule;
 * - a Route for each combination of events and terms that rules are filed under;
 * - a KeyGroup for each route and values of its keys, with a container for its other terms;
 * - a Blob for each distinct condition, action, "per" and rest of an alarm.
 *
 * An entry has a Filing in some group's container for each combination of keys and intervals of
 * each OR-branch.
 *
 * An entry is "settled" if every snapshot that has caught up with the change log sees it.  The
 * others wait in a queue, and readers look up their rows in the catalog, until tidy.c finds
 * them visible or dead to all.
 *
 * All of a store is guarded by the lock in its StoreControl.  While it is loaded, it has none.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_LAYOUT_H
#define ISLIST_STORE_LAYOUT_H

#include "port/atomics.h"
#include "storage/lwlock.h"
#include "utils/dsa.h"

#include "catalog/events.h"
#include "catalog/objects.h"
#include "catalog/rule.h"
#include "condition/expression.h"
#include "core/box.h"
#include "core/list.h"
#include "core/plainlist.h"
#include "core/sieve.h"
#include "store/progress.h"

/* Change this with anything in this file, or in the layout of src/core. */
#define SHARED_LAYOUT_VERSION 3

/* The start of anything that is kept in a hash table. */
typedef struct Link
{
	IslRef next;
	uint32 hash;
} Link;

typedef struct LinkTable
{
	IslRef buckets;
	uint32 size;
	uint32 count;
} LinkTable;

typedef struct Blob
{
	Link   link;
	uint64 id;
	uint32 references;
	uint32 size;
	char   data[FLEXIBLE_ARRAY_MEMBER];
} Blob;

/* The data of a condition's blob.  The texts are its tree and its owner's search_path. */
typedef struct ConditionImage
{
	Oid	 owner; /* unless it is pure */
	char texts[FLEXIBLE_ARRAY_MEMBER];
} ConditionImage;

/* The data of an action's.  The texts are search_path, statement or function, and arguments. */
typedef struct ActionImage
{
	int64 set;
	Oid	  source;
	Oid	  owner;
	Oid	  function;
	int32 ntexts;
	int32 is_function;
	char  texts[FLEXIBLE_ARRAY_MEMBER];
} ActionImage;

/* The data of an alarm's two.  The texts are the tree of a list of expressions, and search_path. */
typedef struct AlarmImage
{
	Oid	 owner; /* unless they are pure */
	bool safe;	/* are they pure, and sure not to fail? */
	bool skip;	/* if they may fail, is that skipped? */
	char texts[FLEXIBLE_ARRAY_MEMBER];
} AlarmImage;

/* Unless it is a column, the texts are its tree and its owner's search_path. */
typedef struct TermImage
{
	uint32	   size; /* with padding up to the next */
	Oid		   type;
	Oid		   collation;
	uint32	   variant;		/* with "kind", these make up its TermType */
	Oid		   owner;		/* unless it is pure */
	uint32	   fingerprint; /* of its order, if that is custom */
	int16	   key_length;	/* of the data of a key, as in pg_type */
	AttrNumber column;
	bool	   old;
	bool	   safe;
	bool	   tried_before; /* is it only tried for the old row of an update? */
	uint8	   protection;
	uint8	   kind;
	char	   texts[FLEXIBLE_ARRAY_MEMBER];
} TermImage;

static inline bool
same_term(const TermImage *a, const TermImage *b)
{
	return a->size == b->size && memcmp(a, b, a->size) == 0;
}

/* The term must not be a column. */
static inline Identity
term_owner(const TermImage *term)
{
	return (Identity){term->owner, term->texts + strlen(term->texts) + 1};
}

/* If both rows of an update fall in a rule's interval, can it have entered or left? */
typedef enum Crossing
{
	CROSSES_NOT,
	CROSSES_IF_REST_CHANGED,
	CROSSES_MAYBE
} Crossing;

/* What identifies a route.  Its TermImages follow. */
typedef struct RouteImage
{
	uint32 size;
	uint8  nterms;
	uint8  nkeys;	  /* the first terms; the others are the container's */
	uint8  container; /* a ContainerType */
	uint8  ndims;	  /* of that */
	uint8  events;	  /* none in the route of branches that are never true */
	uint8  crossing;
	bool   names_old;
	int64  set; /* whose rows it holds, or zero for single rules */
} RouteImage;

#define first_term_image(route) ((const TermImage *) ((route) + 1))
#define next_term_image(term)	((const TermImage *) ((const char *) (term) + (term)->size))

/* NULL in the route of unindexed branches. */
static inline const TermImage *
last_term_image(const RouteImage *route)
{
	const TermImage *term = first_term_image(route);

	for (int i = 1; i < route->nterms; i++)
		term = next_term_image(term);
	return route->nterms > 0 ? term : NULL;
}

static inline bool
same_route(const RouteImage *a, const RouteImage *b)
{
	return a->size == b->size && memcmp(a, b, a->size) == 0;
}

/* Enough to tell quickly, as a rule, whether a snapshot sees any of some filings. */
typedef struct FilingCounts
{
	uint32		  filings;
	uint32		  settled;
	TransactionId sole_xmin; /* if one uncommitted transaction has made them all */
} FilingCounts;

typedef struct Route
{
	Link		 link;
	FilingCounts counts;
	IslRef		 first_group;
	bool		 has_stop; /* has it ever had a "stop" rule? */
	ColumnMask	 rest;	   /* the columns that its rules read outside the index */
	uint64		 least;	   /* no filing has ever held a key with a prefix outside these */
	uint64		 greatest;
	RouteImage	 image;
} Route;

typedef struct GroupKey
{
	uint64 prefix;
	uint64 size; /* of the data that follows */
} GroupKey;

#define first_group_key(group) ((GroupKey *) ((group) + 1))
#define next_group_key(key)	   ((GroupKey *) ((char *) ((key) + 1) + MAXALIGN((key)->size)))

typedef union Container
{
	IslPlainList plain;
	IslSieve	 sieve;
	IslList		 list;
	IslBoxTree	 boxes;
} Container;

typedef struct KeyGroup
{
	Link		 link;
	IslRef		 route;
	FilingCounts counts;
	IslRef		 next; /* of the same route */
	IslRef		 previous;
	Container	 container;
	uint64		 size; /* with the GroupKeys that follow */
} KeyGroup;

typedef struct Filing
{
	IslItem item; /* its tag is the entry */
	IslRef	group;
	bool	exact; /* is the condition true for every row that finds it? */
} Filing;

/* The low eight bits of an entry's flags are its events. */
#define ENTRY_ONCE		 0x0100
#define ENTRY_STOP		 0x0200
#define ENTRY_PAYLOAD	 0x0400
#define ENTRY_UNINDEXED	 0x0800 /* some branch is */
#define ENTRY_SETTLED	 0x1000
#define ENTRY_INCOMPLETE 0x2000 /* filing it failed; it is visible to none */
#define ENTRY_NO_VALUES	 0x4000 /* it has no owner to compute them */
#define ENTRY_SKIP		 0x8000 /* its errors are skipped */

#define RULE_FLAGS (EVENTS_ALL | ENTRY_ONCE | ENTRY_STOP | ENTRY_PAYLOAD | ENTRY_SKIP)

static inline uint16
rule_flags(const Rule *rule)
{
	return rule->events | (rule->once ? ENTRY_ONCE : 0) | (rule->stop ? ENTRY_STOP : 0) |
		   (rule->has_payload ? ENTRY_PAYLOAD : 0) | (rule->skip ? ENTRY_SKIP : 0);
}

/* The end of the tail of a mirror row's entry.  Its key comes just before. */
typedef struct SourceTrailer
{
	SourceAddress row;
	uint32		  key_size;
} SourceTrailer;

/* The filings are followed by a "tail": the name and the packed values. */
typedef struct Entry
{
	Link			link;
	IslRef			next_unsettled;
	IslRef			condition;
	IslRef			action;
	TransactionId	xmin;
	ItemPointerData tid;
	uint16			flags;
	uint32			nfilings;
	uint32			tail_size;
	Filing			filings[FLEXIBLE_ARRAY_MEMBER];
} Entry;

#define entry_tail(entry) ((char *) &(entry)->filings[(entry)->nfilings])

/* Returns the key of a mirror row, given where its tail ends. */
static inline const char *
tail_source_row(const char *tail_end, SourceAddress *row)
{
	SourceTrailer trailer;

	memcpy(&trailer, tail_end - sizeof(trailer), sizeof(trailer));
	*row = trailer.row;
	return tail_end - sizeof(trailer) - trailer.key_size;
}

/* These follow the tail of an alarm's entry, so that other rules need no room for them. */
typedef struct AlarmBlobs
{
	IslRef parts; /* until, held_for, cooldown and clock */
	IslRef per;
} AlarmBlobs;

/* Both are zero if the entry has no values. */
static inline AlarmBlobs
entry_alarm(const Entry *entry)
{
	AlarmBlobs blobs;

	Assert(entry->flags & EVENTS_ALARM);
	memcpy(&blobs, entry_tail(entry) + entry->tail_size, sizeof(blobs));
	return blobs;
}

static inline IslRef
filing_ref(IslRef entry, uint32 number)
{
	return entry + (offsetof(Entry, filings) + number * sizeof(Filing)) / ISL_UNIT;
}

static inline RuleVersion
entry_version(const Entry *entry)
{
	return (RuleVersion){entry->filings[0].item.id, entry->tid, entry->xmin};
}

/* The first "due" entries can be decided once every snapshot sees the barrier as over. */
typedef struct UnsettledQueue
{
	IslRef head;
	IslRef tail;
	uint32 count;
	uint32 due;
	uint64 barrier;
	uint64 newest; /* the transaction that the others are waiting for */
} UnsettledQueue;

/* Of the kinds of route that cost more than others. */
typedef struct RouteCounts
{
	int keyed;	  /* of several terms: values as keys, and a list */
	int compound; /* any other of several terms, of which there can be many more */
	int with_expressions;
	int guarded;
	int custom;
} RouteCounts;

static inline void
add_route_counts(RouteCounts *sum, RouteCounts counts, int sign)
{
	sum->keyed += sign * counts.keyed;
	sum->compound += sign * counts.compound;
	sum->with_expressions += sign * counts.with_expressions;
	sum->guarded += sign * counts.guarded;
	sum->custom += sign * counts.custom;
}

/* How often rules speak of each token; see sketch.c. */
typedef struct TokenSketch
{
	IslRef counters;
	uint32 size;
	uint64 total; /* of all counters */
	uint64 rules;
} TokenSketch;

typedef struct ColumnType
{
	Oid type; /* invalid if no rule has used the column */
	Oid collation;
} ColumnType;

static inline ColumnType
column_type(TupleDesc columns, int i)
{
	return (ColumnType){TupleDescAttr(columns, i)->atttypid,
						TupleDescAttr(columns, i)->attcollation};
}

static inline bool
column_has_type(TupleDesc columns, int i, const ColumnType *type)
{
	return i < columns->natts && column_type(columns, i).type == type->type &&
		   column_type(columns, i).collation == type->collation;
}

typedef struct Store
{
	IslArenaState arena;
	dsa_pointer	  blocks;  /* the arena's memory; private to map.c */
	Size		  charged; /* their bytes */
	uint32		  nblocks;
	uint32		  max_blocks;

	LinkTable	entries; /* by rule id */
	LinkTable	blobs;
	LinkTable	pers; /* the blobs of those, which each row must go through */
	LinkTable	routes;
	LinkTable	groups;
	uint64		entries_generation; /* changes with any container */
	uint64		routes_generation;
	RouteCounts costly_routes;
	TokenSketch sketch;
	uint32		settled_unindexed;
	bool		has_shrunk;
	int64		insertions_left; /* before the containers would be much faster for a new load */

	UnsettledQueue unsettled;
	Progress	   progress;

	/* It is of no use unless these still hold. */
	CatalogFingerprint fingerprint;
	IslRef			   columns;
	int				   ncolumns;
} Store;

/* A table's place in the registry.  Controls are reused, but never freed. */
typedef struct StoreControl
{
	dsa_pointer next;	  /* fixed */
	Oid			database; /* these two change under the registry's lock and the control's */
	Oid			table;

	LWLock		lock;
	dsa_pointer store;
	uint64		generation; /* names the store; zero if there is none */
	Size		promised;	/* memory kept for a store that was dropped to make it smaller */
	int			loader;		/* a process id */
	bool		no_worker;	/* none could be started to finish an interrupted load */

	pg_atomic_uint64 rows_tested;
	pg_atomic_uint64 candidates;
	pg_atomic_uint64 matches;
} StoreControl;

#endif /* ISLIST_STORE_LAYOUT_H */
