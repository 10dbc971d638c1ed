/*-------------------------------------------------------------------------
 *
 * boxupdate.c
 *	  Inserting items into a box tree, and removing them.
 *
 * A full node is split, and a sparse one joins a sibling, as in a B-tree.  So no order of arrival
 * makes the tree lopsided, and no change has to rebuild much of it while others wait.
 *
 * An insertion first makes room, from the top down, in steps that each allocate once and then leave
 * a valid tree of the same items.  So it has nothing to undo if memory runs out.  A removal uses
 * only memory that the arena has, and only to tidy up.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/boxcode.h"
#include "core/boxcut.h"
#include "core/boxupdate.h"

/* The fewest entries that a split leaves.  Children can seldom be parted both cleanly and evenly.
 */
#define FEWEST_ITEMS	5
#define FEWEST_CHILDREN 2

/* A node that is down to this many entries joins a sibling, if one that suits it has room. */
#define JOIN_ENTRIES 3

static inline uint32_t
all_entries(const IslBoxNode *node)
{
	return ((uint32_t) 1 << node->count) - 1;
}

/* Bring a node's entry in its parent up to date.  Returns false if it was so already. */
static bool
update_parent(const IslArena *arena, IslRef ref)
{
	IslRef		parent_ref = isl_box_node(arena, ref)->parent;
	IslBoxNode *parent = isl_box_node(arena, parent_ref);
	int			index = isl_box_node_find(parent, ref);
	IslBoxEntry entry;

	isl_box_node_summarize(arena, ref, &entry);
	if (isl_box_node_has(parent, index, &entry))
		return false;
	isl_box_node_delete(parent, index);
	isl_box_node_add(arena, parent_ref, &entry);
	return true;
}

/* Pass a change of a node upward, as far as it makes a difference. */
static void
update_ancestors(const IslArena *arena, IslRef ref)
{
	while (isl_box_node(arena, ref)->parent != 0 && update_parent(arena, ref))
		ref = isl_box_node(arena, ref)->parent;
}

/* Move a node to memory from "allocate" that just holds "count" entries, and update *ref. */
static bool
resize(IslArena *arena, IslBoxTree *tree, IslRef *ref, int count,
	   IslRef (*allocate)(IslArena *, size_t))
{
	const IslBoxNode *node = isl_box_node(arena, *ref);
	int				  capacity = isl_box_capacity(count);
	IslRef			  moved;

	if (capacity == node->capacity)
		return true;
	moved = allocate(arena, isl_box_node_bytes(node->ndims, node->height, capacity));
	if (moved == 0)
		return false;
	if (node->parent == 0)
		tree->root = moved;
	else
	{
		IslBoxNode *parent = isl_box_node(arena, node->parent);

		parent->refs[isl_box_node_find(parent, *ref)] = moved;
	}
	isl_box_node_move(arena, *ref, moved, capacity);
	*ref = moved;
	return true;
}

/* Put a new root above the old one. */
static bool
raise_root(IslArena *arena, IslBoxTree *tree)
{
	const IslBoxNode *old = isl_box_node(arena, tree->root);
	IslBoxEntry		  entry;
	IslRef			  root;

	if (old->height == ISL_BOX_MAX_HEIGHT ||
		(root = isl_box_node_create(arena, old->ndims, old->height + 1, 2)) == 0)
		return false;
	isl_box_node_summarize(arena, tree->root, &entry);
	isl_box_node_add(arena, root, &entry);
	tree->root = root;
	return true;
}

/*
 * Share the entries of a full node, whose parent has room, with a new sibling.  Both are left with
 * room for one more.  halves[0] is the node; on success, halves[] are the two.
 */
static bool
split(IslArena *arena, IslBoxTree *tree, IslRef *halves)
{
	IslBoxNode *node = isl_box_node(arena, halves[0]);
	IslBoxEntry entries[ISL_BOX_FANOUT];
	IslBoxGroup group = {.ndims = node->ndims, .count = ISL_BOX_FANOUT};
	bool		moves[ISL_BOX_FANOUT];
	IslBoxCut	cut;

	for (int i = 0; i < ISL_BOX_FANOUT; i++)
	{
		isl_box_node_get(arena, node, i, &entries[i]);
		group.least[i] = entries[i].least;
		group.greatest[i] = entries[i].greatest;
	}
	cut = isl_box_choose_cut(&group, node->height > 0 ? FEWEST_CHILDREN : FEWEST_ITEMS, node->turn);
	halves[1] =
		isl_box_node_create(arena, node->ndims, node->height, ISL_BOX_FANOUT - cut.nleft + 1);
	if (halves[1] == 0)
		return false;

	node->turn = (cut.coord / 2 + 1) % node->ndims;
	isl_box_node(arena, halves[1])->turn = node->turn;
	for (int i = 0; i < ISL_BOX_FANOUT; i++)
		moves[cut.order[i]] = i >= cut.nleft;
	node->count = 0;
	for (int i = 0; i < ISL_BOX_FANOUT; i++)
		isl_box_node_add(arena, halves[moves[i]], &entries[i]);

	(void) update_parent(arena, halves[0]);
	isl_box_node_summarize(arena, halves[1], &entries[0]);
	isl_box_node_add(arena, node->parent, &entries[0]);
	(void) resize(arena, tree, &halves[0], node->count + 1, isl_try_alloc);
	return true;
}

/*
 * Make room in a node for one more entry.  halves[0] is the node, which may move; if it has to be
 * split, halves[1] becomes its new sibling.  The recursion is as deep as the tree is high.
 */
static bool
make_room(IslArena *arena, IslBoxTree *tree, IslRef *halves)
{
	const IslBoxNode *node = isl_box_node(arena, halves[0]);

	if (node->count < node->capacity)
		return true;
	if (node->count < ISL_BOX_FANOUT)
		return resize(arena, tree, &halves[0], node->count + 1, isl_alloc);
	if (node->parent == 0 && !raise_root(arena, tree))
		return false;
	return make_room(arena, tree, (IslRef[2]){node->parent, 0}) && split(arena, tree, halves);
}

/* Find the leaf for an entry, with room for it.  Returns zero if memory runs out. */
static IslRef
prepare_leaf(IslArena *arena, IslBoxTree *tree, const IslBoxEntry *entry)
{
	IslRef			  halves[2] = {tree->root, 0};
	const IslBoxNode *node;
	uint32_t		  both;

	while ((node = isl_box_node(arena, halves[0]))->height > 0)
		halves[0] = node->refs[isl_box_choose_child(node, all_entries(node), entry)];
	if (!make_room(arena, tree, halves))
		return 0;
	if (halves[1] == 0)
		return halves[0];

	node = isl_box_node(arena, isl_box_node(arena, halves[0])->parent);
	both = (uint32_t) 1 << isl_box_node_find(node, halves[0]) |
		   (uint32_t) 1 << isl_box_node_find(node, halves[1]);
	return node->refs[isl_box_choose_child(node, both, entry)];
}

bool
isl_box_insert(const IslSpace *space, IslBoxTree *tree, IslRef item, const IslInterval *box)
{
	IslArena   *arena = space->arena;
	IslBoxEntry entry = {.ref = item, .first = isl_rank(arena, item)};
	IslRef		leaf;

	if (!isl_box_encode_new(space, tree, box, entry.least))
		return false;
	memcpy(entry.greatest, entry.least, sizeof(entry.least));

	if (tree->root == 0)
		leaf = tree->root = isl_box_node_create(arena, space->ndims, 0, 1);
	else
		leaf = prepare_leaf(arena, tree, &entry);
	if (leaf == 0)
		return false;
	isl_box_node_add(arena, leaf, &entry);
	update_ancestors(arena, leaf);
	tree->nitems++;
	return true;
}

/* Move all the entries of a node to the sibling that suits them best, if they fit there. */
static void
try_join(IslArena *arena, IslBoxTree *tree, IslRef ref)
{
	IslBoxNode		 *node = isl_box_node(arena, ref);
	const IslBoxNode *parent = isl_box_node(arena, node->parent);
	uint32_t	siblings = all_entries(parent) & ~((uint32_t) 1 << isl_box_node_find(parent, ref));
	IslBoxEntry entry;
	IslRef		sibling;
	int			count;

	if (siblings == 0)
		return;
	isl_box_node_summarize(arena, ref, &entry);
	sibling = parent->refs[isl_box_choose_child(parent, siblings, &entry)];
	count = node->count + isl_box_node(arena, sibling)->count;
	if (count >= ISL_BOX_FANOUT || !resize(arena, tree, &sibling, count, isl_try_alloc))
		return;
	for (int i = 0; i < node->count; i++)
	{
		isl_box_node_get(arena, node, i, &entry);
		isl_box_node_add(arena, sibling, &entry);
	}
	node->count = 0;
	(void) update_parent(arena, sibling);
}

/* Drop roots that have one child, and the last leaf if it is empty. */
static void
lower_root(IslArena *arena, IslBoxTree *tree)
{
	IslBoxNode *root = isl_box_node(arena, tree->root);

	while (root->height > 0 && root->count == 1)
	{
		IslRef child = root->refs[0];

		isl_box_node_free(arena, tree->root);
		tree->root = child;
		root = isl_box_node(arena, child);
		root->parent = 0;
	}
	if (root->count == 0)
	{
		isl_box_free_scales(arena, tree, root->ndims);
		isl_box_node_free(arena, tree->root);
		tree->root = 0;
	}
}

void
isl_box_remove(IslArena *arena, IslBoxTree *tree, IslRef item)
{
	IslRef		ref = ((const IslItem *) isl_deref(arena, item))->lower;
	IslBoxNode *node = isl_box_node(arena, ref);

	isl_box_node_delete(node, isl_box_node_find(node, item));
	while (node->parent != 0)
	{
		IslRef parent = node->parent;

		if (node->count > 0 && node->count <= JOIN_ENTRIES)
			try_join(arena, tree, ref);
		if (node->count > 0)
			break;
		node = isl_box_node(arena, parent);
		isl_box_node_delete(node, isl_box_node_find(node, ref));
		isl_box_node_free(arena, ref);
		ref = parent;
	}

	if (node->count > 0)
	{
		/* Without memory, it stays as large as it is. */
		if (node->count <= node->capacity / 2)
			(void) resize(arena, tree, &ref, node->count, isl_try_alloc);
		update_ancestors(arena, ref);
	}
	tree->nitems--;
	lower_root(arena, tree);
}
