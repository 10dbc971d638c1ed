/*-------------------------------------------------------------------------
 *
 * boxsearch.c
 *	  Finding the items of a box tree that meet a box.
 *
 * A search goes depth first into the children whose least coordinates are within its limits.  They
 * are in the order of their first items, so once the result is full, the first child that starts
 * too late ends the work in its node.
 *
 *-------------------------------------------------------------------------
 */
#include "core/boxcode.h"
#include "core/boxmatch.h"
#include "core/boxsearch.h"
#include "core/prefetch.h"
#include "core/sort.h"

/* How many children are fetched before the search gets to them. */
#define LOOKAHEAD 4

/* How many nodes isl_box_prefetch visits at most. */
#define MAX_VISITS (16 * ISL_MAX_PREFETCHES)

typedef struct Search
{
	const IslArena	  *arena;
	const IslBoxQuery *query;
	int64_t			   limits[ISL_MAX_COORDS];
	int64_t			   except[ISL_MAX_COORDS];
	bool			   has_except;
	size_t			   node_bytes; /* the part of a node that every search reads */

	IslRef *result; /* once it is full, a heap with the latest item on top */
	size_t	count;
	size_t	limit;
	IslRank latest; /* that item's */
} Search;

/* Put an item into a heap, at or below a vacant position. */
static void
sift_down(const IslArena *arena, IslRef *heap, size_t count, size_t position, IslRef item)
{
	IslRank rank = isl_rank(arena, item);
	size_t	child;

	while ((child = 2 * position + 1) < count)
	{
		if (child + 1 < count)
			child +=
				isl_rank_precedes(isl_rank(arena, heap[child]), isl_rank(arena, heap[child + 1]));
		if (!isl_rank_precedes(rank, isl_rank(arena, heap[child])))
			break;
		heap[position] = heap[child];
		position = child;
	}
	heap[position] = item;
}

/* Take an item that meets the box, and that comes before the latest if the result is full. */
static inline void
offer(Search *search, IslRef ref)
{
	const IslBoxQuery *query = search->query;
	const IslItem	  *item = isl_deref(search->arena, ref);

	if (query->after != NULL &&
		!isl_fires_before(query->after->priority, query->after->id, item->priority, item->id))
		return;
	if (query->accept != NULL && !query->accept(ref, query->arg))
		return;

	if (search->count == search->limit)
		sift_down(search->arena, search->result, search->count, 0, ref);
	else
	{
		search->result[search->count++] = ref;
		if (search->count < search->limit)
			return;
		for (size_t i = search->count / 2; i > 0; i--)
			sift_down(search->arena, search->result, search->count, i - 1, search->result[i - 1]);
	}
	search->latest = isl_rank(search->arena, search->result[0]);
}

/* Fetch the first of some entries of a node, and return the others. */
static ISL_ALWAYS_INLINE uint32_t
prefetch_entry(const Search *search, const IslBoxNode *node, uint32_t entries)
{
	if (entries != 0)
		isl_prefetch_range(isl_deref(search->arena, node->refs[__builtin_ctz(entries)]),
						   node->height > 0 ? search->node_bytes : 1);
	return entries & (entries - 1);
}

/* The recursion is as deep as the tree is high. */
static void
search_node(Search *search, const IslBoxNode *node)
{
	uint32_t matches = isl_box_match(node, isl_box_least(node, 0), search->limits);
	uint32_t unfetched;

	if (search->has_except && matches != 0)
		matches &= ~isl_box_match(node, isl_box_greatest(node, 0), search->except);
	unfetched = matches;
	for (int i = 1; i < LOOKAHEAD && unfetched != 0; i++)
		unfetched = prefetch_entry(search, node, unfetched);

	for (; matches != 0; matches &= matches - 1)
	{
		int index = __builtin_ctz(matches);

		if (search->count == search->limit &&
			!isl_rank_precedes(isl_box_first(search->arena, node, index), search->latest))
			break;
		unfetched = prefetch_entry(search, node, unfetched);
		if (node->height > 0)
			search_node(search, isl_box_node(search->arena, node->refs[index]));
		else
			offer(search, node->refs[index]);
	}
}

/* Set the limits within which an item that meets the box is left out.  False if none can be. */
static bool
prepare_except(const IslSpace *space, const IslBoxTree *tree, Search *search)
{
	for (int dim = 0; dim < space->ndims; dim++)
	{
		if (space->orders[dim].compare != NULL)
			return false;
	}
	isl_box_encode_query(space, tree, search->query->except, search->except);

	/* Where the box's own limit is the stricter, this one would only keep subtrees in play. */
	for (int coord = 0; coord < 2 * space->ndims; coord++)
	{
		if (search->except[coord] >= search->limits[coord])
			search->except[coord] = INT64_MAX;
	}
	return true;
}

static size_t
bytes_always_read(const IslSpace *space)
{
	return isl_box_offset(ISL_BOX_FANOUT, 2 * space->ndims) + ISL_CACHE_LINE - ISL_UNIT;
}

size_t
isl_box_search(const IslSpace *space, const IslBoxTree *tree, const IslBoxQuery *query,
			   IslRef *result, size_t limit)
{
	Search search;

	if (tree->root == 0 || limit == 0)
		return 0;
	search.arena = space->arena;
	search.query = query;
	search.node_bytes = bytes_always_read(space);
	search.result = result;
	search.count = 0;
	search.limit = limit;
	isl_box_encode_query(space, tree, query->box, search.limits);
	search.has_except = query->except != NULL && prepare_except(space, tree, &search);

	search_node(&search, isl_box_node(space->arena, tree->root));
	isl_sort_in_place(space->arena, result, search.count);
	return search.count;
}

/* This goes breadth first through all the trees at once, so that its cache misses overlap. */
void
isl_box_prefetch(const IslSpace *space, const IslBoxTree *const *trees,
				 const IslInterval *const *boxes, int count)
{
	int64_t limits[ISL_MAX_PREFETCHES][ISL_MAX_COORDS];
	struct
	{
		const IslBoxNode *node;
		const int64_t	 *limits;
	} queue[MAX_VISITS];
	int queued = 0;

	for (int i = 0; i < count; i++)
	{
		if (trees[i]->root == 0)
			continue;
		isl_box_encode_query(space, trees[i], boxes[i], limits[i]);
		queue[queued].node = isl_box_node(space->arena, trees[i]->root);
		queue[queued].limits = limits[i];
		__builtin_prefetch(queue[queued++].node);
	}
	for (int next = 0; next < queued; next++)
	{
		const IslBoxNode *node = queue[next].node;
		uint32_t		  matches = isl_box_match(node, isl_box_least(node, 0), queue[next].limits);

		for (int n = 0; matches != 0 && n < LOOKAHEAD; matches &= matches - 1, n++)
		{
			IslRef ref = node->refs[__builtin_ctz(matches)];

			if (node->height == 0)
				isl_prefetch_item(space->arena, ref);
			else if (queued < MAX_VISITS)
			{
				queue[queued].node = isl_box_node(space->arena, ref);
				queue[queued].limits = queue[next].limits;
				isl_prefetch_range(queue[queued++].node, bytes_always_read(space));
			}
		}
	}
}
