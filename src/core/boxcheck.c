/*-------------------------------------------------------------------------
 *
 * boxcheck.c
 *	  Checking the invariants of a box tree.
 *
 * A reference that leads outside the arena's pages is reported; one that leads to the wrong place
 * within them may be followed.
 *
 *-------------------------------------------------------------------------
 */
#include "core/boxcheck.h"
#include "core/boxnode.h"
#include "core/scale.h"

static const char *check_node(const IslSpace *space, IslRef ref, IslRef parent, uint64_t *nitems);

/* Check an entry of a node, and all that is under it. */
static const char *
check_entry(const IslSpace *space, IslRef holder, int index, uint64_t *nitems)
{
	const IslBoxNode *node = isl_box_node(space->arena, holder);
	IslRef			  member = node->refs[index];
	IslBoxEntry		  entry;
	const char		 *fault;

	if (!isl_in_arena(space->arena, member))
		return "an entry is outside the arena";
	if (node->height == 0)
	{
		const IslItem *item = isl_deref(space->arena, member);

		(*nitems)++;
		return item->lower == holder ? NULL : "an item does not refer to its leaf";
	}
	if (isl_box_node(space->arena, member)->height != node->height - 1)
		return "a node has the wrong height";
	fault = check_node(space, member, holder, nitems);
	if (fault != NULL)
		return fault;
	isl_box_node_summarize(space->arena, member, &entry);
	return isl_box_node_has(node, index, &entry) ? NULL : "an entry does not sum up its child";
}

/* Check a subtree, and add its items to *nitems.  Heights fall, so the recursion ends. */
static const char *
check_node(const IslSpace *space, IslRef ref, IslRef parent, uint64_t *nitems)
{
	const IslArena	 *arena = space->arena;
	const IslBoxNode *node = isl_box_node(arena, ref);

	if (node->count == 0 || node->count > node->capacity ||
		node->capacity != isl_box_capacity(node->capacity) || node->height > ISL_BOX_MAX_HEIGHT)
		return "a node has an impossible size";
	if (node->ndims != space->ndims || node->turn >= node->ndims)
		return "a node has the wrong dimensions";
	if (node->parent != parent)
		return "a node does not refer to its parent";
	for (int i = 0; i < node->count; i++)
	{
		const char *fault = check_entry(space, ref, i, nitems);

		if (fault != NULL)
			return fault;
		if (i > 0 &&
			!isl_rank_precedes(isl_box_first(arena, node, i - 1), isl_box_first(arena, node, i)))
			return "a node is not in firing order";
	}
	return NULL;
}

const char *
isl_box_check(const IslSpace *space, const IslBoxTree *tree)
{
	const IslArena *arena = space->arena;
	uint64_t		nitems = 0;
	const char	   *fault;

	if (tree->nitems == 0)
		return tree->root == 0 && tree->scales == 0 ? NULL : "an empty tree holds memory";
	if (!isl_in_arena(arena, tree->root) ||
		(tree->scales != 0 && !isl_in_arena(arena, tree->scales)))
		return "the tree is outside the arena";

	fault = check_node(space, tree->root, 0, &nitems);
	if (fault == NULL && nitems != tree->nitems)
		fault = "the count of items is wrong";
	for (int dim = 0; fault == NULL && tree->scales != 0 && dim < space->ndims; dim++)
		fault = isl_scale_check(arena, &space->orders[dim],
								((const IslRef *) isl_deref(arena, tree->scales))[dim]);
	return fault;
}
