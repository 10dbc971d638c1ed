/*-------------------------------------------------------------------------
 *
 * boxnode.c
 *	  Making box tree nodes, and changing their entries.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/boxnode.h"

/* The least capacity that holds "count" entries, or else the greatest that there is. */
int
isl_box_capacity(int count)
{
	if (count >= ISL_BOX_FANOUT)
		return ISL_BOX_FANOUT;
	return count <= 2 ? count : (count + 3) / 4 * 4;
}

static inline int
count_columns(int ndims, int height)
{
	return height > 0 ? 4 * ndims : 2 * ndims;
}

size_t
isl_box_node_bytes(int ndims, int height, int capacity)
{
	return isl_box_offset(capacity, count_columns(ndims, height)) +
		   (height > 0 ? capacity * sizeof(IslRank) : 0);
}

/* An empty node with room for "count" entries, or zero.  May extend the arena. */
IslRef
isl_box_node_create(IslArena *arena, int ndims, int height, int count)
{
	int	   capacity = isl_box_capacity(count);
	IslRef ref = isl_alloc(arena, isl_box_node_bytes(ndims, height, capacity));

	if (ref != 0)
		*isl_box_node(arena, ref) =
			(IslBoxNode){.capacity = capacity, .height = height, .ndims = ndims};
	return ref;
}

/* Free a node, but not what is under it. */
void
isl_box_node_free(IslArena *arena, IslRef ref)
{
	const IslBoxNode *node = isl_box_node(arena, ref);

	isl_free(arena, ref, isl_box_node_bytes(node->ndims, node->height, node->capacity));
}

/* Make an item or a child refer to the node that holds it. */
static inline void
adopt(const IslArena *arena, IslRef ref, IslRef member)
{
	if (isl_box_node(arena, ref)->height > 0)
		isl_box_node(arena, member)->parent = ref;
	else
		((IslItem *) isl_deref(arena, member))->lower = ref;
}

/* Move a node to fresh memory of another capacity.  Its parent still has the old reference. */
void
isl_box_node_move(IslArena *arena, IslRef from, IslRef to, int capacity)
{
	const IslBoxNode *old = isl_box_node(arena, from);
	IslBoxNode		 *node = isl_box_node(arena, to);

	*node = *old;
	node->capacity = capacity;
	for (int i = 0; i < old->count; i++)
	{
		node->refs[i] = old->refs[i];
		adopt(arena, to, old->refs[i]);
	}
	for (int column = 0; column < count_columns(old->ndims, old->height); column++)
		memcpy(isl_box_least(node, column), isl_box_least(old, column),
			   old->count * sizeof(int64_t));
	if (old->height > 0)
		memcpy(isl_box_firsts(node), isl_box_firsts(old), old->count * sizeof(IslRank));
	isl_box_node_free(arena, from);
}

/* The index of an item or a child that the node has. */
int
isl_box_node_find(const IslBoxNode *node, IslRef ref)
{
	int index = 0;

	while (node->refs[index] != ref)
		index++;
	return index;
}

void
isl_box_node_get(const IslArena *arena, const IslBoxNode *node, int index, IslBoxEntry *entry)
{
	entry->ref = node->refs[index];
	entry->first = isl_box_first(arena, node, index);
	for (int coord = 0; coord < 2 * node->ndims; coord++)
	{
		entry->least[coord] = isl_box_least(node, coord)[index];
		entry->greatest[coord] = isl_box_greatest(node, coord)[index];
	}
}

/* Move the entries from "from" to the last so that they start at "to". */
static void
shift_entries(IslBoxNode *node, int from, int to)
{
	size_t count = node->count - from;

	node->count += to - from;
	if (count == 0)
		return;
	memmove(&node->refs[to], &node->refs[from], count * sizeof(IslRef));
	for (int column = 0; column < count_columns(node->ndims, node->height); column++)
	{
		int64_t *values = isl_box_least(node, column);

		memmove(&values[to], &values[from], count * sizeof(int64_t));
	}
	if (node->height > 0)
		memmove(&isl_box_firsts(node)[to], &isl_box_firsts(node)[from], count * sizeof(IslRank));
}

/* Put an entry in its place in a node that has room.  The node's ancestors are not told. */
void
isl_box_node_add(const IslArena *arena, IslRef ref, const IslBoxEntry *entry)
{
	IslBoxNode *node = isl_box_node(arena, ref);
	int			index = node->count;

	while (index > 0 && isl_rank_precedes(entry->first, isl_box_first(arena, node, index - 1)))
		index--;
	shift_entries(node, index, index + 1);

	node->refs[index] = entry->ref;
	for (int coord = 0; coord < 2 * node->ndims; coord++)
		isl_box_least(node, coord)[index] = entry->least[coord];
	if (node->height > 0)
	{
		for (int coord = 0; coord < 2 * node->ndims; coord++)
			isl_box_greatest(node, coord)[index] = entry->greatest[coord];
		isl_box_firsts(node)[index] = entry->first;
	}
	adopt(arena, ref, entry->ref);
}

void
isl_box_node_delete(IslBoxNode *node, int index)
{
	shift_entries(node, index + 1, index);
}

/* The entry that a node's parent must have for it. */
void
isl_box_node_summarize(const IslArena *arena, IslRef ref, IslBoxEntry *entry)
{
	const IslBoxNode *node = isl_box_node(arena, ref);

	entry->ref = ref;
	entry->first = isl_box_first(arena, node, 0);
	for (int coord = 0; coord < 2 * node->ndims; coord++)
	{
		const int64_t *lows = isl_box_least(node, coord);
		const int64_t *highs = isl_box_greatest(node, coord);
		int64_t		   least = INT64_MAX;
		int64_t		   greatest = INT64_MIN;

		for (int i = 0; i < node->count; i++)
		{
			least = lows[i] < least ? lows[i] : least;
			greatest = highs[i] > greatest ? highs[i] : greatest;
		}
		entry->least[coord] = least;
		entry->greatest[coord] = greatest;
	}
}

/* Does an inner node have just this entry at "index"? */
bool
isl_box_node_has(const IslBoxNode *node, int index, const IslBoxEntry *entry)
{
	IslRank first = isl_box_firsts(node)[index];

	for (int coord = 0; coord < 2 * node->ndims; coord++)
	{
		if (isl_box_least(node, coord)[index] != entry->least[coord] ||
			isl_box_greatest(node, coord)[index] != entry->greatest[coord])
			return false;
	}
	return first.item == entry->first.item && first.id == entry->first.id &&
		   first.priority == entry->first.priority;
}
