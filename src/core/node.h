/*-------------------------------------------------------------------------
 *
 * node.h
 *	  The nodes and edges of an interval skip list.  Private to src/core.
 *
 * There is one node for each distinct finite bound, in order, after a head that stands for
 * ISL_BELOW_ALL.  The end of the list, reference zero, stands for ISL_ABOVE_ALL.  A node of
 * height h has an edge on each of the levels 0 to h - 1, to the next node that reaches that
 * level.  The head is taller than every other node, so its top edge spans the whole list.
 *
 * Every edge but that one lies under exactly one edge of the next level, its parent.  An item
 * has a marker on an edge if and only if its interval contains the edge (containment) and does
 * not contain the edge's parent (maximality).
 *
 * The head moves when it grows, so back links and items refer to it as zero.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_NODE_H
#define ISLIST_NODE_H

#include "core/list.h"

/* The prefix in an edge that leads to the end. */
#define ISL_END_PREFIX UINT64_MAX

/*
 * A bulk build lays nodes out in three tiers, by their top levels, and each
 * tier in order. The upper tier is small enough to stay in the cache.  In each
 * of the others, the nodes that a search can meet lie side by side, so it
 * fetches them all at once and waits for memory once a tier instead of once a
 * node.  Only speed depends on this.
 */
#define ISL_MIDDLE_TIER 6 /* its lowest level */
#define ISL_UPPER_TIER	11

/* A node's prefix is in the edges that lead to it, so a search visits only nodes it passes. */
typedef struct IslEdge
{
	uint64_t prefix; /* of the next node's key */
	IslRef	 next;
	IslRef	 markers;
} IslEdge;

typedef struct IslNode
{
	IslRef	 back;		/* the previous node on this one's top level */
	uint32_t owners;	/* items that start or end here */
	IslRef	 next_idle; /* link in the list's idle chain */
	uint8_t	 height;
	uint8_t	 side;			/* an IslSide */
	bool	 in_idle_chain; /* it may have found new owners since it was put there */
	bool	 has_data;		/* an IslKeyData follows the edges */
	IslEdge	 edges[];
} IslNode;

typedef struct IslKeyData
{
	uint64_t size;
	char	 bytes[];
} IslKeyData;

/* A walk over the edges that an item marks. */
typedef struct IslStairs
{
	IslRef left; /* what lies between these two nodes is still to be covered */
	IslRef right;
	IslRef head;
	int	   level;
} IslStairs;

static inline IslNode *
isl_node(const IslArena *arena, IslRef ref)
{
	return isl_deref(arena, ref);
}

static inline IslEdge *
isl_edge(const IslArena *arena, IslRef node, int level)
{
	return &isl_node(arena, node)->edges[level];
}

static inline IslRef
isl_or_head(IslRef ref, IslRef head)
{
	return ref != 0 ? ref : head;
}

/* A node's bound, given its prefix. */
static inline IslBound
isl_node_bound(const IslNode *node, uint64_t prefix)
{
	IslBound bound = {{prefix, NULL, 0}, (IslSide) node->side};

	if (node->has_data)
	{
		const IslKeyData *data = (const IslKeyData *) &node->edges[node->height];

		bound.key.data = data->bytes;
		bound.key.size = (uint32_t) data->size;
	}
	return bound;
}

static inline IslStairs
isl_stairs_begin(const IslList *list, const IslItem *item)
{
	return (IslStairs){isl_or_head(item->lower, list->head), item->upper, list->head, 0};
}

/*
 * The next edge, or NULL after the last.  The two ends close in on each other,
 * each staying on a level until it comes to a taller node.  That needs no keys.
 */
static inline IslEdge *
isl_stairs_next(const IslArena *arena, IslStairs *stairs)
{
	for (; stairs->left != stairs->right && stairs->left != 0; stairs->level++)
	{
		IslNode *node = isl_node(arena, stairs->left);

		if (node->height == stairs->level + 1)
		{
			stairs->left = node->edges[stairs->level].next;
			return &node->edges[stairs->level];
		}
		if (stairs->right == 0)
			continue;
		node = isl_node(arena, stairs->right);
		if (node->height == stairs->level + 1)
		{
			stairs->right = isl_or_head(node->back, stairs->head);
			return isl_edge(arena, stairs->right, stairs->level);
		}
	}
	return NULL;
}

extern size_t isl_node_bytes(const IslEnv *env, const IslBound *bound, int height);
extern void	  isl_node_init(const IslEnv *env, IslRef ref, const IslBound *bound, int height);
extern void	  isl_node_free(IslArena *arena, IslRef ref);

#endif /* ISLIST_NODE_H */
