/*-------------------------------------------------------------------------
 *
 * test_box_cost.c
 *	  Bounds on the memory of a box tree, and on the nodes and keys that it looks at.
 *
 *-------------------------------------------------------------------------
 */
#include <stdio.h>

#include "core/boxmatch.h"
#include "boxmodel.h"

#define COUNT	  10000
#define DOMAIN	  1000000
#define NSEARCHES 300

/* Like EXPECT, but says what the figure was. */
#define EXPECT_AT_MOST(figure, most) expect_at_most(figure, most, #figure, __LINE__)

typedef enum Arrival
{
	IN_BULK,
	AT_RANDOM,
	SORTED,
	NUM_ARRIVALS
} Arrival;

/* Makes a box at a place, from 2 to DOMAIN, in its first dimension. */
typedef Box (*Shape)(int place);

/* Averages over searches. */
typedef struct Cost
{
	double nodes;
	double comparisons;
	double extra; /* items returned that do not meet the query */
} Cost;

static const Span everything = {BELOW_ALL, ABOVE_ALL};

static long nmatches;

static void
expect_at_most(double figure, double most, const char *name, int line)
{
	if (figure <= most)
		return;
	printf("# %.1f is more than %.1f\n", figure, most);
	fail(__FILE__, line, name);
}

static uint32_t
count_match(const IslBoxNode *node, const int64_t *columns, const int64_t *limits)
{
	nmatches++;
	return isl_box_match_portable(node, columns, limits);
}

static int
random_place(void)
{
	return 2 + random_below(DOMAIN);
}

static Span
span_at(int place, int mean_width)
{
	return (Span){BEFORE(place), AFTER(place + random_below(2 * mean_width + 1))};
}

static Box
point(int place)
{
	return (Box){{span_at(place, 0), span_at(random_place(), 0), span_at(random_place(), 0),
				  span_at(random_place(), 0)}};
}

static Box
diagonal_point(int place)
{
	return (Box){{span_at(place, 0), span_at(place, 0)}};
}

static Box
square(int place)
{
	return (Box){{span_at(place, DOMAIN / 100), span_at(random_place(), DOMAIN / 100)}};
}

static Box
hypercube(int place)
{
	return (Box){{span_at(place, DOMAIN / 10), span_at(random_place(), DOMAIN / 10),
				  span_at(random_place(), DOMAIN / 10), span_at(random_place(), DOMAIN / 10)}};
}

/* The first dimension is useless, though its bounds differ the most. */
static Box
stripe(int place)
{
	return (Box){{{BEFORE(2 + place / 10), AFTER(DOMAIN - random_place() / 10)},
				  span_at(random_place(), DOMAIN / COUNT)}};
}

static Box
slice(int place)
{
	Span narrow = span_at(place, DOMAIN / COUNT);

	return random_below(2) == 0 ? (Box){{narrow, everything}} : (Box){{everything, narrow}};
}

/* Each is true for half of the points on the diagonal, and both for hardly any. */
static Box
opposed_thresholds(int place)
{
	Span narrow = span_at(place, DOMAIN / COUNT);

	return (Box){{{BELOW_ALL, narrow.upper}, {narrow.lower, ABOVE_ALL}}};
}

static Box
thresholds(int place)
{
	return (Box){{{BELOW_ALL, AFTER(place)}, {BEFORE(random_place()), ABOVE_ALL}}};
}

static Box
whole_plane(int place)
{
	(void) place;
	return (Box){{everything, everything}};
}

static BoxModel *
filled_model(const char *kinds, Shape shape, Arrival arrival)
{
	BoxModel *model = boxes_create(kinds, 2 * DOMAIN, COUNT);

	for (int i = 0; i < COUNT; i++)
	{
		model->entries[i].box =
			shape(arrival == SORTED ? 2 + i * (DOMAIN / COUNT) : random_place());
		if (arrival != IN_BULK)
			boxes_toggle(model, i);
	}
	if (arrival == IN_BULK)
		EXPECT(boxes_build(model, COUNT, &malloc_hooks));
	return model;
}

/* With a "step", leave out what was met that much further along the first dimension. */
static Cost
measure(BoxModel *model, Shape shape, size_t limit, int step)
{
	IslBoxMatcher matcher = isl_box_match;
	long		  nextra = 0;

	isl_box_match = count_match;
	nmatches = model->ncompares = 0;
	for (int i = 0; i < NSEARCHES; i++)
	{
		Box			box = shape(random_place());
		Box			moved = {{span_at(box.spans[0].lower / 2 + step, 0), box.spans[1]}};
		Bounds		bounds[2];
		IslBoxQuery query = {.box = box_bounds(model, &box, &bounds[0])};
		IslRef		result[256];

		query.except = step > 0 ? box_bounds(model, &moved, &bounds[1]) : NULL;
		for (size_t n = isl_box_search(&model->space, &model->tree, &query, result, limit); n > 0;
			 n--)
		{
			const IslItem *item = isl_deref(model->space.arena, result[n - 1]);

			nextra += !boxes_meet(model, &model->entries[item->tag].box, &box);
		}
	}
	isl_box_match = matcher;
	return (Cost){(double) nmatches / NSEARCHES, (double) model->ncompares / NSEARCHES,
				  (double) nextra / NSEARCHES};
}

static double
bytes_per_item(const BoxModel *model)
{
	return (double) (model->pool.state.used - model->nentries * sizeof(IslItem)) /
		   model->tree.nitems;
}

/* There are 625 leaves or more, on the fourth level. */
static void
few_nodes_for_few_matches(void)
{
	static const struct
	{
		const char *kinds;
		Shape		item;
		Shape		query;
		int			most_nodes;
	} cases[] = {
		{"pp", square, point, 7},
		{"pp", point, square, 7},
		{"pp", stripe, point, 6},
		{"pp", slice, point, 17},
		{"pp", opposed_thresholds, diagonal_point, 6},
		{"pppp", hypercube, point, 14},
	};

	for (int round = 0; round < lengthof(cases) * NUM_ARRIVALS; round++)
	{
		int		  which = round / NUM_ARRIVALS;
		bool	  in_bulk = round % NUM_ARRIVALS == IN_BULK;
		BoxModel *model = filled_model(cases[which].kinds, cases[which].item, round % NUM_ARRIVALS);

		EXPECT_AT_MOST(measure(model, cases[which].query, 256, 0).nodes,
					   cases[which].most_nodes * (in_bulk ? 1 : 2));
		EXPECT_AT_MOST(bytes_per_item(model) / model->space.ndims, in_bulk ? 24 : 40);
		boxes_destroy(model);
	}
}

/* A quarter of the items match, or all of them. */
static void
few_nodes_for_the_best_match(void)
{
	for (int round = 0; round < 2 * NUM_ARRIVALS; round++)
	{
		BoxModel *model = filled_model("pp", round % 2 == 0 ? thresholds : whole_plane, round / 2);

		EXPECT_AT_MOST(measure(model, point, 1, 0).nodes, round % 2 == 0 ? 25 : 5);
		boxes_destroy(model);
	}
}

/* A node that is not skipped counts twice here. */
static void
except_skips_subtrees(void)
{
	BoxModel *model = filled_model("pp", thresholds, IN_BULK);

	EXPECT_AT_MOST(measure(model, point, 256, 100).nodes, 70);
	boxes_destroy(model);
}

/* Only the comparator can tell the keys apart, and each item has bounds in one dimension. */
static void
scales_are_fine_enough(void)
{
	for (Arrival arrival = 0; arrival < NUM_ARRIVALS; arrival++)
	{
		BoxModel *model = filled_model("aa", slice, arrival);
		Cost	  cost = measure(model, point, 256, 0);

		EXPECT_AT_MOST(cost.extra, arrival == IN_BULK ? 8 : 15);
		EXPECT_AT_MOST(cost.comparisons, 2 * 14);
		EXPECT_AT_MOST(bytes_per_item(model), arrival == IN_BULK ? 75 : 150);
		boxes_verify(model, 20);
		boxes_destroy(model);
	}
}

static void
cost_follows_size(void)
{
	BoxModel *model = filled_model("pp", square, IN_BULK);

	for (int i = 0; i < 3 * COUNT; i++)
	{
		int index = random_below(COUNT);

		boxes_remove(model, index);
		model->entries[index].box = square(random_place());
		boxes_toggle(model, index);
	}
	EXPECT_AT_MOST(measure(model, point, 256, 0).nodes, 8);
	EXPECT_AT_MOST(bytes_per_item(model), 70);

	for (int i = 100; i < COUNT; i++)
		boxes_remove(model, i);
	EXPECT_AT_MOST(measure(model, point, 256, 0).nodes, 5);
	EXPECT_AT_MOST(bytes_per_item(model), 100);
	boxes_finish(model);
}

static void
tiny_trees_are_small(void)
{
	for (int round = 0; round < 8; round++)
	{
		int		  count = 1 + round % 2;
		BoxModel *model = boxes_create(round < 4 ? "pp" : "aa", 100, count);

		if (round % 4 < 2)
			EXPECT(boxes_build(model, count, &malloc_hooks));
		for (int i = 0; round % 4 >= 2 && i < count; i++)
			boxes_toggle(model, i);
		EXPECT_AT_MOST(bytes_per_item(model), 48);
		boxes_finish(model);
	}
}

const Test box_cost_tests[] = {
	{"box cost: few nodes for few matches, in any order of arrival", few_nodes_for_few_matches},
	{"box cost: few nodes for the best of many matches", few_nodes_for_the_best_match},
	{"box cost: what meets both boxes is skipped in bulk", except_skips_subtrees},
	{"box cost: scales are fine enough, in any order of arrival", scales_are_fine_enough},
	{"box cost: memory and nodes follow the size, under churn", cost_follows_size},
	{"box cost: tiny trees are small", tiny_trees_are_small},
	{NULL, NULL},
};
