/*-------------------------------------------------------------------------
 *
 * boxbuild.c
 *	  Building a whole box tree at once.
 *
 * The items' points are cut in two again and again, as for a k-d tree, and each node takes up to
 * four levels of those cuts.  Scratch memory is 16 bytes an item for each dimension, plus 8.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/boxbuild.h"
#include "core/boxcode.h"
#include "core/boxcut.h"
#include "core/scale.h"
#include "core/sort.h"

/* A scale's quantiles are taken from the bounds of this many items. */
#define SCALE_SAMPLE (ISL_MAX_BUILT_TICKS * ISL_KEYS_PER_TICK / 2)

/* Runs of more items than this are worth the largest sample. */
#define LONG_RUN 512

typedef struct Builder
{
	IslArena *arena;
	int		  ndims;
	size_t	  width; /* of a row: the coordinates, and then the item */
	IslPoller poller;
	uint64_t  random_state;
} Builder;

/* Consecutive rows. */
typedef struct Run
{
	int64_t *rows;
	size_t	 count;
	int		 turn; /* as in a node */
} Run;

static size_t
random_index(Builder *builder, size_t count)
{
	builder->random_state = builder->random_state * UINT64_C(6364136223846793005) + 1;
	return (builder->random_state >> 32) * count >> 32;
}

/* The nth of "nsamples" distinct indexes that are spread over "count". */
static size_t
sample_index(Builder *builder, size_t n, size_t nsamples, size_t count)
{
	return (uint64_t) n * count / nsamples + random_index(builder, count / nsamples);
}

static inline void
swap_rows(int64_t *a, int64_t *b, size_t width)
{
	for (size_t i = 0; i < width; i++)
	{
		int64_t value = a[i];

		a[i] = b[i];
		b[i] = value;
	}
}

/* Move the "nleft" rows that are least in a coordinate to the front of a run, by quickselect. */
static void
select_rows(Builder *builder, Run run, int coord, size_t nleft)
{
	const size_t   width = builder->width;
	const int64_t *values = run.rows + coord;
	ptrdiff_t	   low = 0;
	ptrdiff_t	   high = (ptrdiff_t) run.count - 1;

	while (low < high)
	{
		int64_t	  pivot = values[(low + random_index(builder, high - low + 1)) * width];
		ptrdiff_t left = low;
		ptrdiff_t right = high;

		while (left <= right)
		{
			while (values[left * width] < pivot)
				left++;
			while (values[right * width] > pivot)
				right--;
			if (left <= right)
				swap_rows(&run.rows[left++ * width], &run.rows[right-- * width], width);
			isl_poll(&builder->poller);
		}
		if (right < (ptrdiff_t) nleft)
			low = left;
		if (left > (ptrdiff_t) nleft)
			high = right;
	}
}

/* The best coordinate on which to halve a run of more than a leaf, judging by a sample. */
static int
choose_coord(Builder *builder, Run run)
{
	IslBoxGroup sample = {.ndims = builder->ndims,
						  .count = run.count > LONG_RUN ? ISL_CUT_MAX_ENTRIES : ISL_BOX_FANOUT};

	for (int i = 0; i < sample.count; i++)
	{
		size_t row = sample_index(builder, i, sample.count, run.count);

		sample.least[i] = sample.greatest[i] = &run.rows[row * builder->width];
	}
	return isl_box_choose_cut(&sample, sample.count / 2, run.turn).coord;
}

/* Put a run's items into an empty leaf.  They are sorted first, so that no entry has to move. */
static void
fill_leaf(Builder *builder, IslRef leaf, Run run)
{
	IslSortEntry order[2 * ISL_BOX_FANOUT];
	IslBoxEntry	 entry;

	for (uint32_t i = 0; i < run.count; i++)
		order[i] =
			(IslSortEntry){.index = i, .detail = (IslRef) run.rows[(i + 1) * builder->width - 1]};
	isl_sort_items(builder->arena, &builder->poller, order, &order[run.count], run.count);
	for (size_t i = 0; i < run.count; i++)
	{
		entry.ref = order[i].detail;
		entry.first = isl_rank(builder->arena, entry.ref);
		memcpy(entry.least, &run.rows[order[i].index * builder->width],
			   (builder->width - 1) * sizeof(int64_t));
		isl_box_node_add(builder->arena, leaf, &entry);
	}
}

static IslRef build_node(Builder *builder, Run run, int height);

/* Share out a run among new children of a node, in whole leaves and otherwise evenly. */
static bool
build_children(Builder *builder, IslRef parent, Run run, size_t nchildren)
{
	size_t nleaves = (run.count + ISL_BOX_FANOUT - 1) / ISL_BOX_FANOUT;
	size_t nleft = nleaves * (nchildren / 2) / nchildren * ISL_BOX_FANOUT;
	int	   coord;
	int	   turn;

	if (nchildren == 1)
	{
		IslRef child = build_node(builder, run, isl_box_node(builder->arena, parent)->height - 1);
		IslBoxEntry entry;

		if (child == 0)
			return false;
		isl_box_node_summarize(builder->arena, child, &entry);
		isl_box_node_add(builder->arena, parent, &entry);
		return true;
	}

	coord = choose_coord(builder, run);
	turn = (coord / 2 + 1) % builder->ndims;
	select_rows(builder, run, coord, nleft);
	return build_children(builder, parent, (Run){run.rows, nleft, turn}, nchildren / 2) &&
		   build_children(builder, parent,
						  (Run){run.rows + nleft * builder->width, run.count - nleft, turn},
						  nchildren - nchildren / 2);
}

/* The most items that fit under one entry of a node of some height. */
static uint64_t
entry_items(int height)
{
	uint64_t count = 1;

	while (height-- > 0)
		count *= ISL_BOX_FANOUT;
	return count;
}

/* A subtree of a run, or zero.  The recursion is as deep as the logarithm of the count. */
static IslRef
build_node(Builder *builder, Run run, int height)
{
	size_t nentries = (run.count - 1) / entry_items(height) + 1;
	IslRef ref = isl_box_node_create(builder->arena, builder->ndims, height, (int) nentries);

	if (ref == 0)
		return 0;
	isl_box_node(builder->arena, ref)->turn = run.turn;
	if (height == 0)
		fill_leaf(builder, ref, run);
	else if (!build_children(builder, ref, run, nentries))
		return 0;
	return ref;
}

/* Give a dimension a scale, from a sample of the items. */
static bool
build_scale(Builder *builder, const IslSpace *space, IslBoxTree *tree, int dim,
			const IslBoxItem *items, size_t nitems, const IslBuildHooks *hooks)
{
	size_t		   nsamples = nitems < SCALE_SAMPLE ? nitems : SCALE_SAMPLE;
	IslRef		  *scales = isl_box_make_scales(space, tree);
	const IslKey **keys;
	size_t		   nkeys = 0;
	bool		   ok;

	if (scales == NULL || (keys = hooks->allocate(2 * nsamples * sizeof(IslKey *))) == NULL)
		return false;
	for (size_t i = 0; i < nsamples; i++)
	{
		const IslInterval *interval = &items[sample_index(builder, i, nsamples, nitems)].box[dim];

		if (isl_bound_is_finite(&interval->lower))
			keys[nkeys++] = &interval->lower.key;
		if (isl_bound_is_finite(&interval->upper))
			keys[nkeys++] = &interval->upper.key;
	}
	ok = isl_scale_build(space->arena, &space->orders[dim], &scales[dim], keys, nkeys, hooks);
	hooks->release(keys);
	return ok;
}

bool
isl_box_build(const IslSpace *space, IslBoxTree *tree, const IslBoxItem *items, size_t nitems,
			  const IslBuildHooks *hooks)
{
	Builder	   builder = {space->arena, space->ndims, 2 * space->ndims + 1, {hooks->poll, 0}, 1};
	IslBoxTree built = {.nitems = (uint32_t) nitems};
	int64_t	   few[ISL_BOX_FANOUT * (ISL_MAX_COORDS + 1)];
	int64_t	  *rows = few;
	int		   height = 0;

	if (nitems == 0)
		return true;
	if (nitems > UINT32_MAX || nitems > SIZE_MAX / (builder.width * sizeof(int64_t)))
		return false;
	for (int dim = 0; dim < space->ndims && nitems > ISL_UNSCALED_ITEMS; dim++)
	{
		if (space->orders[dim].compare != NULL &&
			!build_scale(&builder, space, &built, dim, items, nitems, hooks))
			return false;
	}

	if (nitems > ISL_BOX_FANOUT &&
		(rows = hooks->allocate(nitems * builder.width * sizeof(int64_t))) == NULL)
		return false;
	for (size_t i = 0; i < nitems; i++)
	{
		isl_box_encode(space, &built, items[i].box, &rows[i * builder.width]);
		rows[(i + 1) * builder.width - 1] = items[i].item;
		isl_poll(&builder.poller);
	}
	while (entry_items(height + 1) < nitems)
		height++;
	built.root = build_node(&builder, (Run){rows, nitems, 0}, height);
	if (rows != few)
		hooks->release(rows);

	if (built.root != 0)
		*tree = built;
	return built.root != 0;
}
