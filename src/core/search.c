/*-------------------------------------------------------------------------
 *
 * search.c
 *	  Comparing keys, and finding values, bounds and ranges in a list.
 *
 * A node that stops a search on one level often stops it on the next too.  The searches
 * remember it, so that the comparator sees no node twice in one descent.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/node.h"
#include "core/search.h"
#include "core/set.h"

/* Nodes that are this many units apart are not taken for neighbours in a tier. */
#define MAX_TIER_RUN 512

/* Enough for the node at the far end of a run. */
#define TIER_RUN_MARGIN (3 * ISL_CACHE_LINE)

/*
 * If "level" is the highest of a tier, fetch the nodes of that tier that a
 * search can meet from here.  The edge leads to the middle one, and tells which
 * half is needed.
 */
static ISL_ALWAYS_INLINE void
prefetch_tier(const IslArena *arena, const IslNode *node, int level, uint64_t prefix)
{
	const IslEdge *edge = &node->edges[level];
	IslRef		   first;

	if (level != ISL_UPPER_TIER - 1 && level != ISL_MIDDLE_TIER - 1)
		return;
	first = node->edges[level < ISL_MIDDLE_TIER ? 0 : ISL_MIDDLE_TIER].next;
	if (first < edge->next && edge->next - first <= MAX_TIER_RUN)
		isl_prefetch_range(isl_deref(arena, edge->prefix < prefix ? edge->next : first),
						   (edge->next - first) * ISL_UNIT + TIER_RUN_MARGIN);
}

/* Order two keys whose prefixes are equal. */
static inline int
compare_data(const IslEnv *env, const IslKey *a, const IslKey *b)
{
	if (env->compare == NULL)
		return 0;
	if (a->size == b->size && (a->size == 0 || memcmp(a->data, b->data, a->size) == 0))
		return 0;
	return env->compare(a->data, b->data, env->compare_arg);
}

int
isl_compare_bounds(const IslEnv *env, const IslBound *a, const IslBound *b)
{
	if (isl_bound_is_finite(a) && isl_bound_is_finite(b))
	{
		int order;

		if (a->key.prefix != b->key.prefix)
			return a->key.prefix < b->key.prefix ? -1 : 1;
		order = compare_data(env, &a->key, &b->key);
		if (order != 0)
			return order;
	}
	return (int) a->side - (int) b->side;
}

/* Does a node come before a value that has the same prefix? */
static bool
tied_node_precedes(const IslEnv *env, IslRef ref, const IslKey *key)
{
	IslBound bound = isl_node_bound(isl_node(env->arena, ref), key->prefix);
	int		 order = compare_data(env, &bound.key, key);

	return order < 0 || (order == 0 && bound.side == ISL_BEFORE);
}

void
isl_stab(const IslEnv *env, const IslList *list, const IslKey *key, IslStab *result)
{
	const IslArena *arena = env->arena;
	const uint64_t	prefix = key->prefix;
	const IslNode  *node;
	IslRef			stop = 0;
	int				nsets = 0;

	result->nsets = 0;
	if (list->head == 0)
		return;

	node = isl_node(arena, list->head);
	for (int level = node->height - 1; level >= 0; level--)
	{
		const IslEdge *edge = &node->edges[level];

		prefetch_tier(arena, node, level, prefix);
		for (int i = 0; level == ISL_MIDDLE_TIER - 1 && i < nsets; i++)
			isl_set_prefetch_rest(arena, (IslRef) result->sets[i]);

		while (edge->prefix < prefix || (edge->prefix == prefix && edge->next != stop &&
										 tied_node_precedes(env, edge->next, key)))
		{
			node = isl_node(arena, edge->next);
			edge = &node->edges[level];
		}
		stop = edge->next;
		if (edge->markers != 0)
		{
			__builtin_prefetch(isl_deref(arena, edge->markers));
			result->sets[nsets++] = edge->markers;
		}
	}
	result->nsets = nsets;
}

/* A stab that goes by prefixes alone, and is about to look at an edge of a node. */
typedef struct Descent
{
	const IslNode *node;
	int			   level;
	uint64_t	   prefix;
} Descent;

/* Go on to the next node, and note the sets on the way.  Returns false at the bottom. */
static inline bool
descent_step(const IslArena *arena, Descent *descent, IslRef *last_set)
{
	for (; descent->level >= 0; descent->level--)
	{
		const IslEdge *edge = &descent->node->edges[descent->level];

		if (edge->prefix < descent->prefix)
		{
			descent->node = isl_node(arena, edge->next);
			__builtin_prefetch(&descent->node->edges[descent->level]);
			__builtin_prefetch(&descent->node->edges[descent->level / 2]);
			return true;
		}
		if (edge->markers != 0)
		{
			*last_set = edge->markers;
			__builtin_prefetch(isl_deref(arena, edge->markers));
		}
	}
	return false;
}

/* The descents take their steps in turn, so that their cache misses overlap. */
void
isl_prefetch_stabs(const IslArena *arena, const IslList *const *lists, const uint64_t *prefixes,
				   int count)
{
	Descent	 descents[ISL_MAX_PREFETCHES];
	IslRef	 last_sets[ISL_MAX_PREFETCHES] = {0};
	uint32_t open = 0;

	for (int i = 0; i < count; i++)
	{
		if (lists[i]->head == 0)
			continue;
		descents[i] = (Descent){isl_node(arena, lists[i]->head), 0, prefixes[i]};
		isl_prefetch_range(descents[i].node, 2 * ISL_CACHE_LINE);
		open |= (uint32_t) 1 << i;
	}
	for (uint32_t rest = open; rest != 0; rest &= rest - 1)
		descents[__builtin_ctz(rest)].level = descents[__builtin_ctz(rest)].node->height - 1;
	while (open != 0)
	{
		for (uint32_t rest = open; rest != 0; rest &= rest - 1)
		{
			int i = __builtin_ctz(rest);

			if (!descent_step(arena, &descents[i], &last_sets[i]))
				open &= ~((uint32_t) 1 << i);
		}
	}
	for (int i = 0; i < count; i++)
	{
		if (last_sets[i] != 0 && isl_set_directory(arena, last_sets[i]) == NULL)
			isl_prefetch_item(arena, ((const IslChunk *) isl_deref(arena, last_sets[i]))->items[0]);
	}
}

/* Two searches share the edges down to some level, and none below it. */
void
isl_drop_shared_sets(IslStab *a, IslStab *b)
{
	int shared = 0;

	while (shared < a->nsets && shared < b->nsets && a->sets[shared] == b->sets[shared])
		shared++;
	a->nsets -= shared;
	b->nsets -= shared;
	memmove(a->sets, &a->sets[shared], a->nsets * sizeof(IslSet));
	memmove(b->sets, &b->sets[shared], b->nsets * sizeof(IslSet));
}

/* Does an edge lead to a node before a finite bound?  Notes a node that has the bound. */
static inline bool
leads_before(const IslEnv *env, const IslEdge *edge, const IslBound *bound, IslLocation *location)
{
	IslBound next;
	int		 order;

	if (edge->prefix != bound->key.prefix)
		return edge->prefix < bound->key.prefix;
	if (edge->next == 0)
		return false;
	next = isl_node_bound(isl_node(env->arena, edge->next), edge->prefix);
	order = isl_compare_bounds(env, &next, bound);
	if (order == 0)
		location->found = edge->next;
	return order < 0;
}

/*
 * Fill in the levels of a location below "top", whose edge is known to reach the bound.  If they
 * hold the location of a smaller bound, we follow that until we pass it, so as never to end up
 * before it.
 */
static void
descend(const IslEnv *env, const IslBound *bound, IslLocation *location, int top)
{
	IslRef		   ref = location->before[top];
	const IslNode *node = isl_node(env->arena, ref);
	IslRef		   stop = node->edges[top].next;
	bool		   following = location->before[0] != 0;

	for (int level = top - 1; level >= 0; level--)
	{
		if (following)
		{
			ref = location->before[level];
			node = isl_node(env->arena, ref);
		}
		prefetch_tier(env->arena, node, level, bound->key.prefix);
		while (node->edges[level].next != stop &&
			   leads_before(env, &node->edges[level], bound, location))
		{
			ref = node->edges[level].next;
			node = isl_node(env->arena, ref);
		}
		stop = node->edges[level].next;
		following = following && ref == location->before[level];
		location->before[level] = ref;
	}

	/* This can be untrue only if the comparator contradicts itself. */
	if (location->found != stop)
		location->found = 0;
}

/* The lowest level on which a smaller bound's location has an edge that reaches this one. */
static int
climb(const IslEnv *env, const IslBound *bound, IslLocation *location)
{
	IslRef passed = 0;

	for (int level = 0;; level++)
	{
		const IslEdge *edge = isl_edge(env->arena, location->before[level], level);

		if (edge->next == 0 || (edge->next != passed && !leads_before(env, edge, bound, location)))
			return level;
		passed = edge->next;
	}
}

/*
 * Find both bounds of an interval in a list that has a head.  The search for
 * the upper one sets out from the lower, so it is short if the interval is.
 * Only "found", which is zero, means anything in the location of an infinite bound.
 */
void
isl_locate(const IslEnv *env, const IslList *list, const IslInterval *interval, IslLocation *lower,
		   IslLocation *upper)
{
	int	 top = isl_node(env->arena, list->head)->height - 1;
	bool has_lower = isl_bound_is_finite(&interval->lower);

	*lower = (IslLocation){0};
	lower->before[top] = list->head;
	if (has_lower)
		descend(env, &interval->lower, lower, top);

	*upper = *lower;
	upper->found = 0;
	if (!isl_bound_is_finite(&interval->upper))
		return;
	descend(env, &interval->upper, upper, has_lower ? climb(env, &interval->upper, upper) : top);

	/* Likewise.  Whatever it says, the lower node must come before the upper. */
	if (upper->before[0] == lower->before[0])
		lower->found = 0;
}

/* Visit the sets of the edges that pass over a finite bound. */
static bool
visit_location(const IslArena *arena, const IslList *list, const IslLocation *location,
			   IslSetVisitor visit, void *arg)
{
	int lowest = location->found != 0 ? isl_node(arena, location->found)->height : 0;

	for (int level = isl_node(arena, list->head)->height - 1; level >= lowest; level--)
	{
		IslRef set = isl_edge(arena, location->before[level], level)->markers;

		if (set != 0 && !visit(set, arg))
			return false;
	}
	return true;
}

/* Visit the sets of the edges that leave the nodes from "ref" up to, but not with, "stop". */
static bool
visit_nodes(const IslArena *arena, IslRef ref, IslRef stop, IslSetVisitor visit, void *arg)
{
	while (ref != stop && ref != 0)
	{
		const IslNode *node = isl_node(arena, ref);

		for (int level = 0; level < node->height; level++)
		{
			IslRef set = node->edges[level].markers;

			if (set != 0 && !visit(set, arg))
				return false;
		}
		ref = node->edges[0].next;
	}
	return true;
}

bool
isl_overlap(const IslEnv *env, const IslList *list, const IslInterval *range, IslSetVisitor visit,
			void *arg)
{
	IslRef first = list->head;
	IslRef stop = 0;

	if (range != NULL && list->head != 0)
	{
		IslLocation lower;
		IslLocation upper;

		isl_locate(env, list, range, &lower, &upper);
		if (isl_bound_is_finite(&range->upper))
			stop = isl_edge(env->arena, upper.before[0], 0)->next;
		if (isl_bound_is_finite(&range->lower))
		{
			if (!visit_location(env->arena, list, &lower, visit, arg))
				return false;
			first = isl_edge(env->arena, lower.before[0], 0)->next;
		}
	}
	return visit_nodes(env->arena, first, stop, visit, arg);
}
