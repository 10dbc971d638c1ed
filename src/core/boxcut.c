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

/* By how much a cut must be better than that of the dimension whose turn comes before. */
#define TURN_MARGIN 0.02f

/* By point and coordinate, the estimated share of queries that the coordinate lets through. */
typedef float Shares[ISL_CUT_MAX_POINTS][ISL_MAX_COORDS];

/* Estimate the shares in one dimension, taking the points' own finite bounds for the queries. */
static void
estimate_shares(const int64_t *const *points, int npoints, int dim, Shares shares)
{
	int64_t queries[2 * ISL_CUT_MAX_POINTS];
	int		nqueries = 0;

	for (int i = 0; i < 2 * npoints; i++)
	{
		int64_t bound = i % 2 == 0 ? points[i / 2][2 * dim] : ~points[i / 2][2 * dim + 1];

		queries[nqueries] = bound;
		nqueries += bound != INT64_MIN && bound != INT64_MAX;
	}
	for (int i = 0; i < npoints; i++)
	{
		int64_t lower = points[i][2 * dim];
		int64_t upper = ~points[i][2 * dim + 1];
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

/* Fill in cut->order.  Returns false if the coordinate is the same in all points. */
static bool
order_points(const int64_t *const *points, int npoints, IslBoxCut *cut)
{
	int64_t values[ISL_CUT_MAX_POINTS];
	bool	differ = false;

	for (int i = 0; i < npoints; i++)
	{
		values[i] = points[i][cut->coord];
		differ |= values[i] != values[0];
	}
	for (int i = 0; i < npoints; i++)
	{
		int position = 0;

		for (int other = 0; other < i; other++)
			position += values[other] <= values[i];
		for (int other = i + 1; other < npoints; other++)
			position += values[other] < values[i];
		cut->order[position] = (uint8_t) i;
	}
	return differ;
}

/*
 * For n up to "most", add to costs[n * step] what a group of the first n points costs a search:
 * its size times the share of queries that cannot skip it.  The points are order[0], order[step]...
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

IslBoxCut
isl_box_choose_cut(const int64_t *const *points, int npoints, int ndims, int fewest, int turn)
{
	Shares	  shares;
	IslBoxCut best = {.nleft = npoints / 2};
	float	  best_cost = FLT_MAX;

	for (int i = 0; i < npoints; i++)
		best.order[i] = (uint8_t) i;
	for (int dim = 0; dim < ndims; dim++)
		estimate_shares(points, npoints, dim, shares);

	for (int i = 0; i < 2 * ndims; i++)
	{
		IslBoxCut cut = {.coord = (2 * turn + i) % (2 * ndims)};
		int		  wait = i / 2;
		float	  costs[ISL_CUT_MAX_POINTS + 1] = {0}; /* by the size of the left side */

		if (!order_points(points, npoints, &cut))
			continue;
		add_costs(shares, ndims, cut.order, 1, npoints - fewest, costs);
		add_costs(shares, ndims, &cut.order[npoints - 1], -1, npoints - fewest, &costs[npoints]);
		for (cut.nleft = fewest; cut.nleft <= npoints - fewest; cut.nleft++)
		{
			float cost = costs[cut.nleft] * (1 + TURN_MARGIN * (float) wait);

			if (cost < best_cost)
			{
				best = cut;
				best_cost = cost;
			}
		}
	}
	return best;
}

/* A bit for each child whose coordinates overlap those from "least" to "greatest". */
static uint32_t
overlapping_children(const IslBoxNode *node, int coord, int64_t least, int64_t greatest)
{
	const int64_t *lows = isl_box_least(node, coord);
	const int64_t *highs = isl_box_greatest(node, coord);
	uint32_t	   children = 0;

	for (int i = 0; i < node->count; i++)
		children |= (uint32_t) ((lows[i] <= greatest) & (highs[i] >= least)) << i;
	return children;
}

/* How many of the children's bounds on a coordinate lie between two values, or on the second. */
static int
count_bounds(const IslBoxNode *node, int coord, int64_t from, int64_t to)
{
	const int64_t *lows = isl_box_least(node, coord);
	const int64_t *highs = isl_box_greatest(node, coord);
	int			   count = 0;

	for (int i = 0; i < node->count; i++)
		count += ((lows[i] > from) & (lows[i] <= to)) + ((highs[i] > from) & (highs[i] <= to));
	return count;
}

/*
 * What it costs to stretch a child over an entry: above all the siblings that it comes to overlap,
 * and then the bounds of siblings that it passes.
 */
static int
stretch_cost(const IslBoxNode *node, int child, const IslBoxEntry *entry)
{
	uint32_t before = UINT32_MAX;
	uint32_t after = UINT32_MAX;
	int		 passed = 0;

	for (int coord = 0; coord < 2 * node->ndims; coord++)
	{
		int64_t least = isl_box_least(node, coord)[child];
		int64_t greatest = isl_box_greatest(node, coord)[child];
		int64_t new_least = entry->least[coord] < least ? entry->least[coord] : least;
		int64_t new_greatest =
			entry->greatest[coord] > greatest ? entry->greatest[coord] : greatest;
		uint32_t overlapping = overlapping_children(node, coord, least, greatest);

		before &= overlapping;
		if (new_least != least || new_greatest != greatest)
		{
			overlapping = overlapping_children(node, coord, new_least, new_greatest);
			passed += count_bounds(node, coord, new_least, least) +
					  count_bounds(node, coord, greatest, new_greatest) + 1;
		}
		after &= overlapping;
	}
	return __builtin_popcount(after & ~before) * 1024 + passed;
}

int
isl_box_choose_child(const IslBoxNode *node, uint32_t candidates, const IslBoxEntry *entry)
{
	uint32_t containing = candidates;
	int		 best = 0;
	int		 best_cost = INT_MAX;

	for (int coord = 0; coord < 2 * node->ndims; coord++)
		containing &=
			overlapping_children(node, coord, entry->greatest[coord], entry->least[coord]);

	/* The last of them has the latest items, which keeps equal boxes in firing order. */
	if (containing != 0)
		return 31 - __builtin_clz(containing);

	for (; candidates != 0; candidates &= candidates - 1)
	{
		int child = __builtin_ctz(candidates);
		int cost = stretch_cost(node, child, entry);

		if (cost <= best_cost)
		{
			best = child;
			best_cost = cost;
		}
	}
	return best;
}
