/*-------------------------------------------------------------------------
 *
 * test_failure.c
 *	  Allocations, comparisons and hooks that fail, at every point in turn.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>

#include "core/lookup.h"
#include "core/markers.h"
#include "core/sift.h"
#include "model.h"
#include "scratch.h"

static bool
insert_or_escape(Model *model, int index)
{
	if (setjmp(model->escape) != 0)
		return false;
	return model_try_insert(model, index);
}

/*
 * Insert an entry with a fuse that blows later each time, until it does not.  Every
 * attempt draws the same heights.  Returns the number of attempts that failed.
 */
static int
insert_despite(Model *model, int index, Fuse *fuse, bool stays_blown)
{
	uint32_t heights = model->list.random_state;
	int		 failures = 0;

	for (long point = 0;; point++)
	{
		bool inserted;
		bool blown;

		model->list.random_state = heights;
		*fuse = light_fuse(point, stays_blown);
		inserted = insert_or_escape(model, index);
		blown = fuse->blown;
		*fuse = (Fuse){0};

		EXPECT(inserted || blown);
		verify_invariants(model);
		verify_stab(model, random_below(model->domain));
		if (!blown)
			return failures;
		failures += !inserted;
		if (inserted)
			model_remove(model, index);
	}
}

static void
insert_without_memory(void)
{
	for (int round = 0; round < 24; round++)
	{
		Model *model = model_create(round % NUM_KEY_KINDS, 10 + 4 * round, 50);
		int	   failures = 0;

		model->pool.escape = round % 3 == 0 ? &model->escape : NULL;
		for (int i = 0; i < model->nentries; i++)
			failures += insert_despite(model, i, &model->pool.allocations, true);
		EXPECT(failures >= model->nentries);
		verify(model);
		model_finish(model);
	}
}

static void
insert_retries(void)
{
	for (int round = 0; round < 40; round++)
	{
		Model *model = model_create(round % NUM_KEY_KINDS, 20, 8);

		for (int i = 0; i < model->nentries; i++)
			EXPECT(insert_despite(model, i, &model->pool.allocations, false) == 0);
		verify(model);
		model_finish(model);
	}
}

/* A list in which many copies of a wide interval pass over what comes and goes. */
static Model *
wide_model(int nwide, int nothers)
{
	Model *model = model_create(KEYS_PLAIN, 40, nothers + nwide);

	model->list.random_state = (uint32_t) random_below(INT_MAX);
	for (int i = nothers; i < model->nentries; i++)
	{
		model->entries[i].span = (Span){i % 7 == 0 ? 9 : 3, 76};
		model_insert(model, i);
	}
	return model;
}

static void
insert_into_huge_sets(void)
{
	for (int round = 0; round < 4; round++)
	{
		Model *model = wide_model(254 + 128 * round, 16);
		int	   failures = 0;

		for (int i = 0; i < 16; i++)
			failures += insert_despite(model, i, &model->pool.allocations, true);
		EXPECT(failures > 0);
		model_finish(model);
	}
}

static void
comparator_escapes(void)
{
	for (int round = 0; round < 8; round++)
	{
		Model *model = model_create(round % 2 == 0 ? KEYS_ALL_TIES : KEYS_SOME_TIES, 60, 60);
		int	   failures = 0;

		for (int i = 0; i < model->nentries; i++)
			failures += insert_despite(model, i, &model->comparisons, true);
		EXPECT(failures > 0);
		verify(model);
		model_finish(model);
	}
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
	Model *model = model_create(KEYS_ALL_TIES, 60, 200);
	IslEnv sure = model->env;
	int	   failures = 0;

	for (int i = 0; i < model->nentries; i++)
	{
		bool unsure = false;

		model->env = (IslEnv){sure.arena, compare_at_random, &unsure, &unsure};
		EXPECT(model_try_insert(model, i) == !unsure);
		model->env = sure;
		verify(model);
		failures += unsure;
		if (unsure)
			model_insert(model, i);
	}
	EXPECT(failures > 0);
	model_finish(model);
}

/* Its answers mean nothing, but the list must come apart cleanly, and give all memory back. */
static void
comparator_contradicts_itself(void)
{
	for (int round = 0; round < 40; round++)
	{
		Model *model = model_create(KEYS_ALL_TIES, 40, 150);
		bool   ignored;

		model->env = (IslEnv){model->env.arena, compare_at_random, &ignored, NULL};
		EXPECT(model_build(model, round % 2 * 100, &malloc_hooks));
		for (int step = 0; step < 1000; step++)
		{
			int index = random_below(model->nentries);

			if (model->entries[index].present)
				model_remove(model, index);
			else
				model_insert(model, index);
		}
		model_finish(model);
	}
}

/* Remove and put back each of the first entries, with memory that runs out ever later. */
static int
remove_despite(Model *model, int count)
{
	int nidle = 0;

	for (int index = 0; index < count; index++)
	{
		uint32_t heights = (uint32_t) random_below(INT_MAX);
		bool	 blown = true;

		for (long point = 0; blown; point++)
		{
			model_remove(model, index);
			model->list.random_state = heights;
			model_insert(model, index);
			EXPECT(model->list.idle == 0);

			model->pool.allocations = light_fuse(point, point % 4 != 3);
			model_remove(model, index);
			blown = model->pool.allocations.blown;
			model->pool.allocations = (Fuse){0};
			nidle += model->list.idle != 0;
			verify_invariants(model);
			verify_stab(model, random_below(model->domain));
			model_insert(model, index);
		}
	}
	return nidle;
}

static void
remove_without_memory(void)
{
	int nidle = 0;

	for (int round = 0; round < 16; round++)
	{
		int	   count = round < 3 ? 16 : 50;
		Model *model =
			round < 3 ? wide_model(600, count) : model_create(round % NUM_KEY_KINDS, 100, count);

		for (int i = 0; i < count; i++)
			model_insert(model, i);
		nidle += remove_despite(model, count);

		/* With no memory at all, the list still ends up holding none. */
		model->pool.allocations = light_fuse(0, true);
		for (int i = 0; i < count; i++)
		{
			model_remove(model, i);
			verify_invariants(model);
		}
		model_finish(model);
	}
	EXPECT(nidle > 0);
}

/* An arena that is really full, with idle nodes that find new owners. */
static void
churn_in_full_arena(void)
{
	Model *model = model_create(KEYS_SOME_TIES, 150, 1000);
	int	   failures = 0;

	model->pool.extensions = light_fuse(1, true);
	for (int step = 1; step <= 20000; step++)
	{
		int index = random_below(model->nentries);

		if (!model->entries[index].present)
			failures += !model_try_insert(model, index);
		else if (step % 3 == 0)
			model_remove(model, index);
		if (step % 500 == 0)
			verify(model);
	}
	EXPECT(failures > 0 && model->list.nitems > 0);
	model_finish(model);
}

/* Adding a few items to a set of full chunks splits one chunk after another. */
static void
union_without_memory(void)
{
	Model	 *model = model_create(KEYS_PLAIN, 2, 2000);
	IslArena *arena = model->env.arena;
	IslRef	  few = 0;
	IslRef	  many = 0;
	bool	  added = false;
	long	  point = 0;

	EXPECT(isl_arena_grow(arena, ISL_PAGE_BYTES / 2));
	for (int i = 0; i < model->nentries; i++)
	{
		*model_item(model, i) = (IslItem){.id = i};
		EXPECT(isl_set_add(arena, i % 100 == 0 ? &few : &many, model->entries[i].item));
	}
	for (; !added; point++)
	{
		model->pool.allocations = light_fuse(point, true);
		added = isl_set_add_all(arena, &many, few);
		for (int i = 0; i < model->nentries; i++)
			EXPECT(isl_set_contains(arena, many, model->entries[i].item) ==
				   (added || i % 100 != 0));
	}
	EXPECT(point > 2);
	isl_set_free(arena, few);
	isl_set_free(arena, many);
	model_finish(model);
}

/* Build with a fuse that blows later each time, until it does not. */
static void
build_despite(Model *model, Fuse *fuse, bool jumps)
{
	long point = 0;

	poll_escape = &model->escape;
	for (;; point++)
	{
		*fuse = light_fuse(point, true);
		if (model_build(model, model->nentries, &failing_hooks))
			break;
		EXPECT(fuse->blown && model->list.head == 0 && model->list.nitems == 0);
		EXPECT(release_all_scratch() == 0 || jumps);
	}
	*fuse = (Fuse){0};
	EXPECT(point > 0);
	verify(model);
	model_destroy(model);
}

static void
build_fails(void)
{
	Model *model = model_create(KEYS_SOME_TIES, 100, 60);

	build_despite(model, &model->pool.allocations, false);
	model = model_create(KEYS_PLAIN, 2, 3000);
	build_despite(model, &model->pool.allocations, false);
	model = model_create(KEYS_ALL_TIES, 100, 40);
	build_despite(model, &model->comparisons, true);
	build_despite(model_create(KEYS_PLAIN, 100, 100), &scratch_fuse, false);
	build_despite(model_create(KEYS_PLAIN, 5000, 5000), &poll_fuse, true);
}

const Test failure_tests[] = {
	{"failure: an insertion without memory changes nothing", insert_without_memory},
	{"failure: an insertion tries again when the arena has grown", insert_retries},
	{"failure: an insertion into huge sets without memory", insert_into_huge_sets},
	{"failure: a comparator that jumps out changes nothing", comparator_escapes},
	{"failure: a comparator that is unsure changes nothing", comparator_is_unsure},
	{"failure: a comparator that contradicts itself does no damage", comparator_contradicts_itself},
	{"failure: a removal needs no memory", remove_without_memory},
	{"failure: updates in a full arena", churn_in_full_arena},
	{"failure: a union of sets without memory changes nothing", union_without_memory},
	{"failure: a failed build leaves the list empty", build_fails},
	{NULL, NULL},
};
