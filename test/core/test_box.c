/*-------------------------------------------------------------------------
 *
 * test_box.c
 *	  The box tree gives the answers of a linear scan.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>

#include "core/boxmatch.h"
#include "core/boxnode.h"
#include "boxmodel.h"

static const char *const spaces[] = {"p",	   "pp", "hp", "php", "pphp",
									 "pppppp", "a",	 "ps", "aa",  "shapsa"};

static void
churn(BoxModel *model, int nsteps, int every)
{
	for (int step = 1; step <= nsteps; step++)
	{
		boxes_toggle(model, random_below(model->nentries));
		if (step % every == 0)
			boxes_verify(model, 6);
	}
}

static void
small_trees(void)
{
	for (int round = 0; round < 40; round++)
	{
		BoxModel *model = boxes_create(spaces[round % lengthof(spaces)], 6 + round, 1 + round * 2);

		churn(model, 120, 1);
		boxes_finish(model);
	}
}

static void
large_trees(void)
{
	for (int round = 0; round < lengthof(spaces); round++)
	{
		BoxModel *model = boxes_create(spaces[round], round % 3 == 0 ? 12 : 3000, 1200);

		EXPECT(boxes_build(model, round % 2 * 900, &malloc_hooks));
		churn(model, 2500, 250);
		for (int i = 0; i < model->nentries; i++)
		{
			if (model->entries[i].present)
				boxes_remove(model, i);
			if (i % 100 == 99)
				boxes_verify(model, 4);
		}
		boxes_finish(model);
	}
}

static void
portable_matcher(void)
{
	isl_box_match = isl_box_match_portable;
	for (int round = 0; round < lengthof(spaces); round++)
	{
		BoxModel *model = boxes_create(spaces[round], 50, 400);

		churn(model, 400, 20);
		boxes_finish(model);
	}
}

static void
builds_of_every_size(void)
{
	static const int sizes[] = {255, 256, 257, 272, 273, 513, 4096, 4097, 4113, 9000};

	for (int round = 0; round < 50 + lengthof(sizes); round++)
	{
		int		  count = round < 50 ? round : sizes[round - 50];
		BoxModel *model =
			boxes_create(spaces[(round + 8) % lengthof(spaces)], 8 + count, count + 1);

		EXPECT(boxes_build(model, count, &malloc_hooks));
		pool_protect(&model->pool, true);
		boxes_verify(model, 20);
		pool_protect(&model->pool, false);
		churn(model, 20, 20);
		boxes_finish(model);
	}
}

/* Rising, falling, from both ends inward, and all the same. */
static void
sorted_orders(void)
{
	for (int round = 0; round < 8; round++)
	{
		const int count = 1500;
		BoxModel *model = boxes_create(round < 4 ? "pp" : "pa", count + 10, count);

		for (int i = 0; i < count; i++)
		{
			const int values[] = {i, count - i, i % 2 == 0 ? i / 2 : count - i / 2, count / 2};
			int		  value = 2 + values[round % 4];

			for (int dim = 0; dim < 2; dim++)
				model->entries[i].box.spans[dim] = (Span){BEFORE(value), AFTER(value + 3)};
			boxes_toggle(model, i);
		}
		boxes_verify(model, 30);
		EXPECT(isl_box_node(model->space.arena, model->tree.root)->height <= 3);
		for (int i = 0; i < count - 100; i++)
			boxes_remove(model, i);
		boxes_verify(model, 30);
		boxes_finish(model);
	}
}

/* Searches for a prefix, or an infinite side, in a tree of one item with one bound. */
static bool
finds(IslInterval interval, IslSide side, uint64_t prefix)
{
	BoxModel   *model = boxes_create("p", 10, 1);
	IslInterval point = {{{prefix, NULL, 0}, side}, {{prefix, NULL, 0}, side}};
	IslRef		item = model->entries[0].item;
	size_t		count;

	EXPECT(isl_box_insert(&model->space, &model->tree, item, &interval));
	count = isl_box_search(&model->space, &model->tree, &(IslBoxQuery){.box = &point}, &item, 1);
	boxes_destroy(model);
	return count == 1;
}

static void
extreme_prefixes(void)
{
	static const uint64_t prefixes[] = {
		0, 1, INT64_MAX, (uint64_t) INT64_MAX + 1, UINT64_MAX - 1, UINT64_MAX};
	const IslBound below = {.side = ISL_BELOW_ALL};
	const IslBound above = {.side = ISL_ABOVE_ALL};

	for (int i = 0; i < lengthof(prefixes); i++)
	{
		IslBound before = {{prefixes[i], NULL, 0}, ISL_BEFORE};
		IslBound after = {{prefixes[i], NULL, 0}, ISL_AFTER};

		for (int j = 0; j < lengthof(prefixes); j++)
		{
			EXPECT(finds((IslInterval){before, above}, ISL_AFTER, prefixes[j]) == (j >= i));
			EXPECT(finds((IslInterval){below, after}, ISL_BEFORE, prefixes[j]) == (j <= i));
			if (prefixes[i] < UINT64_MAX)
				EXPECT(finds((IslInterval){after, above}, ISL_AFTER, prefixes[j]) == (j > i));
			if (prefixes[i] > 0)
				EXPECT(finds((IslInterval){below, before}, ISL_BEFORE, prefixes[j]) == (j < i));
		}
		EXPECT(finds((IslInterval){before, above}, ISL_ABOVE_ALL, 42));
		EXPECT(finds((IslInterval){before, above}, ISL_BELOW_ALL, 42) == (prefixes[i] == 0));
	}
}

/* The box of everything needs no comparator, whatever the tree was made with. */
static void
everything_in_pages(void)
{
	BoxModel   *model = boxes_create("as", 100, 500);
	IslSpace	space = {.arena = model->space.arena, .ndims = 2};
	IslInterval all = {{.side = ISL_BELOW_ALL}, {.side = ISL_ABOVE_ALL}};
	IslBoxQuery query = {.box = (IslInterval[2]){all, all}};
	IslRef		page[7];
	size_t		count;
	int			next = 0;

	for (int i = 0; i < model->nentries; i++)
	{
		*boxes_item(model, i) = (IslItem){.id = i, .tag = (uint32_t) i};
		boxes_toggle(model, i);
	}
	while ((count = isl_box_search(&space, &model->tree, &query, page, lengthof(page))) > 0)
	{
		for (size_t i = 0; i < count; i++)
			EXPECT(page[i] == model->entries[next++].item);
		query.after = boxes_item(model, next - 1);
	}
	EXPECT(next == model->nentries);
	boxes_finish(model);
}

const Test box_tests[] = {
	{"box: small trees, checked at every step", small_trees},
	{"box: large trees grow and shrink", large_trees},
	{"box: without vector instructions", portable_matcher},
	{"box: builds of every size, searched without a write", builds_of_every_size},
	{"box: sorted orders and equal boxes", sorted_orders},
	{"box: extreme prefixes", extreme_prefixes},
	{"box: everything, a page at a time, without comparators", everything_in_pages},
	{NULL, NULL},
};
