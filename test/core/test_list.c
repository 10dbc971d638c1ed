/*-------------------------------------------------------------------------
 *
 * test_list.c
 *	  Updates, bulk builds and searches give the answers of a linear scan.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "model.h"

#define SMALL_SET 5

static void
expect_letters(const Model *model, int value, const char *expected)
{
	char	  found[8] = "";
	IslCursor cursors[ISL_MAX_LEVELS + 1];
	IslStab	  stab;
	IslMerge  merge;
	IslRef	  item;

	model_stab(model, value, &stab);
	for (int i = 0; i < stab.nsets; i++)
		isl_cursor_open(model->env.arena, &cursors[i], stab.sets[i], NULL);
	isl_merge_begin(model->env.arena, &merge, cursors, stab.nsets);
	for (int i = 0; (item = isl_merge_next(model->env.arena, &merge)) != 0; i++)
		found[i] = (char) ('a' + model_index(model, item));
	EXPECT(strcmp(found, expected) == 0);
}

static void
figure_4(void)
{
	static const Span		 spans[] = {{BEFORE(2), AFTER(17)},
										{AFTER(17), AFTER(20)},
										{BEFORE(8), AFTER(12)},
										{BEFORE(7), AFTER(7)},
										{BELOW_ALL, BEFORE(17)}};
	static const char *const answers[] = {"e",	 "e",	"ae",  "ae",  "ae",	 "ae", "ae", "ade",
										  "ace", "ace", "ace", "ace", "ace", "ae", "ae", "ae",
										  "ae",	 "a",	"b",   "b",	  "b",	 ""};

	for (uint32_t round = 0; round < 40; round++)
	{
		Model *model = model_create(round % NUM_KEY_KINDS, lengthof(answers), lengthof(spans));

		model->list.random_state = round;
		for (int i = 0; i < lengthof(spans); i++)
		{
			model->entries[i].span = spans[i];
			*model_item(model, i) = (IslItem){.id = i, .tag = (uint32_t) i};
			if (round >= NUM_KEY_KINDS)
				model_insert(model, i);
		}
		if (round < NUM_KEY_KINDS)
			EXPECT(model_build(model, lengthof(spans), &malloc_hooks));
		for (int value = 0; value < lengthof(answers); value++)
			expect_letters(model, value, answers[value]);
		verify_markers(model);
		model_finish(model);
	}
}

static void
bounds_sort_as_cuts(void)
{
	static const int cuts[] = {BELOW_ALL, BEFORE(0), AFTER(0), BEFORE(1),
							   AFTER(7),  BEFORE(8), AFTER(9), ABOVE_ALL};

	for (KeyKind keys = 0; keys < NUM_KEY_KINDS; keys++)
	{
		Model *model = model_create(keys, 10, 0);

		for (int i = 0; i < lengthof(cuts); i++)
		{
			for (int j = 0; j < lengthof(cuts); j++)
			{
				KeyData		data[2];
				IslInterval pair = model_interval(model, (Span){cuts[i], cuts[j]}, data);
				int			order = isl_compare_bounds(&model->env, &pair.lower, &pair.upper);

				EXPECT((order < 0) == (i < j) && (order > 0) == (i > j));
			}
		}
		model_finish(model);
	}
}

/* Insert an entry if it is absent, and remove it if it is present. */
static void
toggle(Model *model, int index)
{
	if (model->entries[index].present)
		model_remove(model, index);
	else
		model_insert(model, index);
}

static void
churn(Model *model, int steps, int steps_between_checks)
{
	for (int step = 1; step <= steps; step++)
	{
		int index = random_below(model->nentries);

		if (!model->entries[index].present)
			model->entries[index].span = random_span(model->domain);
		toggle(model, index);
		if (step % steps_between_checks == 0)
			verify(model);
	}
}

static void
small_lists(void)
{
	for (int round = 0; round < 100; round++)
	{
		Model *model = model_create(round % NUM_KEY_KINDS, 1 + random_below(24), 1 + round / 2);

		model->list.random_state = (uint32_t) random_below(INT_MAX);
		verify(model);
		for (int i = 0; i < 10; i++)
		{
			churn(model, 12, 1);
			verify_markers(model);
		}
		model_finish(model);
	}
}

static void
large_lists(void)
{
	for (KeyKind keys = 0; keys < NUM_KEY_KINDS; keys++)
	{
		Model *model = model_create(keys, keys % 2 == 0 ? 100000 : 300, 4000);

		churn(model, 12000, 3000);
		model_finish(model);
	}
}

/* Remove the entries in the order that has a given number, checking after each. */
static void
remove_in_order(Model *model, int number)
{
	int left[SMALL_SET];

	for (int i = 0; i < SMALL_SET; i++)
		left[i] = i;
	for (int count = SMALL_SET; count > 0; number /= count--)
	{
		model_remove(model, left[number % count]);
		left[number % count] = left[count - 1];
		verify(model);
	}
}

static void
every_removal_order(void)
{
	for (int round = 0; round < 60; round++)
	{
		Model	*model = model_create(round % NUM_KEY_KINDS, 2 + random_below(6), SMALL_SET);
		uint32_t heights = (uint32_t) random_below(INT_MAX);

		for (int order = 0; order < 5 * 4 * 3 * 2; order++)
		{
			model->list.random_state = heights;
			if (round % 3 == 0)
				EXPECT(model_build(model, SMALL_SET, &malloc_hooks));
			for (int i = 0; round % 3 != 0 && i < SMALL_SET; i++)
				model_insert(model, i);
			remove_in_order(model, order);
		}
		model_finish(model);
	}
}

static void
build_then_update(void)
{
	for (int count = 0; count < 140; count++)
	{
		Model *model = model_create(count % NUM_KEY_KINDS, 1 + random_below(200), count + 5);

		EXPECT(model_build(model, count, &malloc_hooks));
		verify(model);
		verify_markers(model);
		churn(model, 60, 20);
		model_finish(model);
	}
	for (KeyKind keys = 0; keys < NUM_KEY_KINDS; keys++)
	{
		Model *model = model_create(keys, keys % 2 == 0 ? 500 : 1000000, 6000);

		EXPECT(model_build(model, 5000, &malloc_hooks));
		verify(model);
		churn(model, 3000, 3000);
		model_finish(model);
	}
}

/* Enough nodes for all three tiers, and enough items for every sort to recurse. */
static void
large_build(void)
{
	Model *model = model_create(KEYS_PLAIN, 1 << 29, 40000);

	for (int i = 0; i < model->nentries; i++)
	{
		int lower = i % 2 == 0 ? random_below(1 << 29) : random_below(1 << random_below(29));

		model->entries[i].span = (Span){lower, lower + 1 + random_below(1 << random_below(24))};
	}
	EXPECT(model_build(model, model->nentries, &malloc_hooks));
	verify(model);
	for (int i = 0; i < 200; i++)
		verify_stab(model, model->entries[i].span.lower / 2);
	churn(model, 5000, 5000);
	model_finish(model);
}

static Span
awkward_span(int shape, int index, int domain)
{
	switch (shape)
	{
		case 0: /* identical */
			return (Span){BEFORE(10), AFTER(domain - 10)};
		case 1: /* unbounded */
			return (Span){BELOW_ALL, ABOVE_ALL};
		case 2: /* thresholds */
			return (Span){AFTER(random_below(domain)), ABOVE_ALL};
		case 3: /* ceilings, in order */
			return (Span){BELOW_ALL, BEFORE(index)};
		case 4: /* nested, from the outside in */
			return (Span){index, 2 * domain - 1 - index};
		default: /* points among many copies of a wide one */
			return index % 4 == 0 ? (Span){BEFORE(index), AFTER(index)} : (Span){1, 2 * domain - 2};
	}
}

/* These shapes make sets of many chunks, and move them whole from level to level. */
static void
huge_sets(void)
{
	const int count = 2000;

	for (int round = 0; round < 12; round++)
	{
		Model *model = model_create(KEYS_PLAIN, count, count);
		bool   bulk = round % 2 == 0;

		for (int i = 0; i < count; i++)
		{
			model->entries[i].span = awkward_span(round / 2, i, count);
			if (round % 4 < 2)
				*model_item(model, i) = (IslItem){.id = i, .tag = (uint32_t) i};
			if (!bulk)
				model_insert(model, i);
		}
		if (bulk)
			EXPECT(model_build(model, count, &malloc_hooks));
		verify(model);
		for (int step = 0; step < count; step++)
			toggle(model, random_below(count));
		verify(model);
		model_finish(model);
	}
}

static bool
stop_at_once(IslSet set, void *arg)
{
	EXPECT(set != 0);
	++*(int *) arg;
	return false;
}

static void
overlap(void)
{
	for (int round = 0; round < 200; round++)
	{
		Model *model = model_create(round % NUM_KEY_KINDS, 1 + random_below(100), 1 + round);

		verify_overlap(model, &model->entries[0].span);
		churn(model, round, INT_MAX);
		verify_overlap(model, NULL);
		for (int i = 0; i < 40; i++)
		{
			Span range = random_span(model->domain);

			verify_overlap(model, &range);
		}
		for (int i = 0; i < model->nentries; i++)
		{
			KeyData		data[2];
			IslInterval range = model_interval(model, model->entries[i].span, data);
			int			visits = 0;

			if (model->entries[i].present)
				EXPECT(!isl_overlap(&model->env, &model->list, &range, stop_at_once, &visits) &&
					   visits == 1);
		}
		model_finish(model);
	}
}

static void
readers_write_nothing(void)
{
	for (KeyKind keys = 0; keys < NUM_KEY_KINDS; keys++)
	{
		Model		 *model = model_create(keys, 20, 3000);
		IslList		  list;
		IslArenaState state;

		churn(model, 4000, INT_MAX);
		list = model->list;
		state = model->pool.state;
		pool_protect(&model->pool, true);
		verify(model);
		verify_markers(model);
		verify_overlap(model, &model->entries[0].span);
		pool_protect(&model->pool, false);
		EXPECT(memcmp(&list, &model->list, sizeof(list)) == 0);
		EXPECT(state.used == model->pool.state.used &&
			   state.current.next == model->pool.state.current.next);
		model_finish(model);
	}
}

const Test list_tests[] = {
	{"list: Figure 4 of the 1994 paper", figure_4},
	{"list: bounds sort as cuts", bounds_sort_as_cuts},
	{"list: random updates of small lists", small_lists},
	{"list: random updates of large lists", large_lists},
	{"list: every removal order of five intervals", every_removal_order},
	{"list: bulk build, then updates", build_then_update},
	{"list: a large bulk build", large_build},
	{"list: huge sets", huge_sets},
	{"list: overlap", overlap},
	{"list: readers write nothing", readers_write_nothing},
	{NULL, NULL},
};
