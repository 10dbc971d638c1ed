/*-------------------------------------------------------------------------
 *
 * boxmodel.c
 *	  A box tree beside a plain array of the same boxes, to compare it with.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>
#include <string.h>

#include "boxmodel.h"

/* A search, in the model's terms. */
typedef struct Search
{
	const BoxModel *model;
	Box				box;
	Box				except;
	int				modulus; /* entries whose index it divides are not accepted; may be zero */
	IslBoxQuery		query;
} Search;

static int
compare_values(const void *a, const void *b, void *arg)
{
	BoxModel *model = arg;

	model->ncompares++;
	if (fuse_fails(&model->comparisons))
		longjmp(model->escape, 1);
	return *(const int *) a - *(const int *) b;
}

static inline bool
is_infinite(int cut)
{
	return cut == BELOW_ALL || cut == ABOVE_ALL;
}

Box
random_box(const BoxModel *model)
{
	Box box = {0};

	for (int dim = 0; dim < model->space.ndims; dim++)
	{
		Span span = random_span(model->domain - 4);

		span.lower += is_infinite(span.lower) ? 0 : BEFORE(2);
		span.upper += is_infinite(span.upper) ? 0 : BEFORE(2);
		box.spans[dim] = random_below(10) == 0 ? (Span){span.upper, span.lower} : span;
	}
	return box;
}

BoxModel *
boxes_create(const char *kinds, int domain, int nentries)
{
	static const char letters[] = "phsa";
	BoxModel		 *model = allocate_array(1, sizeof(BoxModel));

	pool_init(&model->pool);
	model->space = (IslSpace){.arena = &model->pool.arena, .ndims = (int) strlen(kinds)};
	model->exact = strpbrk(kinds, "sa") == NULL;
	for (int dim = 0; dim < model->space.ndims; dim++)
	{
		model->keys[dim] = (KeyKind) (strchr(letters, kinds[dim]) - letters);
		if (model->keys[dim] >= KEYS_SOME_TIES)
			model->space.orders[dim] = (IslOrder){compare_values, model, NULL};
	}
	model->domain = domain;
	model->entries = allocate_array(nentries, sizeof(BoxEntry));
	model->nentries = nentries;
	for (int i = 0; i < nentries; i++)
	{
		model->entries[i].box = random_box(model);
		model->entries[i].item = isl_alloc(model->space.arena, sizeof(IslItem));
		*boxes_item(model, i) = random_item(i);
	}
	return model;
}

void
boxes_destroy(BoxModel *model)
{
	pool_destroy(&model->pool);
	free(model->entries);
	free(model);
}

void
boxes_finish(BoxModel *model)
{
	for (int i = 0; i < model->nentries; i++)
	{
		if (model->entries[i].present)
			boxes_remove(model, i);
	}
	boxes_verify(model, 1);
	EXPECT(model->pool.state.used == model->nentries * sizeof(IslItem));
	boxes_destroy(model);
}

IslItem *
boxes_item(const BoxModel *model, int index)
{
	return isl_deref(model->space.arena, model->entries[index].item);
}

static int
entry_index(const BoxModel *model, IslRef item)
{
	return (int) ((const IslItem *) isl_deref(model->space.arena, item))->tag;
}

const IslInterval *
box_bounds(const BoxModel *model, const Box *box, Bounds *bounds)
{
	for (int dim = 0; dim < model->space.ndims; dim++)
	{
		Span		 span = box->spans[dim];
		IslInterval *interval = &bounds->intervals[dim];

		interval->lower =
			make_bound(model->keys[dim], model->domain, span.lower, &bounds->data[dim][0]);
		interval->upper =
			make_bound(model->keys[dim], model->domain, span.upper, &bounds->data[dim][1]);
		if (isl_bound_is_finite(&interval->lower) && span.lower / 2 == span.upper / 2)
			interval->upper.key = interval->lower.key;
	}
	return bounds->intervals;
}

/* The value of a cut; an open bound is "inward" further. */
static inline int
cut_value(int cut, int inward)
{
	if (is_infinite(cut))
		return cut;
	return cut / 2 + (cut % 2 == (inward > 0) ? inward : 0);
}

/* Does an item meet a query in all dimensions, or in those without a comparator? */
static bool
meets(const BoxModel *model, const Box *item, const Box *query, bool in_all)
{
	for (int dim = 0; dim < model->space.ndims; dim++)
	{
		if ((in_all || model->keys[dim] < KEYS_SOME_TIES) &&
			(cut_value(item->spans[dim].lower, 1) > cut_value(query->spans[dim].upper, 0) ||
			 cut_value(item->spans[dim].upper, -1) < cut_value(query->spans[dim].lower, 0)))
			return false;
	}
	return true;
}

bool
boxes_meet(const BoxModel *model, const Box *item, const Box *query)
{
	return meets(model, item, query, true);
}

bool
boxes_try_insert(BoxModel *model, int index)
{
	Bounds bounds;

	if (setjmp(model->escape) != 0)
		return false;
	model->entries[index].present =
		isl_box_insert(&model->space, &model->tree, model->entries[index].item,
					   box_bounds(model, &model->entries[index].box, &bounds));
	return model->entries[index].present;
}

static bool
build_or_escape(BoxModel *model, const IslBoxItem *items, int count, const IslBuildHooks *hooks)
{
	if (setjmp(model->escape) != 0)
		return false;
	return isl_box_build(&model->space, &model->tree, items, count, hooks);
}

bool
boxes_build(BoxModel *model, int count, const IslBuildHooks *hooks)
{
	Bounds	   *bounds = allocate_array(count, sizeof(Bounds));
	IslBoxItem *items = allocate_array(count, sizeof(IslBoxItem));
	bool		built;

	for (int i = 0; i < count; i++)
		items[i] = (IslBoxItem){model->entries[i].item,
								box_bounds(model, &model->entries[i].box, &bounds[i])};
	built = build_or_escape(model, items, count, hooks);
	for (int i = 0; i < count; i++)
		model->entries[i].present = built;
	free(items);
	free(bounds);
	return built;
}

void
boxes_remove(BoxModel *model, int index)
{
	long ncompares = model->ncompares;
	long nextends = model->pool.nextends;

	isl_box_remove(model->space.arena, &model->tree, model->entries[index].item);
	model->entries[index].present = false;
	EXPECT(model->ncompares == ncompares && model->pool.nextends == nextends);
}

void
boxes_toggle(BoxModel *model, int index)
{
	if (model->entries[index].present)
		boxes_remove(model, index);
	else
		EXPECT(boxes_try_insert(model, index));
}

static bool
accept(IslRef item, void *arg)
{
	const Search *search = arg;

	return entry_index(search->model, item) % search->modulus != 0;
}

/* Written out, so as not to trust the code under test. */
static bool
comes_later(const IslItem *a, const IslItem *b)
{
	return a->priority < b->priority || (a->priority == b->priority && a->id > b->id);
}

static bool
in_order(const BoxModel *model, IslRef first, IslRef second)
{
	const IslItem *a = isl_deref(model->space.arena, first);
	const IslItem *b = isl_deref(model->space.arena, second);

	return comes_later(b, a) || (!comes_later(a, b) && first < second);
}

/* Must a search find an entry, limit aside; or, if not "surely", may it? */
static bool
qualifies(const Search *search, int index, bool surely)
{
	const BoxModel *model = search->model;
	const BoxEntry *entry = &model->entries[index];

	return entry->present && meets(model, &entry->box, &search->box, surely) &&
		   !(search->query.except != NULL && model->exact &&
			 meets(model, &entry->box, &search->except, true)) &&
		   (search->query.after == NULL ||
			comes_later(boxes_item(model, index), search->query.after)) &&
		   (search->modulus == 0 || index % search->modulus != 0);
}

static void
verify_result(const Search *search, const IslRef *result, size_t count, size_t limit)
{
	const BoxModel *model = search->model;
	size_t			nfound = 0;
	size_t			nwanted = 0;

	EXPECT(count <= limit);
	for (size_t i = 0; i < count; i++)
	{
		EXPECT(qualifies(search, entry_index(model, result[i]), false));
		EXPECT(i == 0 || in_order(model, result[i - 1], result[i]));
		nfound += qualifies(search, entry_index(model, result[i]), true);
	}
	for (int i = 0; i < model->nentries && limit > 0; i++)
		nwanted += qualifies(search, i, true) &&
				   (count < limit || !in_order(model, result[count - 1], model->entries[i].item));
	EXPECT(nfound == nwanted);
}

static void
verify_search(const BoxModel *model)
{
	const size_t limits[] = {
		0, 1, 1, 2, 3, 7, 16, 17, 256, random_below(40), model->nentries, model->nentries + 1};
	size_t	limit = limits[random_below(lengthof(limits))];
	IslRef *result = malloc(limit * sizeof(IslRef) + 1);
	Search	search = {.model = model, .box = random_box(model), .except = random_box(model)};
	Bounds	bounds[2];

	/* Leave some dimensions open, or little would match in many; and move in only some. */
	for (int dim = 0; dim < model->space.ndims; dim++)
	{
		if (random_below(model->space.ndims + 1) > 1)
			search.box.spans[dim] = (Span){BELOW_ALL, ABOVE_ALL};
		if (random_below(2) == 0)
			search.except.spans[dim] = search.box.spans[dim];
	}
	search.query = (IslBoxQuery){.box = box_bounds(model, &search.box, &bounds[0]), .arg = &search};
	if (random_below(3) == 0)
		search.query.except = box_bounds(model, &search.except, &bounds[1]);
	if (random_below(3) == 0)
		search.query.after = boxes_item(model, random_below(model->nentries));
	if (random_below(3) == 0)
	{
		search.modulus = 1 + random_below(4);
		search.query.accept = accept;
	}

	/* This has no result, but the sanitizers watch what it reads. */
	isl_box_prefetch(&model->space, (const IslBoxTree *[]){&model->tree}, &search.query.box, 1);
	verify_result(&search, result,
				  isl_box_search(&model->space, &model->tree, &search.query, result, limit), limit);
	free(result);
}

/* A search for everything must meet each item once. */
static void
verify_members(const BoxModel *model)
{
	Search	search = {.model = model};
	Bounds	bounds;
	IslRef *result = allocate_array(model->nentries, sizeof(IslRef));
	size_t	count;

	for (int dim = 0; dim < model->space.ndims; dim++)
		search.box.spans[dim] = (Span){BELOW_ALL, ABOVE_ALL};
	search.query.box = box_bounds(model, &search.box, &bounds);
	count = isl_box_search(&model->space, &model->tree, &search.query, result, model->nentries + 1);
	verify_result(&search, result, count, model->nentries + 1);
	EXPECT(count == model->tree.nitems);
	free(result);
}

void
boxes_verify(const BoxModel *model, int nsearches)
{
	const char *fault = isl_box_check(&model->space, &model->tree);

	if (fault != NULL)
		fail(__FILE__, __LINE__, fault);
	verify_members(model);
	for (int i = 0; i < nsearches; i++)
		verify_search(model);
}
