/*-------------------------------------------------------------------------
 *
 * check.c
 *	  Checking the invariants of a list.
 *
 * A first pass over the nodes checks links, order, the form of each set, and that every node
 * knows how many items start and end at it.  A second looks for each item on the edges where
 * containment and maximality put it.  If it is on all of them, and those markers add up to all
 * that there are, then none is anywhere else.
 *
 * A reference that leads outside the arena's pages is reported; one that leads to the wrong
 * place within them may be followed.
 *
 *-------------------------------------------------------------------------
 */
#include "core/check.h"
#include "core/lookup.h"
#include "core/node.h"
#include "core/search.h"

typedef struct Checker
{
	const IslEnv   *env;
	const IslArena *arena;
	const IslList  *list;
	int				height;				  /* of the head */
	IslRef			last[ISL_MAX_LEVELS]; /* on each level, the latest node seen */
	uint64_t		nstarts;			  /* items seen to leave their lower node */
	uint64_t		nends;				  /* items seen to arrive at their upper node */
	uint64_t		nmarkers;
	uint64_t		nidle;
} Checker;

/* How many items of a set have a node as their upper, or as their lower, endpoint. */
static uint64_t
count_owners(const Checker *checker, IslRef set, IslRef node, bool upper)
{
	IslCursor cursor;
	uint64_t  count = 0;

	for (bool more = isl_cursor_open(checker->arena, &cursor, set, NULL); more;
		 more = isl_cursor_advance(checker->arena, &cursor))
	{
		const IslItem *item = isl_deref(checker->arena, cursor.item);

		count += (upper ? item->upper : item->lower) == node;
	}
	return count;
}

/* Check that the edges of the lowest levels lead to a node, or to the end. */
static const char *
check_incoming(Checker *checker, IslRef ref, int height, uint64_t prefix)
{
	for (int level = 0; level < height; level++)
	{
		const IslEdge *edge = isl_edge(checker->arena, checker->last[level], level);

		if (edge->next != ref)
			return "an edge does not lead to the next node of its level";
		if (edge->prefix != prefix)
			return "an edge has the wrong prefix";
		checker->nends += count_owners(checker, edge->markers, ref, true);
	}
	return NULL;
}

/* Check the sets of the edges that leave a node, and make it the latest on their levels. */
static const char *
check_outgoing(Checker *checker, IslRef ref)
{
	const IslNode *node = isl_node(checker->arena, ref);

	for (int level = 0; level < node->height; level++)
	{
		IslRef		set = node->edges[level].markers;
		const char *fault = isl_set_check(checker->arena, set, &checker->nmarkers);

		if (fault != NULL)
			return fault;
		checker->nstarts += count_owners(checker, set, ref != checker->list->head ? ref : 0, false);
		checker->last[level] = ref;
	}
	return NULL;
}

/* Check the node that an edge of level 0 leads to, and move "bound" on to it. */
static const char *
check_node(Checker *checker, const IslEdge *edge, IslBound *bound)
{
	uint64_t	   owners_before = checker->nstarts + checker->nends;
	IslBound	   previous = *bound;
	const IslNode *node;
	const char	  *fault;

	if (!isl_in_arena(checker->arena, edge->next))
		return "a node is outside the arena";
	node = isl_node(checker->arena, edge->next);
	if (node->height < 1 || node->height >= checker->height)
		return "a node has an impossible height";
	*bound = isl_node_bound(node, edge->prefix);
	if (!isl_bound_is_finite(bound) || node->has_data != (checker->env->compare != NULL))
		return "a node has the wrong kind of bound";
	if (isl_compare_bounds(checker->env, &previous, bound) >= 0)
		return "nodes are out of order";
	if (isl_or_head(node->back, checker->list->head) != checker->last[node->height - 1])
		return "a back link is wrong";

	fault = check_incoming(checker, edge->next, node->height, edge->prefix);
	if (fault == NULL)
		fault = check_outgoing(checker, edge->next);
	if (fault != NULL)
		return fault;

	if (node->owners != checker->nstarts + checker->nends - owners_before)
		return "a node has the wrong count of owners";
	if (node->owners == 0 && !node->in_idle_chain)
		return "a node without owners is not in the idle chain";
	checker->nidle += node->in_idle_chain;
	return NULL;
}

/* The first pass. */
static const char *
check_nodes(Checker *checker)
{
	const IslNode *head = isl_node(checker->arena, checker->list->head);
	IslBound	   bound = {.side = ISL_BELOW_ALL};
	const char	  *fault;

	checker->height = head->height;
	if (head->height < 1 || head->height > ISL_MAX_LEVELS || head->side != ISL_BELOW_ALL)
		return "the head is malformed";

	fault = check_outgoing(checker, checker->list->head);
	while (fault == NULL)
	{
		const IslEdge *edge = isl_edge(checker->arena, checker->last[0], 0);

		if (edge->next == 0)
			return check_incoming(checker, 0, checker->height, ISL_END_PREFIX);
		fault = check_node(checker, edge, &bound);
	}
	return fault;
}

/* Compare what the first pass has counted with the list's own count and idle chain. */
static const char *
check_counts(const Checker *checker)
{
	uint64_t length = 0;
	IslRef	 ref = checker->list->idle;

	if (checker->nstarts != checker->list->nitems || checker->nends != checker->list->nitems)
		return "the count of items is wrong";
	for (; length < checker->nidle && isl_in_arena(checker->arena, ref) &&
		   isl_node(checker->arena, ref)->in_idle_chain;
		 length++)
		ref = isl_node(checker->arena, ref)->next_idle;
	return ref == 0 && length == checker->nidle ? NULL : "the idle chain is broken";
}

/* Look for an item on the edges that it must mark, and count those markers off. */
static const char *
check_item(Checker *checker, IslRef item)
{
	IslStairs	   stairs = isl_stairs_begin(checker->list, isl_deref(checker->arena, item));
	const IslEdge *edge;

	if (stairs.right != 0 && !isl_in_arena(checker->arena, stairs.right))
		return "a node is outside the arena";
	while ((edge = isl_stairs_next(checker->arena, &stairs)) != NULL)
	{
		if (!isl_set_contains(checker->arena, edge->markers, item))
			return "an item does not mark a maximal edge within its interval";
		checker->nmarkers--;
	}
	return stairs.left == stairs.right ? NULL : "an item ends before it starts";
}

/* Check the items of a set that start at a node. */
static const char *
check_starting_items(Checker *checker, IslRef set, IslRef node)
{
	IslCursor	cursor;
	const char *fault = NULL;

	for (bool more = isl_cursor_open(checker->arena, &cursor, set, NULL); more && fault == NULL;
		 more = isl_cursor_advance(checker->arena, &cursor))
	{
		const IslItem *item = isl_deref(checker->arena, cursor.item);

		if (isl_or_head(item->lower, checker->list->head) == node)
			fault = check_item(checker, cursor.item);
	}
	return fault;
}

/* The second pass. */
static const char *
check_markers(Checker *checker)
{
	for (IslRef ref = checker->list->head; ref != 0; ref = isl_edge(checker->arena, ref, 0)->next)
	{
		const IslNode *node = isl_node(checker->arena, ref);

		for (int level = 0; level < node->height; level++)
		{
			const char *fault = check_starting_items(checker, node->edges[level].markers, ref);

			if (fault != NULL)
				return fault;
		}
	}
	return checker->nmarkers == 0 ? NULL
								  : "an item marks an edge that is outside its "
									"interval or not maximal";
}

const char *
isl_check(const IslEnv *env, const IslList *list)
{
	Checker		checker = {.env = env, .arena = env->arena, .list = list};
	const char *fault;

	if (list->nitems == 0)
		return list->head == 0 && list->idle == 0 ? NULL : "an empty list has nodes";
	if (!isl_in_arena(checker.arena, list->head))
		return "the head is outside the arena";

	fault = check_nodes(&checker);
	if (fault == NULL)
		fault = check_counts(&checker);
	if (fault == NULL)
		fault = check_markers(&checker);
	return fault;
}
