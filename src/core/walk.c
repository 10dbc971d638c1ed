/*-------------------------------------------------------------------------
 *
 * walk.c
 *	  Showing what an interval skip list holds.
 *
 *-------------------------------------------------------------------------
 */
#include "core/node.h"
#include "core/walk.h"

/* The bound of the node "ref", whose prefix is in the edges that lead to it. */
static IslBound
endpoint_bound(const IslArena *arena, const IslList *list, IslRef ref, IslSide unbounded)
{
	const IslNode *node;
	const IslEdge *incoming;

	if (ref == 0)
		return (IslBound){.side = unbounded};
	node = isl_node(arena, ref);
	incoming = isl_edge(arena, isl_or_head(node->back, list->head), node->height - 1);
	return isl_node_bound(node, incoming->prefix);
}

void
isl_item_interval(const IslArena *arena, const IslList *list, IslRef item, IslInterval *interval)
{
	const IslItem *member = isl_deref(arena, item);

	interval->lower = endpoint_bound(arena, list, member->lower, ISL_BELOW_ALL);
	interval->upper = endpoint_bound(arena, list, member->upper, ISL_ABOVE_ALL);
}

void
isl_walk(const IslArena *arena, const IslList *list, IslNodeVisitor visit, void *arg)
{
	uint64_t prefix = 0;

	for (IslRef ref = list->head; ref != 0;)
	{
		const IslNode *node = isl_node(arena, ref);
		IslBound	   bound = isl_node_bound(node, prefix);
		IslSet		   sets[ISL_MAX_LEVELS];

		for (int level = 0; level < node->height; level++)
			sets[level] = node->edges[level].markers;
		visit(&bound, node->height, sets, arg);
		prefix = node->edges[0].prefix;
		ref = node->edges[0].next;
	}
}
