/*-------------------------------------------------------------------------
 *
 * build.c
 *	  Building a whole list at once.
 *
 * The distinct finite bounds are sorted and numbered from 1; the head is number 0. Node k gets
 * a height of one more than the number of trailing zero bits in k, so its edge on level i leads
 * to node k + 2^i, and the edges that an item marks follow from the numbers of its two nodes by
 * arithmetic.  That lets us count each edge's markers first, allocate every set at its final
 * size, and then fill the sets by going through the items in firing order.
 *
 * Scratch memory peaks at about 80 bytes an item.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/build.h"
#include "core/markers.h"
#include "core/node.h"
#include "core/search.h"
#include "core/sort.h"

/* Keeps edge numbers within 32 bits.  An arena could not hold the nodes of more. */
#define MAX_ITEMS ((size_t) 1 << 29)

/* How many items ahead to prefetch when going through them in order. */
#define LOOKAHEAD 16

/* The detail of a sorted endpoint is its side, plus this for each item that has it. */
#define ONE_OWNER 4

/* Item i has the endpoints 2i, its lower, and 2i + 1. */
typedef struct Builder
{
	const IslEnv		*env;
	const IslBuildItem	*items;
	uint32_t			 nitems;
	const IslBuildHooks *hooks;
	IslPoller			 poller;

	uint32_t nnodes; /* without the head */
	int		 top;	 /* the head's top level; the end of the list has the number 2^top */

	/* Scratch arrays, NULL while not in use. */
	IslSortEntry *sorted;  /* nodes by number - 1; later, items in firing order */
	uint32_t	 *numbers; /* by endpoint, the number of its node */
	IslRef		 *nodes;   /* by number */
	uint32_t	 *sets; /* room to sort in; then by edge_index, how many markers; then their set */
} Builder;

static void *
allocate(const Builder *builder, size_t count, size_t size)
{
	return count <= SIZE_MAX / size ? builder->hooks->allocate(count * size) : NULL;
}

static void
release(const Builder *builder, void *memory)
{
	if (memory != NULL)
		builder->hooks->release(memory);
}

/* The bound of a sorted endpoint.  Without a comparator, the entry has all of it. */
static inline IslBound
entry_bound(const Builder *builder, const IslSortEntry *entry)
{
	IslBound bound = {{entry->key, NULL, 0}, (IslSide) (entry->detail % ONE_OWNER)};

	if (builder->env->compare != NULL)
		bound.key = builder->items[entry->index / 2].keys[entry->index % 2];
	return bound;
}

static int
compare_endpoints(const IslSortEntry *a, const IslSortEntry *b, const void *arg)
{
	const Builder *builder = arg;
	IslBound	   first = entry_bound(builder, a);
	IslBound	   second = entry_bound(builder, b);

	return isl_compare_bounds(builder->env, &first, &second);
}

/* Fill in "sorted" and "numbers".  Both infinite bounds get the number zero. */
static void
number_nodes(Builder *builder)
{
	IslSorter	  sorter = {compare_endpoints, builder, &builder->poller};
	IslSortEntry *sorted = builder->sorted;
	uint32_t	  count = 0;
	uint32_t	  nnodes = 0;

	for (uint32_t endpoint = 0; endpoint < 2 * builder->nitems; endpoint++)
	{
		const IslBuildItem *item = &builder->items[endpoint / 2];
		uint32_t			side = item->sides[endpoint % 2];

		builder->numbers[endpoint] = 0;
		if (side == ISL_BEFORE || side == ISL_AFTER)
			sorted[count++] = (IslSortEntry){item->prefixes[endpoint % 2], endpoint, side};
		isl_poll(&builder->poller);
	}
	if (count > 1)
		isl_sort(&sorter, sorted, (IslSortEntry *) builder->sets, count);

	for (uint32_t i = 0; i < count; i++)
	{
		IslSortEntry entry = sorted[i];

		if (nnodes == 0 || entry.key != sorted[nnodes - 1].key ||
			compare_endpoints(&sorted[nnodes - 1], &entry, builder) != 0)
			sorted[nnodes++] = entry;
		sorted[nnodes - 1].detail += ONE_OWNER;
		if (i + LOOKAHEAD < count)
			__builtin_prefetch(&builder->numbers[sorted[i + LOOKAHEAD].index]);
		builder->numbers[entry.index] = nnodes;
		isl_poll(&builder->poller);
	}
	builder->nnodes = nnodes;
	builder->top = nnodes > 0 ? 32 - __builtin_clz(nnodes) : 0;
}

/* Only a comparator that contradicts itself can have sorted an interval's ends the wrong way. */
static void
order_ends(Builder *builder)
{
	for (uint32_t *ends = builder->numbers; ends < builder->numbers + (size_t) 2 * builder->nitems;
		 ends += 2)
	{
		uint32_t lower = ends[0];

		if (ends[1] != 0 && ends[1] < lower)
		{
			ends[0] = ends[1];
			ends[1] = lower;
		}
	}
}

static inline int
node_height(const Builder *builder, uint32_t number)
{
	return 1 + (number > 0 ? __builtin_ctz(number) : builder->top);
}

/* Numbers each edge by its middle, which keeps an item's edges close together. */
static inline uint32_t
edge_index(uint32_t number, int level)
{
	return 2 * number + ((uint32_t) 1 << level);
}

/* List the edges that an item marks, as isl_stairs_next would find them. */
static inline int
marked_edges(const Builder *builder, uint32_t item, uint32_t *edges)
{
	uint32_t left = builder->numbers[(size_t) 2 * item];
	uint32_t right = builder->numbers[(size_t) 2 * item + 1];
	int		 count = 0;

	if (right == 0)
		right = (uint32_t) 1 << builder->top;

	/* The bits are as good as random, so count instead of branching on them. */
	for (int level = 0; left < right && left <= builder->nnodes; level++)
	{
		uint32_t step = (uint32_t) 1 << level;

		edges[count] = edge_index(left, level);
		count += (left & step) != 0;
		left += left & step;

		edges[count] = edge_index(right & ~step, level);
		count += (right & step) != 0;
		right &= ~step;
	}
	return count;
}

/* There are at most four edge numbers for each node, and one more. */
static void
count_markers(Builder *builder)
{
	size_t nedges = (size_t) edge_index(builder->nnodes, builder->top) + 1;

	memset(builder->sets, 0, nedges * sizeof(uint32_t));

	for (uint32_t item = 0; item < builder->nitems; item++)
	{
		uint32_t edges[ISL_MAX_MARKERS];
		int		 count = marked_edges(builder, item, edges);

		if (item + LOOKAHEAD < builder->nitems)
			__builtin_prefetch(
				&builder->sets[edge_index(builder->numbers[(size_t) 2 * (item + LOOKAHEAD)], 0)]);
		for (int i = 0; i < count; i++)
			builder->sets[edges[i]]++;
		isl_poll(&builder->poller);
	}
}

/* Allocate the node of a number, without its links. */
static bool
make_node(Builder *builder, uint32_t number)
{
	IslBound bound = {.side = ISL_BELOW_ALL};
	int		 height = node_height(builder, number);
	IslRef	 ref;

	if (number > 0)
		bound = entry_bound(builder, &builder->sorted[number - 1]);
	ref = isl_alloc(builder->env->arena, isl_node_bytes(builder->env, &bound, height));
	if (ref == 0)
		return false;
	isl_node_init(builder->env, ref, &bound, height);
	builder->nodes[number] = ref;
	isl_poll(&builder->poller);
	return true;
}

/* Replace the counts of a node's edges, on some levels, with sets that have room for them. */
static bool
reserve_sets(Builder *builder, uint32_t number, int lowest, int limit)
{
	IslArena *arena = builder->env->arena;
	int		  height = node_height(builder, number);

	for (int level = (height < limit ? height : limit) - 1; level >= lowest; level--)
	{
		uint32_t *set = &builder->sets[edge_index(number, level)];
		uint32_t  count = *set;

		while (count > 0 && (*set = isl_set_reserve(arena, count)) == 0)
		{
			if (!isl_arena_grow(arena, ISL_MIN_BLOCK / 2))
				return false;
		}
	}
	return true;
}

/*
 * Allocate the nodes and sets of the levels from "lowest" to below "limit".  In
 * the lowest tier, sets are small and go next to their nodes; above, they would
 * push the nodes apart.
 */
static bool
make_tier(Builder *builder, int lowest, int limit)
{
	const uint32_t stride = (uint32_t) 1 << lowest;

	for (uint32_t number = 0; number <= builder->nnodes; number += stride)
	{
		int height = node_height(builder, number);

		if (height > lowest && height <= limit && !make_node(builder, number))
			return false;
		if (lowest == 0 && !reserve_sets(builder, number, lowest, limit))
			return false;
	}
	for (uint32_t number = 0; lowest > 0 && number <= builder->nnodes; number += stride)
	{
		if (!reserve_sets(builder, number, lowest, limit))
			return false;
	}
	return true;
}

/* Allocate all nodes and sets, a tier at a time (node.h). */
static bool
make_nodes(Builder *builder)
{
	builder->nodes = allocate(builder, (size_t) builder->nnodes + 1, sizeof(IslRef));
	return builder->nodes != NULL && make_tier(builder, ISL_UPPER_TIER, ISL_MAX_LEVELS) &&
		   make_tier(builder, ISL_MIDDLE_TIER, ISL_UPPER_TIER) &&
		   make_tier(builder, 0, ISL_MIDDLE_TIER);
}

/* Set the links and owners; the sets may still move, so they are attached later. */
static void
link_nodes(Builder *builder)
{
	for (uint32_t number = 0; number <= builder->nnodes; number++)
	{
		IslNode *node = isl_node(builder->env->arena, builder->nodes[number]);
		uint32_t back = number & (number - 1);

		node->owners = number > 0 ? builder->sorted[number - 1].detail / ONE_OWNER : 0;
		node->back = back > 0 ? builder->nodes[back] : 0;
		for (int level = 0; level < node->height; level++)
		{
			uint32_t next = number + ((uint32_t) 1 << level);

			if (next > builder->nnodes)
				break;
			node->edges[level].next = builder->nodes[next];
			node->edges[level].prefix = builder->sorted[next - 1].key;
		}
		isl_poll(&builder->poller);
	}
}

/* Refill "sorted" with the items in firing order. */
static void
order_items(Builder *builder)
{
	for (uint32_t i = 0; i < builder->nitems; i++)
		builder->sorted[i] = (IslSortEntry){.index = i, .detail = builder->items[i].item};
	isl_sort_items(builder->env->arena, &builder->poller, builder->sorted,
				   &builder->sorted[builder->nitems], builder->nitems);
}

static inline IslRef
endpoint_node(const Builder *builder, uint32_t endpoint)
{
	uint32_t number = builder->numbers[endpoint];

	return number > 0 ? builder->nodes[number] : 0;
}

/* Fetch what placing an item needs, in three steps that each need the one before. */
static ISL_ALWAYS_INLINE void
prefetch_placements(const Builder *builder, uint32_t position)
{
	const IslSortEntry *next = &builder->sorted[position];
	const uint32_t	   *numbers;
	uint32_t			edges[ISL_MAX_MARKERS];

	if (position + 2 * LOOKAHEAD >= builder->nitems)
		return;
	__builtin_prefetch(&builder->numbers[(size_t) 2 * next[2 * LOOKAHEAD].index]);
	__builtin_prefetch(isl_deref(builder->env->arena, next[2 * LOOKAHEAD].detail));

	numbers = &builder->numbers[(size_t) 2 * next[LOOKAHEAD].index];
	for (int i = 0; i < 2; i++)
	{
		__builtin_prefetch(&builder->nodes[numbers[i]]);
		__builtin_prefetch(&builder->sets[edge_index(numbers[i], 0)]);
	}

	for (int i = marked_edges(builder, next[LOOKAHEAD / 2].index, edges); i > 0; i--)
		__builtin_prefetch(isl_deref(builder->env->arena, builder->sets[edges[i - 1]]));
}

/* Append an item to the sets of its edges.  Items must come in firing order. */
static bool
place_item(Builder *builder, uint32_t index, IslRef ref)
{
	IslArena *arena = builder->env->arena;
	IslItem	 *item = isl_deref(arena, ref);
	uint32_t  edges[ISL_MAX_MARKERS];
	int		  count = marked_edges(builder, index, edges);

	item->lower = endpoint_node(builder, 2 * index);
	item->upper = endpoint_node(builder, 2 * index + 1);
	for (int i = 0; i < count; i++)
	{
		/* Only sets of more than one chunk need memory here. */
		for (size_t growth = ISL_MIN_BLOCK;
			 !isl_set_append(arena, &builder->sets[edges[i]], &ref, 1); growth *= 2)
		{
			if (!isl_arena_grow(arena, growth))
				return false;
		}
	}
	return true;
}

static bool
place_items(Builder *builder)
{
	for (uint32_t i = 0; i < builder->nitems; i++)
	{
		prefetch_placements(builder, i);
		if (!place_item(builder, builder->sorted[i].index, builder->sorted[i].detail))
			return false;
		isl_poll(&builder->poller);
	}
	return true;
}

/* Give the edges their sets, which have stopped moving. */
static void
attach_sets(Builder *builder)
{
	for (uint32_t number = 0; number <= builder->nnodes; number++)
	{
		IslNode *node = isl_node(builder->env->arena, builder->nodes[number]);

		for (int level = 0; level < node->height; level++)
			node->edges[level].markers = builder->sets[edge_index(number, level)];
		isl_poll(&builder->poller);
	}
}

static bool
build_list(Builder *builder, IslList *list)
{
	builder->sorted = allocate(builder, (size_t) 2 * builder->nitems, sizeof(IslSortEntry));
	builder->numbers = allocate(builder, (size_t) 2 * builder->nitems, sizeof(uint32_t));
	builder->sets = allocate(builder, (size_t) 2 * builder->nitems + 1, sizeof(IslSortEntry));
	if (builder->sorted == NULL || builder->numbers == NULL || builder->sets == NULL)
		return false;

	number_nodes(builder);
	if (builder->env->compare != NULL)
		order_ends(builder);
	count_markers(builder);
	if (!make_nodes(builder))
		return false;
	link_nodes(builder);
	order_items(builder);
	if (!place_items(builder))
		return false;
	attach_sets(builder);

	list->head = builder->nodes[0];
	list->nitems = builder->nitems;
	return true;
}

bool
isl_build(const IslEnv *env, IslList *list, const IslBuildItem *items, size_t nitems,
		  const IslBuildHooks *hooks)
{
	Builder builder = {.env = env,
					   .items = items,
					   .nitems = (uint32_t) nitems,
					   .hooks = hooks,
					   .poller = {hooks->poll, 0}};
	bool	ok;

	if (nitems == 0)
		return true;
	if (nitems >= MAX_ITEMS)
		return false;

	ok = build_list(&builder, list);
	release(&builder, builder.sets);
	release(&builder, builder.nodes);
	release(&builder, builder.numbers);
	release(&builder, builder.sorted);
	return ok;
}
