/*-------------------------------------------------------------------------
 *
 * boxnode.h
 *	  The nodes of a box tree.  Private to src/core.
 *
 * An item's box in d dimensions is kept as a point with 2d coordinates: for each dimension the
 * lower bound, and the upper bound negated.  A query is a limit on each coordinate, and an item
 * meets it if no coordinate is above its limit.
 *
 * Invariants:
 *
 * - All leaves are at the same depth, and no node is empty.
 * - An inner node has, for each child, exactly the least and the greatest of each coordinate under
 *   it, and the rank of the first item under it.
 * - The entries of every node are in the firing order of their first items.
 * - A node refers to its parent, and an item, by its field "lower", to its leaf.
 *
 * Which entries share a node (boxcut.h) matters only for speed.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOXNODE_H
#define ISLIST_BOXNODE_H

#include "core/box.h"

#define ISL_MAX_COORDS (2 * ISL_MAX_DIMENSIONS)
#define ISL_BOX_FANOUT 16

/* Bounds the recursion.  Each level takes at least twice the insertions of the one below. */
#define ISL_BOX_MAX_HEIGHT 32

/*
 * After the header come "capacity" references, to items or to children, and then columns of as
 * many coordinates.  A leaf has a column for each coordinate.  An inner node has one for the least
 * of each under a child, then one for the greatest of each, and then each child's first rank.
 */
typedef struct IslBoxNode
{
	IslRef	parent;
	uint8_t count;
	uint8_t capacity; /* 1, 2 or a multiple of 4 */
	uint8_t height;	  /* zero for a leaf */
	uint8_t ndims : 4;
	uint8_t turn : 4; /* the dimension to cut next, other things being equal */
	IslRef	refs[];
} IslBoxNode;

/* One entry of a node, gathered from its columns.  For an item, least and greatest are equal. */
typedef struct IslBoxEntry
{
	IslRef	ref;
	IslRank first;
	int64_t least[ISL_MAX_COORDS];
	int64_t greatest[ISL_MAX_COORDS];
} IslBoxEntry;

/* Coordinates are signed because AVX2 compares only those. */
static inline int64_t
isl_box_coord(uint64_t code)
{
	return (int64_t) (code ^ (UINT64_C(1) << 63));
}

static inline IslBoxNode *
isl_box_node(const IslArena *arena, IslRef ref)
{
	return isl_deref(arena, ref);
}

/* The offset of a column in a node. */
static inline size_t
isl_box_offset(int capacity, int column)
{
	return sizeof(IslBoxNode) + (size_t) (capacity + capacity % 2) * sizeof(IslRef) +
		   (size_t) column * capacity * sizeof(int64_t);
}

static inline int64_t *
isl_box_least(const IslBoxNode *node, int coord)
{
	return (int64_t *) ((char *) node + isl_box_offset(node->capacity, coord));
}

static inline int64_t *
isl_box_greatest(const IslBoxNode *node, int coord)
{
	return isl_box_least(node, node->height > 0 ? 2 * node->ndims + coord : coord);
}

/* Only an inner node has these. */
static inline IslRank *
isl_box_firsts(const IslBoxNode *node)
{
	return (IslRank *) isl_box_least(node, 4 * node->ndims);
}

/* The rank of the first item under an entry. */
static inline IslRank
isl_box_first(const IslArena *arena, const IslBoxNode *node, int index)
{
	return node->height > 0 ? isl_box_firsts(node)[index] : isl_rank(arena, node->refs[index]);
}

extern int	  isl_box_capacity(int count);
extern size_t isl_box_node_bytes(int ndims, int height, int capacity);
extern IslRef isl_box_node_create(IslArena *arena, int ndims, int height, int count);
extern void	  isl_box_node_free(IslArena *arena, IslRef ref);
extern void	  isl_box_node_move(IslArena *arena, IslRef from, IslRef to, int capacity);
extern int	  isl_box_node_find(const IslBoxNode *node, IslRef ref);
extern void	  isl_box_node_get(const IslArena *arena, const IslBoxNode *node, int index,
							   IslBoxEntry *entry);
extern void	  isl_box_node_add(const IslArena *arena, IslRef ref, const IslBoxEntry *entry);
extern void	  isl_box_node_delete(IslBoxNode *node, int index);
extern void	  isl_box_node_summarize(const IslArena *arena, IslRef ref, IslBoxEntry *entry);
extern bool	  isl_box_node_has(const IslBoxNode *node, int index, const IslBoxEntry *entry);

#endif /* ISLIST_BOXNODE_H */
