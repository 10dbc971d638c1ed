/*-------------------------------------------------------------------------
 *
 * model.c
 *	  A list beside a plain array of the same intervals, to compare it with.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>

#include "model.h"

const IslBuildHooks malloc_hooks = {malloc, free, NULL};

static int
compare_values(const void *a, const void *b, void *arg)
{
	Model *model = arg;

	model->ncompares++;
	if (fuse_fails(&model->comparisons))
		longjmp(model->escape, 1);
	return *(const int *) a - *(const int *) b;
}

Span
random_span(int domain)
{
	int ncuts = 2 * domain;
	int lower = random_below(ncuts - 1);
	int room = ncuts - 1 - lower;

	switch (random_below(12))
	{
		case 0:
			return (Span){BELOW_ALL, random_below(8) == 0 ? ABOVE_ALL : random_below(ncuts)};
		case 1:
			return (Span){random_below(ncuts), ABOVE_ALL};
		case 2:
		case 3:
			return (Span){BEFORE(lower / 2), AFTER(lower / 2)};
		case 4:
		case 5:
		case 6:
			return (Span){lower, lower + 1 + random_below(room < 10 ? room : 10)};
		default:
			return (Span){lower, lower + 1 + random_below(room)};
	}
}

IslItem
random_item(int index)
{
	static const int64_t odd_ids[] = {INT64_MIN, -1, 0, UINT32_MAX, INT64_C(1) << 40, INT64_MAX};
	static const int32_t priorities[] = {INT32_MIN, -1, 0, 0, 0, 0, 1, INT32_MAX};
	IslItem				 item = {.id = random_below(100000), .tag = (uint32_t) index};

	item.priority = priorities[random_below(lengthof(priorities))];
	if (random_below(8) == 0)
		item.id = odd_ids[random_below(lengthof(odd_ids))];
	return item;
}

Model *
model_create(KeyKind keys, int domain, int nentries)
{
	Model *model = allocate_array(1, sizeof(Model));

	pool_init(&model->pool);
	model->env =
		(IslEnv){&model->pool.arena, keys >= KEYS_SOME_TIES ? compare_values : NULL, model, NULL};
	model->keys = keys;
	model->domain = domain;
	model->entries = allocate_array(nentries, sizeof(Entry));
	model->nentries = nentries;
	for (int i = 0; i < nentries; i++)
	{
		model->entries[i].span = random_span(domain);
		model->entries[i].item = isl_alloc(model->env.arena, sizeof(IslItem));
		*model_item(model, i) = random_item(i);
	}
	return model;
}

void
model_destroy(Model *model)
{
	pool_destroy(&model->pool);
	free(model->entries);
	free(model);
}

void
model_finish(Model *model)
{
	for (int i = 0; i < model->nentries; i++)
	{
		if (model->entries[i].present)
			model_remove(model, i);
	}
	verify_invariants(model);
	EXPECT(model->pool.state.used == model->nentries * sizeof(IslItem));
	model_destroy(model);
}

IslItem *
model_item(const Model *model, int index)
{
	return isl_deref(model->env.arena, model->entries[index].item);
}

int
model_index(const Model *model, IslRef item)
{
	return (int) ((const IslItem *) isl_deref(model->env.arena, item))->tag;
}

static IslKey
make_key(KeyKind keys, int domain, int value, KeyData *data)
{
	IslKey key = {.prefix = (uint64_t) value};

	if (keys == KEYS_HIGHEST)
		key.prefix += UINT64_MAX - (uint64_t) (domain - 1);
	else if (keys != KEYS_PLAIN)
	{
		*data = (KeyData){.value = value};
		key.prefix = keys == KEYS_SOME_TIES ? key.prefix / 8 : UINT64_MAX;
		key.data = data;
		key.size = sizeof(int) + random_below(3) * 7;
	}
	return key;
}

IslBound
make_bound(KeyKind keys, int domain, int cut, KeyData *data)
{
	/* The list must ignore the key of an infinite bound. */
	if (cut == BELOW_ALL || cut == ABOVE_ALL)
		return (IslBound){{42, NULL, 1000}, cut == BELOW_ALL ? ISL_BELOW_ALL : ISL_ABOVE_ALL};
	return (IslBound){make_key(keys, domain, cut / 2, data), cut % 2 == 0 ? ISL_BEFORE : ISL_AFTER};
}

IslInterval
model_interval(const Model *model, Span span, KeyData data[2])
{
	IslInterval interval;

	interval.lower = make_bound(model->keys, model->domain, span.lower, &data[0]);
	interval.upper = make_bound(model->keys, model->domain, span.upper, &data[1]);
	return interval;
}

int
model_cut(const Model *model, const IslBound *bound)
{
	int value;

	if (bound->side == ISL_BELOW_ALL || bound->side == ISL_ABOVE_ALL)
		return bound->side == ISL_BELOW_ALL ? BELOW_ALL : ABOVE_ALL;
	if (model->keys == KEYS_PLAIN)
		value = (int) bound->key.prefix;
	else if (model->keys == KEYS_HIGHEST)
		value = model->domain - 1 - (int) (UINT64_MAX - bound->key.prefix);
	else
	{
		EXPECT((uintptr_t) bound->key.data % ISL_UNIT == 0);
		value = *(const int *) bound->key.data;
	}
	return bound->side == ISL_BEFORE ? BEFORE(value) : AFTER(value);
}

bool
model_try_insert(Model *model, int index)
{
	Entry	   *entry = &model->entries[index];
	KeyData		data[2];
	IslInterval interval = model_interval(model, entry->span, data);

	entry->present = isl_insert(&model->env, &model->list, entry->item, &interval);
	return entry->present;
}

void
model_insert(Model *model, int index)
{
	EXPECT(model_try_insert(model, index));
}

void
model_remove(Model *model, int index)
{
	long ncompares = model->ncompares;
	long nextends = model->pool.nextends;

	isl_remove(model->env.arena, &model->list, model->entries[index].item);
	model->entries[index].present = false;
	EXPECT(model->ncompares == ncompares && model->pool.nextends == nextends);
}

void
model_stab(const Model *model, int value, IslStab *stab)
{
	KeyData data;
	IslKey	key = make_key(model->keys, model->domain, value, &data);

	/* This has no result, but the sanitizers watch what it reads. */
	isl_prefetch_stabs(model->env.arena, (const IslList *[]){&model->list, &model->list},
					   (uint64_t[]){key.prefix, ~key.prefix}, 2);
	isl_stab(&model->env, &model->list, &key, stab);
}

static bool
build_or_escape(Model *model, const IslBuildItem *items, int count, const IslBuildHooks *hooks)
{
	if (setjmp(model->escape) != 0)
		return false;
	return isl_build(&model->env, &model->list, items, count, hooks);
}

bool
model_build(Model *model, int count, const IslBuildHooks *hooks)
{
	IslBuildItem *items = allocate_array(count, sizeof(IslBuildItem));
	KeyData		 *data = allocate_array(count, 2 * sizeof(KeyData));
	IslKey		 *keys = allocate_array(count, 2 * sizeof(IslKey));
	bool		  ok;

	for (size_t i = 0; i < (size_t) count; i++)
	{
		IslInterval interval = model_interval(model, model->entries[i].span, &data[2 * i]);

		keys[2 * i] = interval.lower.key;
		keys[2 * i + 1] = interval.upper.key;
		items[i] = isl_build_item(model->entries[i].item, &interval,
								  model->env.compare ? &keys[2 * i] : NULL);
	}
	ok = build_or_escape(model, items, count, hooks);
	for (int i = 0; i < count; i++)
		model->entries[i].present = ok;
	free(items);
	free(keys);
	free(data);
	return ok;
}

/* qsort has no argument for this. */
static const IslArena *sorting_arena;

static int
compare_firing_order(const void *a, const void *b)
{
	IslRef		   left = *(const IslRef *) a;
	IslRef		   right = *(const IslRef *) b;
	const IslItem *x = isl_deref(sorting_arena, left);
	const IslItem *y = isl_deref(sorting_arena, right);

	if (x->priority != y->priority)
		return x->priority > y->priority ? -1 : 1;
	if (x->id != y->id)
		return x->id < y->id ? -1 : 1;
	return (left > right) - (left < right);
}

int
model_scan(const Model *model, int value, IslRef *items)
{
	int count = 0;

	for (int i = 0; i < model->nentries; i++)
	{
		if (model->entries[i].present && span_contains(model->entries[i].span, value))
			items[count++] = model->entries[i].item;
	}
	sorting_arena = model->env.arena;
	qsort(items, count, sizeof(IslRef), compare_firing_order);
	return count;
}
