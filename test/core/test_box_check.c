/*-------------------------------------------------------------------------
 *
 * test_box_check.c
 *	  isl_box_check reports deliberate damage.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "core/boxnode.h"
#include "core/scale.h"
#include "boxmodel.h"

#define OUTSIDE ((IslRef) 0xFFFF0000)

static void
expect_fault(const BoxModel *model, const char *words, int line)
{
	const char *fault = isl_box_check(&model->space, &model->tree);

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
		boxes_verify(model, 0);                                                                    \
	} while (0)

static void
damaged_nodes(void)
{
	BoxModel   *model = boxes_create("pp", 1000, 600);
	IslArena   *arena = model->space.arena;
	IslBoxNode *root;
	IslBoxNode *inner;
	IslBoxNode *leaf;

	for (int i = 0; i < model->nentries; i++)
	{
		*boxes_item(model, i) = (IslItem){.id = i, .tag = (uint32_t) i};
		model->entries[i].box.spans[0] = (Span){BEFORE(i + 2), AFTER(i + 2)};
	}
	EXPECT(boxes_build(model, model->nentries, &malloc_hooks));
	root = isl_box_node(arena, model->tree.root);
	inner = isl_box_node(arena, root->refs[1]);
	leaf = isl_box_node(arena, inner->refs[1]);

	DAMAGE(model->tree.nitems, 0, "an empty tree");
	DAMAGE(model->tree.nitems, 601, "count of items");
	DAMAGE(model->tree.root, OUTSIDE, "tree is outside");
	DAMAGE(model->space.ndims, 3, "wrong dimensions");
	DAMAGE(root->refs[2], OUTSIDE, "entry is outside");
	DAMAGE(root->height, 200, "impossible size");
	DAMAGE(inner->height, 0, "wrong height");
	DAMAGE(inner->parent, inner->refs[0], "its parent");
	DAMAGE(inner->refs[1], inner->refs[0], "sum up");
	DAMAGE(isl_box_least(inner, 0)[1], INT64_MIN, "sum up");
	DAMAGE(isl_box_greatest(root, 1)[1], INT64_MAX, "sum up");
	DAMAGE(isl_box_firsts(inner)[3].id, -1, "sum up");
	DAMAGE(isl_box_firsts(inner)[3].priority, -1, "sum up");
	DAMAGE(leaf->count, 0, "impossible size");
	DAMAGE(leaf->count, 17, "impossible size");
	DAMAGE(leaf->capacity, 20, "impossible size");
	DAMAGE(leaf->refs[5], 0, "entry is outside");
	DAMAGE(leaf->refs[5], leaf->refs[4], "firing order");
	DAMAGE(isl_box_least(leaf, 0)[5], INT64_MAX, "sum up");
	DAMAGE(boxes_item(model, 7)->lower, model->tree.root, "its leaf");
	DAMAGE(((IslItem *) isl_deref(arena, leaf->refs[5]))->priority, 1, "firing order");
	boxes_finish(model);
}

static void
damaged_scales(void)
{
	BoxModel *model = boxes_create("pa", 1000, 50);
	IslRef	 *scales;
	IslScale *scale;

	EXPECT(boxes_build(model, model->nentries, &malloc_hooks));
	scales = isl_deref(model->space.arena, model->tree.scales);
	scale = isl_deref(model->space.arena, scales[1]);

	DAMAGE(model->tree.scales, OUTSIDE, "tree is outside");
	DAMAGE(scales[1], OUTSIDE, "scale is outside");
	DAMAGE(scales[0], scales[1], "without a comparator");
	DAMAGE(scale->count, scale->capacity + 1, "impossible size");
	DAMAGE(scale->ticks[3].data, OUTSIDE, "key is outside");
	DAMAGE(scale->ticks[3].code, scale->ticks[2].code, "codes are out of order");
	DAMAGE(scale->ticks[0].code, 0, "codes are out of order");
	DAMAGE(*(int *) isl_deref(model->space.arena, scale->ticks[3].data), 0,
		   "keys are out of order");
	boxes_finish(model);
}

const Test box_check_tests[] = {
	{"box check: damaged nodes", damaged_nodes},
	{"box check: damaged scales", damaged_scales},
	{NULL, NULL},
};
