/*-------------------------------------------------------------------------
 *
 * boxbuild.h
 *	  Building a whole box tree at once.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOXBUILD_H
#define ISLIST_BOXBUILD_H

#include "core/box.h"
#include "core/hooks.h"

typedef struct IslBoxItem
{
	IslRef			   item;
	const IslInterval *box;
} IslBoxItem;

/*
 * Fill an empty tree at once, with full leaves.  On failure (false, or longjmp) the tree is still
 * empty, but the arena may not get its space back.
 */
extern bool isl_box_build(const IslSpace *space, IslBoxTree *tree, const IslBoxItem *items,
						  size_t nitems, const IslBuildHooks *hooks);

#endif /* ISLIST_BOXBUILD_H */
