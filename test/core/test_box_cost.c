/*-------------------------------------------------------------------------
 *
 * test_box_cost.c
 *	  Bounds on the memory of a box tree, and on the nodes and keys that a search looks at.
 *
 *-------------------------------------------------------------------------
 */
#include <stdio.h>

#include "core/boxmatch.h"
#include "boxmodel.h"

static void
tiny_trees_are_small(void)
{
	for (int round = 0; round < 8; round++)
	{
		int		  count = 1 + round % 2;
		BoxModel *model = boxes_create(round < 4 ? "pp" : "aa", 100, count);

		if (round % 4 < 2)
			EXPECT(boxes_build(model, count, &malloc_hooks));
		for (int i = 0; round % 4 >= 2 && i < count; i++)
			boxes_toggle(model, i);
		EXPECT(model->pool.state.used - count * sizeof(IslItem) <= 16 + 32 * (uint64_t) count);
		boxes_finish(model);
	}
}

const Test box_cost_tests[] = {
	{"box cost: tiny trees are small", tiny_trees_are_small},
	{NULL, NULL},
};
