/*-------------------------------------------------------------------------
 *
 * test_check.c
 *	  isl_check reports deliberate damage.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/lookup.h"
#include "core/markers.h"
#include "core/node.h"
#include "model.h"

#define OUTSIDE ((IslRef) 0xFFFF0000)

static void
expect_fault(const Model *model, const char *words, int line)
{
	const char *fault = isl_check(&model->env, &model->list);

	if (fault == NULL || strstr(fault, words) == NULL)
		fail(__FILE__, line, fault != NULL ? fault : "no fault was found");
}

/* Change a field, expect a fault that has the given words, and change the field back. */
#define DAMAGE(field, value, words)                                                                \
	do                                                                                             \
	{                                                                                              \
		__typeof__(field) saved = (field);                                                         \
		(field) = (value);                                                                         \
		expect_fault(model, words, __LINE__);                                                      \
		(field) = saved;                                                                           \
		verify_invariants(model);                                                                  \
	} while (0)

/*
 * Nodes 1 to 7 at the cuts before 1 to 7, so with the heights 1 2 1 3 1 2 1.  Entry 0
 * spans them all, entries 1 to 6 join neighbours, and the rest go from node 4 to node 6.
 */
static Model *
known_model(int count)
{
	Model *model = model_create(KEYS_PLAIN, 8, count);

	for (int i = 0; i < count; i++)
	{
		model->entries[i].span = (Span){BEFORE(i < 7 ? i : 4), BEFORE(i < 7 ? i + 1 : 6)};
		*model_item(model, i) = (IslItem){.id = i, .tag = (uint32_t) i};
	}
	model->entries[0].span = (Span){BEFORE(1), BEFORE(7)};
	EXPECT(model_build(model, count, &malloc_hooks));
	return model;
}

static IslRef
node_ref(const Model *model, int number)
{
	return model_item(model, number)->lower;
}

static IslNode *
node_at(const Model *model, int number)
{
	return isl_node(model->env.arena, node_ref(model, number));
}

static void
damaged_nodes(void)
{
	Model	*model = known_model(7);
	IslNode *head = isl_node(model->env.arena, model->list.head);
	IslNode *node = node_at(model, 4);

	DAMAGE(model->list.nitems, 0, "empty list");
	DAMAGE(model->list.nitems, 8, "count of items");
	DAMAGE(model->list.head, OUTSIDE, "head is outside");
	DAMAGE(model->list.idle, node_ref(model, 2), "idle chain is broken");
	DAMAGE(head->side, ISL_AFTER, "head is malformed");
	DAMAGE(node->height, 4, "impossible height");
	DAMAGE(node->side, ISL_ABOVE_ALL, "kind of bound");
	DAMAGE(node->owners, 3, "count of owners");
	DAMAGE(node->back, node_ref(model, 2), "back link");
	DAMAGE(node->in_idle_chain, true, "idle chain is broken");
	DAMAGE(node->edges[0].next, OUTSIDE, "node is outside");
	DAMAGE(node->edges[0].prefix, 3, "out of order");
	DAMAGE(node->edges[1].prefix, 7, "wrong prefix");
	DAMAGE(node->edges[1].next, 0, "next node of its level");
	DAMAGE(node->edges[2].prefix, 7, "wrong prefix");
	model_finish(model);
}

static void
damaged_sets(void)
{
	Model		 *model = known_model(7 + 2 * ISL_CHUNK_ITEMS);
	IslEdge		 *edge = &node_at(model, 1)->edges[0];
	IslChunk	 *chunk = isl_deref(model->env.arena, edge->markers);
	IslDirectory *directory =
		isl_set_directory(model->env.arena, node_at(model, 4)->edges[1].markers);

	DAMAGE(edge->markers, OUTSIDE, "set is outside");
	DAMAGE(chunk->count, 0, "impossible size");
	DAMAGE(chunk->items[0], OUTSIDE, "item is outside");
	DAMAGE(chunk->items[0], chunk->items[1], "firing order");
	DAMAGE(model_item(model, 100)->priority, 1, "firing order");
	DAMAGE(model_item(model, 2)->upper, node_ref(model, 5), "count of owners");
	DAMAGE(directory->count, 1, "impossible size");
	DAMAGE(directory->entries[1].chunk, OUTSIDE, "chunk is outside");
	DAMAGE(directory->entries[1].fence.id, 0, "too early");
	DAMAGE(directory->entries[1].fence.id, INT64_MAX, "too late");
	model_finish(model);
}

/* Take away each marker that is there, and add each that is not, one at a time. */
static void
misplace_markers(Model *model, IslEdge *edge)
{
	IslArena *arena = model->env.arena;

	for (int i = 0; i < model->nentries; i++)
	{
		IslRef item = model->entries[i].item;

		for (int pass = 0; pass < 2; pass++)
		{
			if (isl_set_contains(arena, edge->markers, item))
				isl_set_remove(arena, &edge->markers, item);
			else
				EXPECT(isl_set_add(arena, &edge->markers, item));
			EXPECT((isl_check(&model->env, &model->list) != NULL) == (pass == 0));
		}
	}
}

static void
misplaced_markers(void)
{
	for (int round = 0; round < 10; round++)
	{
		Model	 *model = model_create(KEYS_PLAIN, 20, 15);
		IslArena *arena = model->env.arena;

		for (int i = 0; i < model->nentries; i++)
			model_insert(model, i);
		EXPECT(isl_arena_grow(arena, ISL_MIN_BLOCK));
		for (IslRef ref = model->list.head; ref != 0; ref = isl_edge(arena, ref, 0)->next)
		{
			for (int level = 0; level < isl_node(arena, ref)->height; level++)
				misplace_markers(model, isl_edge(arena, ref, level));
		}
		model_finish(model);
	}
}

/* The answers are still right when a marker is replaced by two on the edges below. */
static void
markers_not_maximal(void)
{
	Model	 *model = known_model(7);
	IslArena *arena = model->env.arena;
	IslRef	  item = model->entries[0].item;

	isl_set_remove(arena, &node_at(model, 2)->edges[1].markers, item);
	EXPECT(isl_set_add(arena, &node_at(model, 2)->edges[0].markers, item));
	EXPECT(isl_set_add(arena, &node_at(model, 3)->edges[0].markers, item));
	for (int value = 0; value < model->domain; value++)
		verify_stab(model, value);
	expect_fault(model, "maximal", __LINE__);
	model_destroy(model);
}

const Test check_tests[] = {
	{"check: finds damaged nodes", damaged_nodes},
	{"check: finds damaged sets", damaged_sets},
	{"check: finds every missing or extra marker", misplaced_markers},
	{"check: finds markers that are not maximal", markers_not_maximal},
	{NULL, NULL},
};
