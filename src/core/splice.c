/* clang-format off */
/*-------------------------------------------------------------------------
 *
 * splice.c
 *	  Linking and unlinking a node, with promotion and demotion of markers.
 *
 * Let N be the node, and P[i] and S[i] its neighbours on level i.  N is nobody's endpoint, so
 * an item that reaches it passes through it.
 *
 *   level i + 1   P[i+1] -------------------> N -------------------> S[i+1]
 *   level i       P[i+1] -> ... -> P[i] ----> N ----> S[i] -> ... -> S[i+1]
 *                 \___ left flank ____/               \___ right flank ___/
 *
 * With N in the list, such an item marks one edge into N and one out of it, on levels l and r.
 * Without N it marks the edge from P[j] to S[j], where j is the lower of l and r, and also the
 * left flanks of the levels from j to l - 1 and the right flanks of the levels from j to r - 1.
 * Linking and unlinking convert between these two forms, a level at a time.
 *
 * Both first make all the sets that they need, and change links only when nothing can fail any
 * more.
 *
 *-------------------------------------------------------------------------
 */
/* clang-format on */
#include "core/markers.h"
#include "core/node.h"
#include "core/sift.h"
#include "core/splice.h"

/* The edges of one level that lead from one node to another; perhaps none. */
typedef struct Flank
{
	IslRef from;
	IslRef to;
	IslRef items; /* those that mark the flank only while N is not in the list */
} Flank;

typedef struct SpliceLevel
{
	IslEdge *edge; /* the edge that leaves P[i] */
	Flank	 left;
	Flank	 right;
	IslRef	 new_markers; /* for "edge" */
} SpliceLevel;

typedef struct Splice
{
	IslArena   *arena;
	IslNode	   *node;
	int			height;
	SpliceLevel levels[ISL_MAX_LEVELS];
} Splice;

/* The node's edges must already lead to its successors. */
static void
begin_splice(Splice *splice, IslArena *arena, IslNode *node, const IslRef *before)
{
	splice->arena = arena;
	splice->node = node;
	splice->height = node->height;
	for (int i = 0; i < splice->height; i++)
	{
		int above = i + 1 < splice->height ? i + 1 : i; /* the top level has no flanks */

		splice->levels[i] = (SpliceLevel){
			.edge = isl_edge(arena, before[i], i),
			.left = {before[above], before[i], 0},
			.right = {node->edges[i].next, node->edges[above].next, 0},
		};
	}
}

/* Free the sets that the splice has made and not put in the list. */
static void
end_splice(const Splice *splice)
{
	for (int i = 0; i < splice->height; i++)
	{
		isl_set_free(splice->arena, splice->levels[i].left.items);
		isl_set_free(splice->arena, splice->levels[i].right.items);
		isl_set_free(splice->arena, splice->levels[i].new_markers);
	}
}

/* Give the edge that leaves P[i] its new target and markers. */
static void
redirect_edge(IslArena *arena, SpliceLevel *level, IslRef next, uint64_t prefix)
{
	isl_set_free(arena, level->edge->markers);
	*level->edge = (IslEdge){prefix, next, level->new_markers};
	level->new_markers = 0;
}

/* Set the back link of a node's successor, if this is the successor's top level. */
static void
set_back_link(const IslArena *arena, IslRef successor, int level, IslRef back)
{
	if (successor != 0 && isl_node(arena, successor)->height == level + 1)
		isl_node(arena, successor)->back = back;
}

/* Take a flank's items off all of its edges.  Cannot fail. */
static void
unmark_flank(IslArena *arena, const Flank *flank, int level)
{
	if (flank->items == 0)
		return;
	for (IslRef ref = flank->from; ref != flank->to;)
	{
		IslEdge *edge = isl_edge(arena, ref, level);

		isl_set_subtract(arena, &edge->markers, flank->items);
		ref = edge->next;
	}
}

/* Marks all of a flank's edges, or none. */
static bool
mark_flank(IslArena *arena, const Flank *flank, int level)
{
	if (flank->items == 0)
		return true;
	for (IslRef ref = flank->from; ref != flank->to;)
	{
		IslEdge *edge = isl_edge(arena, ref, level);

		if (!isl_set_add_all(arena, &edge->markers, flank->items))
		{
			unmark_flank(arena, &(Flank){flank->from, ref, flank->items}, level);
			return false;
		}
		ref = edge->next;
	}
	return true;
}

/* The markers on the edge of a non-empty flank that is farthest from N. */
static IslRef
outermost_markers(const IslArena *arena, const Flank *flank, int level, bool is_left)
{
	const IslEdge *edge = isl_edge(arena, flank->from, level);

	while (!is_left && edge->next != flank->to)
		edge = isl_edge(arena, edge->next, level);
	return edge->markers;
}

/*
 * Decide, for one side of N, which items stay on level i and which rise.  At
 * issue are those on the edge that N cuts and those that have risen from below.
 * An item rises if it covers the whole flank, which its marker on the outermost
 * edge shows.
 */
static bool
promote(Splice *splice, int i, bool is_left)
{
	SpliceLevel *level = &splice->levels[i];
	Flank		*flank = is_left ? &level->left : &level->right;
	IslRef		*staying = is_left ? &level->new_markers : &splice->node->edges[i].markers;
	IslSetPair	 items = {level->edge->markers, 0};
	IslSetPair	 filter = {0, 0};

	if (i > 0)
		items.second = is_left ? level[-1].left.items : level[-1].right.items;
	if (items.first == 0 && items.second == 0)
		return true;

	if (i == splice->height - 1)
		return isl_set_sift(splice->arena, items, filter, NULL, staying);
	if (flank->from == flank->to)
		return isl_set_sift(splice->arena, items, filter, NULL, &flank->items);
	filter.first = outermost_markers(splice->arena, flank, i, is_left);
	return isl_set_sift(splice->arena, items, filter, &flank->items, staying);
}

static void
free_outgoing_markers(IslArena *arena, const IslNode *node)
{
	for (int i = 0; i < node->height; i++)
		isl_set_free(arena, node->edges[i].markers);
}

/*
 * Put a new node into the list, after before[i] on each level.  Returns false,
 * with the list unchanged, if the arena does not have the memory.
 */
bool
isl_link_node(IslArena *arena, const IslList *list, IslRef ref, uint64_t prefix,
			  const IslRef *before)
{
	IslNode *node = isl_node(arena, ref);
	Splice	 splice;
	bool	 ok = true;

	for (int i = 0; i < node->height; i++)
	{
		node->edges[i] = *isl_edge(arena, before[i], i);
		node->edges[i].markers = 0;
	}
	begin_splice(&splice, arena, node, before);
	for (int i = 0; ok && i < splice.height; i++)
		ok = promote(&splice, i, true) && promote(&splice, i, false);

	for (int i = 0; ok && i < splice.height; i++)
	{
		unmark_flank(arena, &splice.levels[i].left, i);
		unmark_flank(arena, &splice.levels[i].right, i);
		redirect_edge(arena, &splice.levels[i], ref, prefix);
		set_back_link(arena, node->edges[i].next, i, ref);
		node->back = before[i] != list->head ? before[i] : 0;
	}
	if (!ok)
		free_outgoing_markers(arena, node);
	end_splice(&splice);
	return ok;
}

/*
 * Decide which items settle on level i and which sink further.  An item settles
 * on the highest level at which it is present on both sides of N, whether it
 * marks an edge of that level or has sunk from above.
 */
static bool
demote(Splice *splice, int i)
{
	IslArena	*arena = splice->arena;
	SpliceLevel *level = &splice->levels[i];
	IslSetPair	 left = {level->edge->markers, level->left.items};
	IslSetPair	 right = {splice->node->edges[i].markers, level->right.items};

	/* All that get to the bottom settle.  Often that is just what is there already. */
	if (i == 0 && left.second == 0)
		return true;
	if (i == 0)
		return isl_set_sift(arena, left, (IslSetPair){0, 0}, NULL, &level->new_markers);

	return isl_set_sift(arena, left, right, &level->new_markers, &level[-1].left.items) &&
		   isl_set_sift(arena, right, (IslSetPair){level->new_markers, 0}, NULL,
						&level[-1].right.items);
}

/* Marks the flanks of all levels, or none. */
static bool
mark_flanks(const Splice *splice)
{
	const SpliceLevel *levels = splice->levels;
	int				   i;

	for (i = 0; i < splice->height; i++)
	{
		if (!mark_flank(splice->arena, &levels[i].left, i))
			break;
		if (!mark_flank(splice->arena, &levels[i].right, i))
		{
			unmark_flank(splice->arena, &levels[i].left, i);
			break;
		}
	}
	if (i == splice->height)
		return true;

	while (--i >= 0)
	{
		unmark_flank(splice->arena, &levels[i].left, i);
		unmark_flank(splice->arena, &levels[i].right, i);
	}
	return false;
}

/* Find a node's predecessors by going down from its back link. */
static void
find_predecessors(const IslArena *arena, const IslList *list, IslRef ref, IslRef *before)
{
	const IslNode *node = isl_node(arena, ref);
	IslRef		   previous = isl_or_head(node->back, list->head);

	for (int i = node->height - 1; i >= 0; i--)
	{
		while (isl_edge(arena, previous, i)->next != ref)
			previous = isl_edge(arena, previous, i)->next;
		before[i] = previous;
	}
}

/*
 * Take a node without owners out of the list.  Returns false, with the list
 * unchanged, if the arena does not have the memory.  A node of height one needs
 * none, nor does one that no item passes through.
 */
bool
isl_unlink_node(IslArena *arena, const IslList *list, IslRef ref)
{
	IslNode *node = isl_node(arena, ref);
	IslRef	 before[ISL_MAX_LEVELS] = {0};
	Splice	 splice;
	bool	 ok = true;

	find_predecessors(arena, list, ref, before);
	begin_splice(&splice, arena, node, before);
	for (int i = splice.height - 1; ok && i >= 0; i--)
		ok = demote(&splice, i);
	ok = ok && mark_flanks(&splice);

	for (int i = 0; ok && i < splice.height; i++)
	{
		SpliceLevel *level = &splice.levels[i];

		if (i == 0 && level->left.items == 0)
		{
			level->new_markers = level->edge->markers;
			level->edge->markers = 0;
		}
		redirect_edge(arena, level, node->edges[i].next, node->edges[i].prefix);
		set_back_link(arena, node->edges[i].next, i, before[i] != list->head ? before[i] : 0);
	}
	if (ok)
		free_outgoing_markers(arena, node);
	end_splice(&splice);
	return ok;
}
