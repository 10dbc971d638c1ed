/*-------------------------------------------------------------------------
 *
 * test_cursor.c
 *	  Reading the sets of a stab: resuming, merging, and dropping shared sets.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>

#include "model.h"

static Model *
filled_model(int domain, int count)
{
	Model *model = model_create(KEYS_PLAIN, domain, count);

	for (int i = 0; i < count; i++)
		model_insert(model, i);
	return model;
}

static size_t
open_cursors(const Model *model, const IslStab *stab, const IslItem *after, IslCursor *cursors)
{
	size_t count = 0;

	for (int i = 0; i < stab->nsets; i++)
		count += isl_cursor_open(model->env.arena, &cursors[count], stab->sets[i], after);
	return count;
}

static void
expect_resumed(const Model *model, int value, const IslItem *after, const IslRef *items, int count)
{
	IslCursor cursors[ISL_MAX_LEVELS + 1];
	IslStab	  stab;
	IslMerge  merge;

	model_stab(model, value, &stab);
	isl_merge_begin(model->env.arena, &merge, cursors, open_cursors(model, &stab, after, cursors));
	for (int i = 0; i < count; i++)
	{
		const IslItem *item = isl_deref(model->env.arena, items[i]);

		if (item->priority < after->priority ||
			(item->priority == after->priority && item->id > after->id))
			EXPECT(isl_merge_next(model->env.arena, &merge) == items[i]);
	}
	EXPECT(isl_merge_next(model->env.arena, &merge) == 0);
}

/* Resumes after every entry, whether it matches, does not match, or has been removed. */
static void
resume(void)
{
	Model  *model = filled_model(2, 2500);
	IslRef *items = allocate_array(model->nentries, sizeof(IslRef));
	int		count;

	for (int i = 0; i < model->nentries; i += 3)
		model_remove(model, i);
	count = model_scan(model, 1, items);
	for (int i = 0; i < model->nentries; i++)
		expect_resumed(model, 1, model_item(model, i), items, count);
	free(items);
	model_finish(model);
}

static void
merge_of_two_stabs(void)
{
	Model	 *model = filled_model(50, 1000);
	IslRef	 *items = allocate_array(model->nentries, sizeof(IslRef));
	int		  count = model_scan(model, 25, items);
	IslCursor cursors[2 * (ISL_MAX_LEVELS + 1)];
	size_t	  ncursors;
	IslStab	  stab;
	IslMerge  merge;

	model_stab(model, 25, &stab);
	ncursors = open_cursors(model, &stab, NULL, cursors);
	ncursors += open_cursors(model, &stab, NULL, &cursors[ncursors]);
	isl_merge_begin(model->env.arena, &merge, cursors, ncursors);
	EXPECT(count > 0);
	for (int i = 0; i < 2 * count; i++)
		EXPECT(isl_merge_next(model->env.arena, &merge) == items[i / 2]);
	EXPECT(isl_merge_next(model->env.arena, &merge) == 0);
	free(items);
	model_finish(model);
}

/* Add "weight" to the tally of each item of a stab, reading a chunk at a time. */
static int
tally(const Model *model, const IslStab *stab, int *tallies, int weight)
{
	int count = 0;

	for (int i = 0; i < stab->nsets; i++)
	{
		IslCursor cursor;

		for (bool more = isl_cursor_open(model->env.arena, &cursor, stab->sets[i], NULL); more;
			 more = isl_cursor_next_chunk(model->env.arena, &cursor))
		{
			tallies[model_index(model, cursor.item)] += weight;
			for (const IslRef *item = cursor.next; item < cursor.end; item++)
				tallies[model_index(model, *item)] += weight;
			count += 1 + (int) (cursor.end - cursor.next);
		}
	}
	return count;
}

/* Check what is left of two stabs, and return how many items that is. */
static int
check_move(const Model *model, int from, int to)
{
	int	   *tallies = allocate_array(model->nentries, sizeof(int));
	IslStab before;
	IslStab after;
	int		count;

	model_stab(model, from, &before);
	model_stab(model, to, &after);
	isl_drop_shared_sets(&before, &after);
	count = tally(model, &before, tallies, -1) + tally(model, &after, tallies, 1);
	for (int i = 0; i < model->nentries; i++)
	{
		Span span = model->entries[i].span;

		EXPECT(tallies[i] == span_contains(span, to) - span_contains(span, from));
	}
	free(tallies);
	return count;
}

static void
drop_shared_sets(void)
{
	Model *model = filled_model(2000, 3000);
	long   left = 0;

	for (int i = 0; i < 100; i++)
	{
		int value = random_below(model->domain);

		EXPECT(check_move(model, value, value) == 0);
		check_move(model, value, random_below(model->domain));
	}

	/* About 700 intervals contain each value, and a step to the next looks at few of them. */
	for (int value = 1; value < model->domain; value++)
		left += check_move(model, value - 1, value);
	EXPECT(left < 70L * model->domain);
	model_finish(model);
}

const Test cursor_tests[] = {
	{"cursor: resumes after any priority and id", resume},
	{"cursor: a merge returns an item once for each set", merge_of_two_stabs},
	{"cursor: dropping shared sets keeps the difference of two stabs", drop_shared_sets},
	{NULL, NULL},
};
