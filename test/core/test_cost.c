/*-------------------------------------------------------------------------
 *
 * test_cost.c
 *	  Bounds on memory and on calls of the comparator.
 *
 *-------------------------------------------------------------------------
 */
#include "model.h"

/* An interval of a set in which ten contain the average value. */
static Span
narrow_span(const Model *model)
{
	int width = 1 + random_below(20 * (model->domain / model->nentries));
	int lower = random_below(model->domain - width);

	return (Span){BEFORE(lower), BEFORE(lower + width)};
}

static Model *
narrow_model(KeyKind keys, int count)
{
	Model *model = model_create(keys, 1000 * count, count);

	for (int i = 0; i < count; i++)
		model->entries[i].span = narrow_span(model);
	EXPECT(model_build(model, count, &malloc_hooks));
	return model;
}

static void
replace_entries(Model *model, int count)
{
	for (int i = 0; i < count; i++)
	{
		int index = random_below(model->nentries);

		model_remove(model, index);
		model->entries[index].span = narrow_span(model);
		model_insert(model, index);
	}
}

/* The figures here include the items. */
static void
tiny_lists_are_small(void)
{
	for (int round = 0; round < 300; round++)
	{
		int	   count = 1 + round % 3;
		Model *model = model_create(KEYS_PLAIN, 100, count);

		model->list.random_state = (uint32_t) round;
		if (round % 2 == 0)
			EXPECT(model_build(model, count, &malloc_hooks));
		for (int i = 0; round % 2 != 0 && i < count; i++)
			model_insert(model, i);
		EXPECT(model->pool.state.used <= 80 + 160 * (uint64_t) count);
		EXPECT(model->pool.state.reserved == ISL_MIN_BLOCK);
		model_finish(model);
	}
}

static void
memory_stays_flat(void)
{
	const int count = 5000;
	Model	 *model = narrow_model(KEYS_PLAIN, count);
	uint64_t  reserved;

	EXPECT(model->pool.state.used <= 170 * (uint64_t) count);
	replace_entries(model, 4 * count);
	reserved = model->pool.state.reserved;
	replace_entries(model, 20 * count);
	EXPECT(model->pool.state.used <= 185 * (uint64_t) count);
	EXPECT(model->pool.state.reserved == reserved);
	model_finish(model);
}

/* There are 2^13 endpoints, and every step of a search needs the comparator. */
static void
few_comparisons(void)
{
	const int count = 4096;
	Model	 *model = narrow_model(KEYS_ALL_TIES, count);
	IslStab	  stab;

	EXPECT(model->ncompares <= 2L * count * 14);

	model->ncompares = 0;
	for (int i = 0; i < count; i++)
		model_stab(model, random_below(model->domain), &stab);
	EXPECT(model->ncompares <= count * 14L);

	model->ncompares = 0;
	replace_entries(model, count);
	EXPECT(model->ncompares <= count * 30L);

	model->ncompares = 0;
	verify_overlap(model, NULL);
	EXPECT(model->ncompares == 0);
	verify_invariants(model);
	EXPECT(model->ncompares < 2L * count);
	model_finish(model);
}

const Test cost_tests[] = {
	{"cost: tiny lists are small", tiny_lists_are_small},
	{"cost: memory stays flat under churn", memory_stays_flat},
	{"cost: few calls of the comparator", few_comparisons},
	{NULL, NULL},
};
