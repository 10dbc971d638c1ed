/*-------------------------------------------------------------------------
 *
 * node.c
 *	  Making and freeing nodes.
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
