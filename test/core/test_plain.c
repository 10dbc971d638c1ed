/*-------------------------------------------------------------------------
 *
 * test_plain.c
 *	  The plain list, and cursors over arrays.
 *
 *-------------------------------------------------------------------------
 */
#include "core/plainlist.h"
#include "core/set.h"
#include "model.h"

/* The list must have just the entries that are present, in firing order. */
static void
verify_plain(const Model *model, const IslPlainList *list)
{
	const IslItem *previous = NULL;
	IslCursor	   cursor;
	uint32_t	   count = 0;

	EXPECT(isl_plain_check(model->env.arena, list) == NULL);
	for (bool more = isl_cursor_open(model->env.arena, &cursor, isl_plain_set(list), NULL); more;
		 more = isl_cursor_advance(model->env.arena, &cursor))
	{
		const IslItem *item = isl_deref(model->env.arena, cursor.item);

		EXPECT(model->entries[item->tag].present);
		EXPECT(previous == NULL || previous->priority > item->priority ||
			   (previous->priority == item->priority && previous->id <= item->id));
		previous = item;
		count++;
	}
	EXPECT(count == list->nitems);
	for (int i = 0; i < model->nentries; i++)
		count -= model->entries[i].present;
	EXPECT(count == 0);
}

/* Each insertion is first tried with no memory at all, and then with little. */
static void
toggle(Model *model, IslPlainList *list, int index)
{
	Entry *entry = &model->entries[index];

	model->pool.allocations = light_fuse(0, entry->present ? random_below(2) == 0 : true);
	if (entry->present)
		isl_plain_remove(model->env.arena, list, entry->item);
	for (long point = 1; !entry->present && !isl_plain_insert(model->env.arena, list, entry->item);
		 point++)
	{
		EXPECT(model->pool.allocations.blown);
		verify_plain(model, list);
		model->pool.allocations = light_fuse(point, true);
	}
	model->pool.allocations = (Fuse){0};
	entry->present = !entry->present;
}

static void
random_changes(void)
{
	for (int count = 1; count < 3000; count *= 3)
	{
		Model		*model = model_create(KEYS_PLAIN, 2, count);
		IslPlainList list = {0};

		for (int step = 0; step < 4 * count + 20; step++)
		{
			toggle(model, &list, random_below(count));
			if (step % (1 + count / 10) == 0)
				verify_plain(model, &list);
		}
		for (int i = 0; i < count; i++)
		{
			if (model->entries[i].present)
				toggle(model, &list, i);
		}
		EXPECT(isl_plain_set(&list) == 0 && list.nitems == 0);
		model_finish(model);
	}
}

static void
small_and_checked(void)
{
	Model		*model = model_create(KEYS_PLAIN, 2, 2);
	IslArena	*arena = model->env.arena;
	IslPlainList list = {0};
	IslChunk	*chunk;

	toggle(model, &list, 0);
	EXPECT(model->pool.state.used == 2 * sizeof(IslItem) + ISL_UNIT);
	toggle(model, &list, 1);
	EXPECT(isl_plain_check(arena, &(IslPlainList){list.set, 1}) != NULL);
	EXPECT(isl_plain_check(arena, &(IslPlainList){0, 2}) != NULL);
	EXPECT(isl_plain_check(arena, &(IslPlainList){0xFFFF0000, 2}) != NULL);
	chunk = isl_deref(arena, list.set);
	chunk->items[0] = chunk->items[1];
	EXPECT(isl_plain_check(arena, &list) != NULL);
	model_destroy(model);
}

static void
merge_with_array(void)
{
	Model		*model = model_create(KEYS_PLAIN, 2, 600);
	IslPlainList list = {0};
	IslRef		 array[200] = {0};
	IslCursor	 cursors[2];
	IslMerge	 merge;

	for (int i = 0; i < model->nentries; i++)
	{
		*model_item(model, i) = (IslItem){.id = i};
		if (i % 3 == 1)
			array[i / 3] = model->entries[i].item;
		else
			EXPECT(isl_plain_insert(model->env.arena, &list, model->entries[i].item));
	}
	EXPECT(!isl_cursor_open_array(&cursors[0], array, 0));
	EXPECT(isl_cursor_open_array(&cursors[0], array, lengthof(array)));
	EXPECT(isl_cursor_open(model->env.arena, &cursors[1], isl_plain_set(&list), NULL));
	isl_merge_begin(model->env.arena, &merge, cursors, 2);
	for (int i = 0; i < model->nentries; i++)
		EXPECT(isl_merge_next(model->env.arena, &merge) == model->entries[i].item);
	EXPECT(isl_merge_next(model->env.arena, &merge) == 0);
	model_destroy(model);
}

const Test plain_tests[] = {
	{"plain: random changes, with memory that runs out", random_changes},
	{"plain: one item takes one unit, and damage is reported", small_and_checked},
	{"plain: a merge with a cursor over an array", merge_with_array},
	{NULL, NULL},
};
