/*-------------------------------------------------------------------------
 *
 * node.c
 *	  Making, freeing and showing nodes.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/node.h"

static size_t
node_size(int height, bool has_data, size_t data_size)
{
	return offsetof(IslNode, edges) + height * sizeof(IslEdge) +
		   (has_data ? offsetof(IslKeyData, bytes) + data_size : 0);
}

static bool
keeps_data(const IslEnv *env, const IslBound *bound)
{
	return env->compare != NULL && isl_bound_is_finite(bound);
}

/* How much to allocate for a node. */
size_t
isl_node_bytes(const IslEnv *env, const IslBound *bound, int height)
{
	bool has_data = keeps_data(env, bound);

	return node_size(height, has_data, has_data ? bound->key.size : 0);
}

/* Set up a node without owners, whose edges all lead to the end. */
void
isl_node_init(const IslEnv *env, IslRef ref, const IslBound *bound, int height)
{
	IslNode *node = isl_node(env->arena, ref);

	*node = (IslNode){.height = (uint8_t) height,
					  .side = (uint8_t) bound->side,
					  .has_data = keeps_data(env, bound)};
	for (int level = 0; level < height; level++)
		node->edges[level] = (IslEdge){.prefix = ISL_END_PREFIX};
	if (node->has_data)
	{
		IslKeyData *data = (IslKeyData *) &node->edges[height];

		data->size = bound->key.size;
		if (data->size > 0)
			memcpy(data->bytes, bound->key.data, data->size);
	}
}

/* Free a node, but not its marker sets. */
void
isl_node_free(IslArena *arena, IslRef ref)
{
	const IslNode *node = isl_node(arena, ref);

	isl_free(arena, ref, node_size(node->height, node->has_data, isl_node_bound(node, 0).key.size));
}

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
