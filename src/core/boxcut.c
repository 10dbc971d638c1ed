/*-------------------------------------------------------------------------
 *
 * boxcut.c
 *	  Deciding which entries of a box tree go together.
 *
 * Keys of different dimensions have no common unit, and even within one their differences mean
 * little: think of the bits of floats.  So nothing here subtracts keys.  It only compares them and
 * counts, and would decide the same under any other keys in the same order.
 *
 *-------------------------------------------------------------------------
 */
#include <float.h>
#include <limits.h>

#include "core/boxcut.h"
#include "core/boxmatch.h"

/* By how much a cut must be better than that of the dimension whose turn comes before. */
#define TURN_MARGIN 0.08f

/*
 * What a cut costs more if it goes through any entry, and for each.  The sides then overlap, and
 * will go on doing so however large they grow.
 */
#define OVERLAP_PENALTY	 1.0f
#define STRADDLE_PENALTY 0.1f

/* By entry and coordinate, the estimated share of queries that the coordinate lets through. */
typedef float Shares[ISL_CUT_MAX_ENTRIES][ISL_MAX_COORDS];

/* Estimate the shares in one dimension, taking the group's own finite bounds for the queries. */
static void
estimate_shares(const IslBoxGroup *group, int dim, Shares shares)
{
	int64_t queries[2 * ISL_CUT_MAX_ENTRIES];
	int		nqueries = 0;

	for (int i = 0; i < 2 * group->count; i++)
	{
		const int64_t *least = &group->least[i / 2][2 * dim];
		int64_t		   bound = i % 2 == 0 ? least[0] : ~least[1];

		queries[nqueries] = bound;
		nqueries += bound != INT64_MIN && bound != INT64_MAX;
	}
	for (int i = 0; i < group->count; i++)
	{
		int64_t lower = group->least[i][2 * dim];
		int64_t upper = ~group->least[i][2 * dim + 1];
		int		above_lower = 1;
		int		below_upper = 1;

		for (int q = 0; q < nqueries; q++)
		{
			above_lower += queries[q] >= lower;
			below_upper += queries[q] <= upper;
		}
		shares[i][2 * dim] = (float) above_lower / (float) (nqueries + 1);
		shares[i][2 * dim + 1] = (float) below_upper / (float) (nqueries + 1);
	}
}

/* Fill in cut->order.  Returns false if the coordinate is the same in all entries. */
static bool
order_entries(const IslBoxGroup *group, IslBoxCut *cut)
{
	int64_t values[ISL_CUT_MAX_ENTRIES];
	bool	differ = false;

	for (int i = 0; i < group->count; i++)
	{
		values[i] = group->least[i][cut->coord];
		differ |= values[i] != values[0];
	}
	for (int i = 0; i < group->count; i++)
	{
		int position = 0;

		for (int other = 0; other < i; other++)
			position += values[other] <= values[i];
		for (int other = i + 1; other < group->count; other++)
			position += values[other] < values[i];
		cut->order[position] = (uint8_t) i;
	}
	return differ;
}

/*
 * For n up to "most", add to costs[n * step] what a side of n entries costs a search: its size
 * times the share of queries that cannot skip it.  They are order[0], order[step] and so on.
 */
static void
add_costs(Shares shares, int ndims, const uint8_t *order, ptrdiff_t step, int most, float *costs)
{
	float widest[ISL_MAX_COORDS] = {0};

	for (int n = 1; n <= most; n++, order += step)
	{
		float cost = (float) n;

		for (int coord = 0; coord < 2 * ndims; coord++)
		{
			float share = shares[*order][coord];

			widest[coord] = share > widest[coord] ? share : widest[coord];
			cost *= widest[coord];
		}
		costs[n * step] += cost;
	}
}

/* The factor by which entries of the left side that reach into the right make a cut worse. */
static float
overlap_factor(const IslBoxGroup *group, const IslBoxCut *cut)
{
	int64_t border = group->least[cut->order[cut->nleft]][cut->coord];
	int		nstraddling = 0;

	for (int i = 0; i < cut->nleft; i++)
		nstraddling += group->greatest[cut->order[i]][cut->coord] > border;
	return nstraddling > 0 ? 1 + OVERLAP_PENALTY + STRADDLE_PENALTY * (float) nstraddling : 1;
}

IslBoxCut
isl_box_choose_cut(const IslBoxGroup *group, int fewest, int turn)
{
	const int count = group->count;
	Shares	  shares = {0};
	IslBoxCut best = {.nleft = count / 2};
	float	  best_cost = FLT_MAX;

	for (int i = 0; i < count; i++)
		best.order[i] = (uint8_t) i;
	for (int dim = 0; dim < group->ndims; dim++)
		estimate_shares(group, dim, shares);

	for (int i = 0; i < 2 * group->ndims; i++)
	{
		IslBoxCut cut = {.coord = (2 * turn + i) % (2 * group->ndims)};
		int		  wait = i / 2;
		float	  costs[ISL_CUT_MAX_ENTRIES + 1] = {0}; /* by the size of the left side */

		if (!order_entries(group, &cut))
			continue;
		add_costs(shares, group->ndims, cut.order, 1, count - fewest, costs);
		add_costs(shares, group->ndims, &cut.order[count - 1], -1, count - fewest, &costs[count]);
		for (cut.nleft = fewest; cut.nleft <= count - fewest; cut.nleft++)
		{
			float cost =
				costs[cut.nleft] * overlap_factor(group, &cut) * (1 + TURN_MARGIN * (float) wait);

			if (cost < best_cost)
			{
				best = cut;
				best_cost = cost;
			}
		}
	}
	return best;
}

/* Does a child's range of each coordinate cover an entry's, given that its least ones do? */
static inline bool
covers_greatest(const IslBoxNode *node, int child, const IslBoxEntry *entry)
{
	bool covers = true;

	for (int coord = 0; coord < 2 * node->ndims; coord++)
		covers &= isl_box_greatest(node, coord)[child] >= entry->greatest[coord];
	return covers;
}

/* How many of some ranges start before a border; zero if any of those ends after it. */
static inline int
count_cleanly_before(const int64_t *lows, const int64_t *highs, int count, int64_t border)
{
	int nstarting = 0;
	int nstraddling = 0;

	for (int i = 0; i < count; i++)
	{
		nstarting += lows[i] < border;
		nstraddling += (lows[i] < border) & (highs[i] > border);
	}
	return nstraddling == 0 ? nstarting : 0;
}

/*
 * Find the most even cut that goes through none of some children, and keep only those on the
 * entry's side of it.  Returns how many are kept, which is all if there is no such cut.
 */
static int
take_side(const IslBoxNode *node, int *children, int count, const IslBoxEntry *entry)
{
	int		best_coord = 0;
	int64_t best_border = 0;
	int		best_size = 0; /* of the smaller side */
	int		nkept = 0;

	for (int coord = 0; coord < 2 * node->ndims && best_size < count / 2; coord++)
	{
		int64_t lows[ISL_BOX_FANOUT];
		int64_t highs[ISL_BOX_FANOUT];

		for (int i = 0; i < count; i++)
		{
			lows[i] = isl_box_least(node, coord)[children[i]];
			highs[i] = isl_box_greatest(node, coord)[children[i]];
		}
		for (int i = 0; i < count && best_size < count / 2; i++)
		{
			int nleft = count_cleanly_before(lows, highs, count, lows[i]);

			if (nleft > best_size && count - nleft > best_size)
			{
				best_coord = coord;
				best_border = lows[i];
				best_size = nleft < count - nleft ? nleft : count - nleft;
			}
		}
	}
	if (best_size == 0)
		return count;

	for (int i = 0; i < count; i++)
	{
		if ((isl_box_least(node, best_coord)[children[i]] < best_border) ==
			(entry->least[best_coord] < best_border))
			children[nkept++] = children[i];
	}
	return nkept;
}

/* How many of the children's bounds on a coordinate lie from one value to another. */
static int
count_bounds(const IslBoxNode *node, int coord, int64_t from, int64_t to)
{
	const int64_t *lows = isl_box_least(node, coord);
	const int64_t *highs = isl_box_greatest(node, coord);
	int			   count = 0;

	for (int i = 0; i < node->count; i++)
		count += ((lows[i] >= from) & (lows[i] <= to)) + ((highs[i] >= from) & (highs[i] <= to));
	return count;
}

/* How far a child is from covering an entry, counted in the bounds of children on the way. */
static int
measure_distance(const IslBoxNode *node, int child, const IslBoxEntry *entry)
{
	int distance = 0;

	for (int coord = 0; coord < 2 * node->ndims; coord++)
	{
		int64_t least = isl_box_least(node, coord)[child];
		int64_t greatest = isl_box_greatest(node, coord)[child];

		if (entry->least[coord] < least)
			distance += count_bounds(node, coord, entry->least[coord], least);
		if (entry->greatest[coord] > greatest)
			distance += count_bounds(node, coord, greatest, entry->greatest[coord]);
	}
	return distance;
}

/*
 * A child that covers the entry need not grow.  Otherwise follow the cuts that part the children,
 * as in a k-d tree, so that the one that grows does not cross them and the node can still be split
 * cleanly.  Of equals take the last, which keeps equal boxes in firing order.
 */
int
isl_box_choose_child(const IslBoxNode *node, uint32_t candidates, const IslBoxEntry *entry)
{
	uint32_t low_enough = isl_box_match(node, isl_box_least(node, 0), entry->least);
	int		 children[ISL_BOX_FANOUT];
	int		 count = 0;
	int		 nearest = 0;
	int		 least_distance = INT_MAX;

	for (int child = node->count - 1; child >= 0; child--)
	{
		if ((candidates >> child & 1) == 0)
			continue;
		if ((low_enough >> child & 1) != 0 && covers_greatest(node, child, entry))
			return child;
		children[count++] = child;
	}
	for (int before = 0; count > 1 && count != before;)
	{
		before = count;
		count = take_side(node, children, count, entry);
	}
	for (int i = 0; i < count; i++)
	{
		int distance = count > 1 ? measure_distance(node, children[i], entry) : 0;

		if (distance < least_distance)
		{
			nearest = children[i];
			least_distance = distance;
		}
	}
	return nearest;
}
