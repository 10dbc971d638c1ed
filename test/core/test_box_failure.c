/*-------------------------------------------------------------------------
 *
 * test_box_failure.c
 *	  Allocations, comparisons and hooks that fail in a box tree, at every point in turn.
 *
 *-------------------------------------------------------------------------
 */
#include "boxmodel.h"
#include "scratch.h"

/* Insert with a fuse that blows later each time, until it does not.  Returns the failures. */
static int
insert_despite(BoxModel *model, int index, Fuse *fuse)
{
	int failures = 0;

	/* A failed attempt may keep what it has allocated, so the next gets further at each point. */
	for (long point = 0;; point += fuse != &model->pool.allocations || failures > 1)
	{
		bool inserted;

		*fuse = light_fuse(point, true);
		inserted = boxes_try_insert(model, index);
		EXPECT(inserted || fuse->blown);
		*fuse = (Fuse){0};
		if (inserted)
			return failures;
		boxes_verify(model, 1);
		failures++;
	}
}

static void
insert_without_memory(void)
{
	for (int round = 0; round < 4; round++)
	{
		BoxModel *model = boxes_create(round < 2 ? "pp" : "ap", 200, round < 2 ? 500 : 200);
		int		  failures = 0;

		model->pool.escape = round % 2 == 0 ? &model->escape : NULL;
		for (int i = 0; i < model->nentries; i++)
			failures += insert_despite(model, i, &model->pool.allocations);
		EXPECT(failures > model->nentries / 8);
		boxes_verify(model, 20);
		boxes_finish(model);
	}
}

/* In a full tree, one insertion splits a node on every level. */
static void
splits_without_memory(void)
{
	int failures = 0;

	for (long point = 0; point < 8; point++)
	{
		BoxModel *model = boxes_create("pp", 200, 257);

		EXPECT(boxes_build(model, 256, &malloc_hooks));
		model->pool.allocations = light_fuse(point, true);
		failures += !boxes_try_insert(model, 256);
		boxes_verify(model, 20);
		boxes_finish(model);
	}
	EXPECT(failures >= 3 && failures < 8);
}

static void
comparator_escapes(void)
{
	BoxModel *model = boxes_create("as", 300, 100);
	int		  failures = 0;

	for (int i = 0; i < model->nentries; i++)
		failures += insert_despite(model, i, &model->comparisons);
	EXPECT(failures > model->nentries);
	boxes_verify(model, 50);
	boxes_finish(model);
}

static int
compare_at_random(const void *a, const void *b, void *unsure)
{
	(void) a;
	(void) b;
	*(bool *) unsure = true;
	return random_below(3) - 1;
}

static void
comparator_is_unsure(void)
{
	BoxModel *model = boxes_create("pa", 300, 200);
	IslOrder  sure = model->space.orders[1];
	int		  failures = 0;

	for (int i = 0; i < model->nentries; i++)
	{
		bool unsure = false;
		bool inserted;

		model->space.orders[1] = (IslOrder){compare_at_random, &unsure, &unsure};
		inserted = boxes_try_insert(model, i);
		EXPECT(inserted == !unsure);
		model->space.orders[1] = sure;
		boxes_verify(model, 2);
		failures += unsure;
		if (unsure)
			boxes_toggle(model, i);
	}
	EXPECT(failures > 0);
	boxes_finish(model);
}

/* Its answers mean nothing, but the tree must come apart cleanly, and give all memory back. */
static void
comparator_contradicts_itself(void)
{
	for (int round = 0; round < 10; round++)
	{
		BoxModel *model = boxes_create("aa", 40, 400);
		bool	  ignored;

		model->space.orders[0] = model->space.orders[1] =
			(IslOrder){compare_at_random, &ignored, NULL};
		EXPECT(boxes_build(model, round % 2 * 300, &malloc_hooks));
		for (int step = 0; step < 1000; step++)
		{
			Box			box = random_box(model);
			Bounds		bounds;
			IslBoxQuery query = {.box = box_bounds(model, &box, &bounds)};
			IslRef		result[4];
			size_t		count;

			boxes_toggle(model, random_below(model->nentries));
			count = isl_box_search(&model->space, &model->tree, &query, result, lengthof(result));
			while (count-- > 0)
				EXPECT(
					model->entries[((IslItem *) isl_deref(model->space.arena, result[count]))->tag]
						.present);
		}
		boxes_finish(model);
	}
}

static void
remove_without_memory(void)
{
	for (int round = 0; round < 4; round++)
	{
		BoxModel *model = boxes_create(round < 2 ? "pp" : "sp", 200, 700);

		EXPECT(boxes_build(model, round % 2 * 600, &malloc_hooks));
		for (int i = round % 2 * 600; i < model->nentries; i++)
			boxes_toggle(model, i);
		for (int i = 0; i < model->nentries; i++)
		{
			model->pool.allocations = light_fuse(round < 2 ? 0 : random_below(2), true);
			boxes_remove(model, i);
			if (i % 10 == 0 || i > 650)
				boxes_verify(model, 1);
		}
		boxes_finish(model);
	}
}

/* An arena that is really full, and whose owner says so by jumping. */
static void
churn_in_full_arena(void)
{
	BoxModel *model = boxes_create("ps", 150, 1000);
	int		  failures = 0;

	model->pool.extensions = light_fuse(0, true);
	for (int step = 1; step <= 10000; step++)
	{
		int index = random_below(model->nentries);

		model->pool.escape = step % 2 == 0 ? &model->escape : NULL;
		if (!model->entries[index].present)
			failures += !boxes_try_insert(model, index);
		else if (step % 3 == 0)
			boxes_remove(model, index);
		if (step % 500 == 0)
			boxes_verify(model, 5);
	}
	EXPECT(failures > 0 && model->tree.nitems > 0);
	boxes_finish(model);
}

/* Build with a fuse that blows later each time, until it does not. */
static void
build_despite(BoxModel *model, Fuse *fuse, bool jumps)
{
	long point = 0;

	poll_escape = &model->escape;
	for (;; point++)
	{
		*fuse = light_fuse(point, true);
		if (boxes_build(model, model->nentries, &failing_hooks))
			break;
		EXPECT(fuse->blown && isl_box_check(&model->space, &model->tree) == NULL &&
			   model->tree.nitems == 0);
		EXPECT(release_all_scratch() == 0 || jumps);
	}
	*fuse = (Fuse){0};
	EXPECT(point > 0 && release_all_scratch() == 0);
	boxes_verify(model, 20);
	boxes_destroy(model);
}

static void
build_fails(void)
{
	BoxModel *model = boxes_create("ps", 30, 300);

	build_despite(model, &model->pool.allocations, false);
	model = boxes_create("ap", 100, 20);
	build_despite(model, &model->comparisons, true);
	build_despite(boxes_create("aps", 100, 100), &scratch_fuse, false);
	build_despite(boxes_create("pp", 5000, 3000), &poll_fuse, true);
}

const Test box_failure_tests[] = {
	{"box failure: an insertion without memory changes no answer", insert_without_memory},
	{"box failure: splits on every level without memory", splits_without_memory},
	{"box failure: a comparator that jumps out changes no answer", comparator_escapes},
	{"box failure: a comparator that is unsure changes no answer", comparator_is_unsure},
	{"box failure: a comparator that contradicts itself does no damage",
	 comparator_contradicts_itself},
	{"box failure: a removal needs no memory", remove_without_memory},
	{"box failure: updates in a full arena", churn_in_full_arena},
	{"box failure: a failed build leaves the tree empty", build_fails},
	{NULL, NULL},
};
