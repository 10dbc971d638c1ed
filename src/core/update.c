/*-------------------------------------------------------------------------
 *
 * update.c
 *	  Inserting and removing items.
 *
 * An insertion makes do with the memory that the arena has.  If that is not enough, it undoes
 * its work, lets the arena grow and starts again.  So the arena's owner and the comparator are
 * called only while the list is valid and nothing is held that could leak.
 *
 * Unlinking a node can need memory too.  If there is none, the node stays, which changes no
 * answer, and goes on the list's idle chain.  The next insertion empties the chain, and so does
 * a run of removals each time it halves the list.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/markers.h"
#include "core/node.h"
#include "core/search.h"
#include "core/splice.h"
#include "core/update.h"

_Static_assert(ISL_MAX_MARKERS >= 2 * ISL_MAX_LEVELS, "an item marks two edges of each level");

/* Nodes this tall are few, and most of those that a search visits. */
#define HOT_HEIGHT 6

/* The heights of the nodes that an insertion may have to make. */
typedef struct Heights
{
	int lower;
	int upper;
} Heights;

/*
 * A height that is k with probability 2^-k, but no more than suits the size of
 * the list, so that small lists stay small.
 */
static int
random_height(IslList *list)
{
	int		 limit = 32 - __builtin_clz(list->nitems + 1);
	uint32_t bits = list->random_state += 0x9E3779B9;

	/* The finalizer of MurmurHash3, applied to a counter. */
	bits = (bits ^ (bits >> 16)) * 0x85EBCA6B;
	bits = (bits ^ (bits >> 13)) * 0xC2B2AE35;
	bits ^= bits >> 16;

	/* An arena has room for fewer than 2^31 items, so the head can be taller still. */
	return 1 + __builtin_ctz(bits | (uint32_t) 1 << (limit - 1));
}

/* Make sure that there is a head, and that it is taller than "height". */
static bool
raise_head(const IslEnv *env, IslList *list, int height)
{
	const IslBound below_all = {.side = ISL_BELOW_ALL};
	IslArena	  *arena = env->arena;
	IslRef		   ref;

	if (list->head != 0 && isl_node(arena, list->head)->height > height)
		return true;
	ref = isl_try_alloc(arena, isl_node_bytes(env, &below_all, height + 1));
	if (ref == 0)
		return false;
	isl_node_init(env, ref, &below_all, height + 1);

	if (list->head != 0)
	{
		const IslNode *old = isl_node(arena, list->head);
		IslNode		  *head = isl_node(arena, ref);

		memcpy(head->edges, old->edges, (old->height - 1) * sizeof(IslEdge));
		head->edges[height] = old->edges[old->height - 1];
		isl_node_free(arena, list->head);
	}
	list->head = ref;
	return true;
}

/* Become an owner of a bound's node, making it if need be.  An infinite bound has none. */
static bool
acquire_node(const IslEnv *env, IslList *list, const IslBound *bound, const IslLocation *location,
			 int height, IslRef *node)
{
	IslRef ref = location->found;

	if (!isl_bound_is_finite(bound))
		return true;
	if (ref == 0)
	{
		size_t bytes = isl_node_bytes(env, bound, height);

		ref = height >= HOT_HEIGHT ? isl_try_alloc_hot(env->arena, bytes)
								   : isl_try_alloc(env->arena, bytes);
		if (ref == 0)
			return false;
		isl_node_init(env, ref, bound, height);
		if (!isl_link_node(env->arena, list, ref, bound->key.prefix, location->before))
		{
			isl_node_free(env->arena, ref);
			return false;
		}
	}
	isl_node(env->arena, ref)->owners++;
	*node = ref;
	return true;
}

/* Get rid of a node if it has no owners, or else put it on the idle chain. */
static void
retire_node(IslArena *arena, IslList *list, IslRef ref)
{
	IslNode *node = isl_node(arena, ref);

	if (node->owners > 0 || node->in_idle_chain)
		return;
	if (isl_unlink_node(arena, list, ref))
		isl_node_free(arena, ref);
	else
	{
		node->in_idle_chain = true;
		node->next_idle = list->idle;
		list->idle = ref;
	}
}

/* Try again to retire the first node of a chain, and return the rest of the chain. */
static IslRef
retry_idle_node(IslArena *arena, IslList *list, IslRef ref)
{
	IslNode *node = isl_node(arena, ref);
	IslRef	 rest = node->next_idle;

	node->in_idle_chain = false;
	retire_node(arena, list, ref);
	return rest;
}

/* Try once to retire each idle node. */
static void
sweep_idle_nodes(IslArena *arena, IslList *list)
{
	IslRef ref = list->idle;

	list->idle = 0;
	while (ref != 0)
		ref = retry_idle_node(arena, list, ref);
}

/* Give up an item's nodes, after its markers are gone. */
static void
release_nodes(IslArena *arena, IslList *list, const IslItem *item)
{
	const IslRef nodes[2] = {item->lower, item->upper};

	for (int i = 0; i < 2; i++)
	{
		if (nodes[i] == 0)
			continue;
		isl_node(arena, nodes[i])->owners--;
		retire_node(arena, list, nodes[i]);
	}

	/* With no items left there are no markers, so this sweep leaves only the head. */
	if ((list->nitems & (list->nitems - 1)) == 0)
		sweep_idle_nodes(arena, list);
	if (list->nitems == 0)
	{
		isl_node_free(arena, list->head);
		list->head = 0;
	}
}

/* List the sets of the edges that an item must mark, and start to fetch them. */
static int
marked_sets(const IslArena *arena, const IslList *list, IslRef item, IslRef **sets)
{
	IslStairs stairs = isl_stairs_begin(list, isl_deref(arena, item));
	IslEdge	 *edge;
	int		  count = 0;

	while ((edge = isl_stairs_next(arena, &stairs)) != NULL)
	{
		__builtin_prefetch(isl_deref(arena, edge->markers));
		sets[count++] = &edge->markers;
	}
	return count;
}

static inline bool
is_unsure(const IslEnv *env)
{
	return env->unsure != NULL && *env->unsure;
}

/* One attempt, with the memory that the arena has.  If it fails, it has undone its work. */
static bool
try_insert(const IslEnv *env, IslList *list, IslRef item, const IslInterval *interval,
		   Heights heights)
{
	IslItem	   *member = isl_deref(env->arena, item);
	IslLocation lower;
	IslLocation upper;
	IslRef	   *sets[ISL_MAX_MARKERS];

	if (!raise_head(env, list, heights.lower > heights.upper ? heights.lower : heights.upper))
		return false;
	isl_locate(env, list, interval, &lower, &upper);

	/* The upper node goes first, because it cannot spoil the location of the lower. */
	member->lower = member->upper = 0;
	if (!is_unsure(env) &&
		acquire_node(env, list, &interval->upper, &upper, heights.upper, &member->upper) &&
		acquire_node(env, list, &interval->lower, &lower, heights.lower, &member->lower) &&
		isl_sets_add(env->arena, sets, marked_sets(env->arena, list, item, sets), item))
	{
		list->nitems++;
		return true;
	}
	release_nodes(env->arena, list, member);
	return false;
}

/* Grow for another attempt, by enough that all the attempts cost a few times the last. */
static bool
grow_for_retry(IslArena *arena, size_t *bytes)
{
	*bytes *= 2;
	return isl_arena_grow(arena, *bytes);
}

bool
isl_insert(const IslEnv *env, IslList *list, IslRef item, const IslInterval *interval)
{
	size_t	growth = ISL_MIN_BLOCK / 4;
	Heights heights;

	/* Idle nodes do no harm, so the insertion goes ahead even if some must stay. */
	do
		sweep_idle_nodes(env->arena, list);
	while (list->idle != 0 && grow_for_retry(env->arena, &growth));

	/* Drawing anew for each attempt would favour short nodes, which need less memory. */
	heights.lower = random_height(list);
	heights.upper = random_height(list);

	growth = ISL_MIN_BLOCK / 4;
	while (!try_insert(env, list, item, interval, heights))
	{
		if (is_unsure(env) || !grow_for_retry(env->arena, &growth))
			return false;
	}
	return true;
}

void
isl_remove(IslArena *arena, IslList *list, IslRef item)
{
	IslRef *sets[ISL_MAX_MARKERS];

	isl_sets_remove(arena, sets, marked_sets(arena, list, item, sets), item);
	list->nitems--;
	release_nodes(arena, list, isl_deref(arena, item));
}
