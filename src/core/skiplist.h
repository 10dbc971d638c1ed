/*-------------------------------------------------------------------------
 *
 * skiplist.h
 *	  The interval skip list of Hanson and Johnson.
 *
 * A list holds a changing collection of intervals and finds those that contain a value.  It is
 * a skip list of the intervals' endpoints, in which each interval leaves a marker on the fewest
 * edges that cover it.  A search for a value passes under one edge on each level, and the
 * markers on those edges are the answer.  node.h describes the layout and the invariants.
 *
 * Cost: a stab takes O(log n), and reading its answer O(1) an item.  Inserting or removing an
 * item takes O(log^2 n) on average, most of it for the markers that must move when an endpoint
 * comes or goes.  That average does not hold for an endpoint that falls inside very many
 * intervals with hardly any other endpoint between theirs: it costs a copy of their markers.
 * An interval that spans k endpoints has O(log k) markers of four bytes, and each distinct
 * endpoint takes 48 bytes on average, plus its key's data.
 *
 * The list takes no locks.  Functions that take a const list or arena write nothing to the
 * arena, so any number of them may run at once; the others need to be alone in it.
 *
 * Departures from the papers:
 *
 * - An endpoint is a cut just before or just after a value.  No search ends on a node, so nodes
 *   need no markers, and open and closed bounds need no cases.
 * - Marker sets are sorted in firing order, so that a caller who wants only the
 *   first few matches does not pay for the rest.
 * - Markers are placed, promoted and demoted by looking at links and at other
 *   markers, never at keys, because comparing keys can be slow and can fail.
 * - A node that no interval needs stays for a while if there is no memory to demote its
 *   markers, because removal must not fail.
 * - A node's random height is capped by the logarithm of the list's size, so that small lists
 *   stay small.
 * - A list can be built in bulk, with evenly spaced heights instead of random ones, and with
 *   neighbours side by side in memory.  A large list is then about four times as fast to search
 *   as one that has grown by insertions.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SKIPLIST_H
#define ISLIST_SKIPLIST_H

#include "core/arena.h"

#define ISL_MAX_LEVELS 32

/*
 * A value.  Keys are ordered by prefix, and on a tie by the comparator, if the
 * list has one; a list without a comparator ignores data and size.  The list
 * keeps its own copy of the data, aligned to ISL_UNIT.
 */
typedef struct IslKey
{
	uint64_t	prefix;
	const void *data;
	uint32_t	size;
} IslKey;

/* A cut between values.  The two infinite cuts ignore the key. */
typedef enum IslSide
{
	ISL_BELOW_ALL,
	ISL_BEFORE,
	ISL_AFTER,
	ISL_ABOVE_ALL
} IslSide;

typedef struct IslBound
{
	IslKey	key;
	IslSide side;
} IslBound;

/* The values between two cuts; lower must sort strictly before upper. */
typedef struct IslInterval
{
	IslBound lower;
	IslBound upper;
} IslInterval;

/* What an operation needs to know of its surroundings. */
typedef struct IslEnv
{
	IslArena *arena;

	/* Orders the data of keys with equal prefixes.  May be NULL, may longjmp. */
	int (*compare)(const void *a, const void *b, void *arg);
	void *compare_arg;

	/* May be NULL.  A comparator that has had to guess sets this, to call off an insertion. */
	const bool *unsure;
} IslEnv;

/*
 * An interval's membership of one list.  The caller embeds it, aligned to
 * ISL_UNIT, in an allocation of its own in the arena, and sets id and priority
 * beforehand; they must not change while it is in the list.  Firing order is
 * priority descending, then id ascending, then the item's reference.
 */
typedef struct IslItem
{
	int64_t	 id;
	int32_t	 priority;
	uint32_t tag;	/* the caller's; the list never looks at it */
	IslRef	 lower; /* the list's */
	IslRef	 upper;
} IslItem;

/* A list, embedded by the caller in the arena.  All zeroes is an empty list. */
typedef struct IslList
{
	IslRef	 head;
	uint32_t nitems;
	IslRef	 idle; /* chain of nodes that wait to be unlinked */
	uint32_t random_state;
} IslList;

/* A marker set: a non-empty set of items, valid until the list next changes. */
typedef uint64_t IslSet;

/* The sets met by one search.  No item is in two of them. */
typedef struct IslStab
{
	int	   nsets;
	IslSet sets[ISL_MAX_LEVELS + 1];
} IslStab;

/* Negative, zero or positive as a sorts before, with or after b. */
extern int isl_compare_bounds(const IslEnv *env, const IslBound *a, const IslBound *b);

/*
 * Add an item.  If memory runs out or the comparator is unsure (false), or a callback leaves by
 * longjmp, the list is valid and holds the items that it held before.  A comparator that
 * contradicts itself gets wrong answers, but does no damage.
 */
extern bool isl_insert(const IslEnv *env, IslList *list, IslRef item, const IslInterval *interval);

/*
 * Remove an item.  Never fails, never calls the comparator and never extends
 * the arena.  A list whose last item is removed holds no memory.
 */
extern void isl_remove(IslArena *arena, IslList *list, IslRef item);

/*
 * An item and its interval, in little space, since a build is mostly the filling of fresh memory.
 */
typedef struct IslBuildItem
{
	uint64_t	  prefixes[2]; /* of the lower and the upper bound */
	const IslKey *keys;		   /* both in full; needed only if the list has a comparator */
	IslRef		  item;
	uint8_t		  sides[2];
} IslBuildItem;

static inline IslBuildItem
isl_build_item(IslRef item, const IslInterval *interval, const IslKey *keys)
{
	IslBuildItem result = {{interval->lower.key.prefix, interval->upper.key.prefix},
						   keys,
						   item,
						   {(uint8_t) interval->lower.side, (uint8_t) interval->upper.side}};

	return result;
}

typedef struct IslBuildHooks
{
	void *(*allocate)(size_t bytes); /* scratch memory; may return NULL or longjmp */
	void (*release)(void *memory);
	void (*poll)(void); /* called every millisecond or so; may be NULL, may longjmp */
} IslBuildHooks;

/*
 * Fill an empty list at once, with evenly spaced heights.  On failure (false, or longjmp) the list
 * is still empty, but the arena may not get its space back.
 */
extern bool isl_build(const IslEnv *env, IslList *list, const IslBuildItem *items, size_t nitems,
					  const IslBuildHooks *hooks);

/* Find the items that contain a value, in O(log n). */
extern void isl_stab(const IslEnv *env, const IslList *list, const IslKey *key, IslStab *result);

/*
 * Take out of two stabs of one list the sets of the edges that both met.  Their
 * items contain both values.
 */
extern void isl_drop_shared_sets(IslStab *a, IslStab *b);

/*
 * Visit sets that together hold exactly the items that overlap a range, some of
 * them more than once.  A NULL range is everything, and needs no comparator.
 * Stops, and returns false, when the visitor does.
 */
typedef bool (*IslSetVisitor)(IslSet set, void *arg);

extern bool isl_overlap(const IslEnv *env, const IslList *list, const IslInterval *range,
						IslSetVisitor visit, void *arg);

/*
 * A position in a set.  isl_cursor_open starts at the first item, or, if
 * "after" is given, at the first whose priority and id put it later than that;
 * it returns false if there is none, as isl_cursor_advance does.
 */
typedef struct IslCursor
{
	IslRef						item;	  /* the current item; the other fields are private */
	int32_t						priority; /* the current item's, during a merge */
	int64_t						id;
	const IslRef			   *next; /* the rest of the current chunk */
	const IslRef			   *end;
	const struct IslChunkEntry *next_chunk; /* the chunks after it */
	const struct IslChunkEntry *end_chunk;
} IslCursor;

extern bool isl_cursor_open(const IslArena *arena, IslCursor *cursor, IslSet set,
							const IslItem *after);

/* Skip the items from cursor->next to cursor->end, and move to the one after them. */
extern bool isl_cursor_next_chunk(const IslArena *arena, IslCursor *cursor);

static inline bool
isl_cursor_advance(const IslArena *arena, IslCursor *cursor)
{
	if (cursor->next == cursor->end)
		return isl_cursor_next_chunk(arena, cursor);
	cursor->item = *cursor->next++;
	return true;
}

/*
 * A lazy merge, in firing order, of open cursors over any lists of one arena.
 * The merge owns the array until it ends.  isl_merge_next returns zero at the
 * end, and returns an item once for each set that holds it.  Beginning takes
 * O(ncursors), and each item after the first O(log ncursors).
 */
typedef struct IslMerge
{
	IslCursor *cursors;
	size_t	   ncursors;
	bool	   started; /* has the first cursor's item been returned? */
} IslMerge;

extern void	  isl_merge_begin(const IslArena *arena, IslMerge *merge, IslCursor *cursors,
							  size_t ncursors);
extern IslRef isl_merge_next(const IslArena *arena, IslMerge *merge);

/* The interval of an item in the list.  Key data points into the arena. */
extern void isl_item_interval(const IslArena *arena, const IslList *list, IslRef item,
							  IslInterval *interval);

/*
 * Visit the nodes in order, starting with the head (ISL_BELOW_ALL).  sets[i]
 * marks the edge that leaves the node at level i, and is zero for an edge
 * without markers.
 */
typedef void (*IslNodeVisitor)(const IslBound *bound, int height, const IslSet *sets, void *arg);

extern void isl_walk(const IslArena *arena, const IslList *list, IslNodeVisitor visit, void *arg);

/* Check every invariant.  Returns NULL, or a static description of the first fault. */
extern const char *isl_check(const IslEnv *env, const IslList *list);

#endif /* ISLIST_SKIPLIST_H */
