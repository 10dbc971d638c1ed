/*-------------------------------------------------------------------------
 *
 * test_sieve.c
 *	  The sieve gives the answers of a linear scan, also when memory fails, and is checked.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>
#include <string.h>

#include "core/sieve.h"
#include "model.h"

#define OUTSIDE ((IslRef) 0xFFFF0000)

/* Entries are numbered in firing order, and their tokens follow from their numbers. */
static Model *
ranked_model(int count)
{
	Model *model = model_create(KEYS_PLAIN, 2, count);

	/* Pairs of them differ only in their references. */
	for (int i = 0; i < count; i++)
		*model_item(model, i) =
			(IslItem){.id = i / 2 % 50 - 25, .priority = 3 - i / 100, .tag = (uint32_t) i};
	for (int i = 0; i + 1 < count; i += 2)
		EXPECT(model->entries[i].item < model->entries[i + 1].item);
	return model;
}

static uint32_t
token_of(int index)
{
	return (uint32_t) index * 0x9E3779B9;
}

static bool
accept(IslRef item, void *model)
{
	return model_index(model, item) % 3 != 0;
}

static void
verify_search(Model *model, const IslSieve *sieve)
{
	uint64_t bits[4];
	int		 after = random_below(2) == 0 ? random_below(model->nentries) : -1;
	size_t	 limit = random_below(2) == 0 ? random_below(5) : random_below(model->nentries + 2);
	IslRef	*result = malloc(limit * sizeof(IslRef) + 1);
	size_t	 nwanted = 0;
	size_t	 count;
	IslSieveQuery query = {.bits = random_below(3) > 0 ? bits : NULL,
						   .mask = 255 >> random_below(9),
						   .after = after >= 0 ? model_item(model, after) : NULL,
						   .accept = random_below(2) == 0 ? accept : NULL,
						   .arg = model};

	for (int i = 0; i < lengthof(bits); i++)
		bits[i] = (uint64_t) random_below(INT_MAX) * UINT64_C(0x9E3779B97F4A7C15);
	count = isl_sieve_search(model->env.arena, sieve, &query, result, limit);
	for (int i = (after | 1) + 1; i < model->nentries && nwanted < limit; i++)
	{
		uint32_t bit = token_of(i) & query.mask;

		if (!model->entries[i].present ||
			(query.bits != NULL && (bits[bit / 64] >> bit % 64 & 1) == 0) ||
			(query.accept != NULL && i % 3 == 0))
			continue;
		EXPECT(nwanted < count && result[nwanted] == model->entries[i].item);
		nwanted++;
	}
	EXPECT(count == nwanted);
	free(result);
}

static void
verify_sieve(Model *model, const IslSieve *sieve)
{
	uint32_t count = 0;

	for (int i = 0; i < model->nentries; i++)
		count += model->entries[i].present;
	EXPECT(isl_sieve_check(model->env.arena, sieve) == NULL && sieve->nitems == count);
	for (int i = 0; i < 4; i++)
		verify_search(model, sieve);
}

/* A removal gets no memory, and an insertion none at first, and then ever more. */
static void
toggle(Model *model, IslSieve *sieve, int index)
{
	Entry *entry = &model->entries[index];

	model->pool.allocations = light_fuse(0, true);
	if (entry->present)
		isl_sieve_remove(model->env.arena, sieve, entry->item);
	for (int failures = 0; !entry->present &&
						   !isl_sieve_insert(model->env.arena, sieve, entry->item, token_of(index));
		 failures++)
	{
		EXPECT(model->pool.allocations.blown);
		verify_sieve(model, sieve);
		model->pool.allocations = light_fuse(failures + 1, true);
	}
	model->pool.allocations = (Fuse){0};
	entry->present = !entry->present;
}

static void
finish(Model *model, IslSieve *sieve)
{
	for (int i = 0; i < model->nentries; i++)
	{
		if (model->entries[i].present)
			toggle(model, sieve, i);
	}
	verify_sieve(model, sieve);
	model_finish(model);
}

static void
random_changes(void)
{
	for (int count = 1; count < 3000; count *= 3)
	{
		Model	*model = ranked_model(count);
		IslSieve sieve = {0};

		for (int step = 0; step < 4 * count + 50; step++)
		{
			toggle(model, &sieve, random_below(count));
			if (step % (1 + count / 30) == 0)
				verify_sieve(model, &sieve);
		}
		pool_protect(&model->pool, true);
		verify_sieve(model, &sieve);
		pool_protect(&model->pool, false);
		finish(model, &sieve);
	}
}

/* In firing order and against it; then all but one item in fifty go. */
static void
memory_follows_size(void)
{
	for (int round = 0; round < 2; round++)
	{
		const int count = 5000;
		Model	 *model = ranked_model(count);
		uint64_t  base = model->pool.state.used;
		IslSieve  sieve = {0};

		for (int i = 0; i < count; i++)
		{
			toggle(model, &sieve, round == 0 ? i : count - 1 - i);
			EXPECT(i > 0 || model->pool.state.used - base <= 16);
		}
		verify_sieve(model, &sieve);
		EXPECT(model->pool.state.used - base <= (round == 0 ? 9 : 17) * (uint64_t) count);

		for (int i = 0; i < count; i++)
		{
			if (i % 50 != 0)
				toggle(model, &sieve, round == 0 ? i : count - i);
		}
		verify_sieve(model, &sieve);
		EXPECT(model->pool.state.used - base <= 50 * (uint64_t) sieve.nitems);
		finish(model, &sieve);
	}
}

/* Change a word, expect a fault that has the given words, and change it back. */
static void
damage(Model *model, IslSieve *sieve, uint32_t *word, uint32_t value, const char *words)
{
	uint32_t	saved = *word;
	const char *fault;

	*word = value;
	fault = isl_sieve_check(model->env.arena, sieve);
	if (fault == NULL || strstr(fault, words) == NULL)
		fail(__FILE__, __LINE__, words);
	*word = saved;
	verify_sieve(model, sieve);
}

static void
damage_is_reported(void)
{
	Model	 *model = ranked_model(300);
	IslSieve  sieve = {0};
	IslRef	 *directory;
	uint32_t *chunk; /* its capacity, its count, and then each token and item */

	for (int i = 0; i < model->nentries; i++)
		toggle(model, &sieve, i);
	directory = isl_deref(model->env.arena, sieve.root);
	chunk = isl_deref(model->env.arena, directory[1]);

	damage(model, &sieve, &sieve.nitems, 299, "number of items");
	damage(model, &sieve, &sieve.nchunks, sieve.capacity + 1, "does not fit");
	damage(model, &sieve, &sieve.root, 0, "does not fit");
	damage(model, &sieve, &sieve.root, OUTSIDE, "sieve is outside");
	damage(model, &sieve, &directory[1], OUTSIDE, "chunk is outside");
	damage(model, &sieve, &directory[1], directory[0], "firing order");
	damage(model, &sieve, &chunk[0], 1000, "too full");
	damage(model, &sieve, &chunk[1], 0, "empty");
	damage(model, &sieve, &chunk[3], OUTSIDE, "item is outside");
	damage(model, &sieve, &chunk[3], chunk[5], "firing order");
	finish(model, &sieve);
}

const Test sieve_tests[] = {
	{"sieve: random changes, with memory that runs out", random_changes},
	{"sieve: memory follows the size", memory_follows_size},
	{"sieve: damage is reported", damage_is_reported},
	{NULL, NULL},
};
