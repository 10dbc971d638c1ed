/*-------------------------------------------------------------------------
 *
 * boxupdate.h
 *	  Inserting items into a box tree, and removing them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOXUPDATE_H
#define ISLIST_BOXUPDATE_H

#include "core/box.h"

/*
 * Add an item.  If memory runs out or a comparator is unsure (false), or a callback leaves by
 * longjmp, the tree is valid and holds the items that it held before.  A comparator that
 * contradicts itself gets wrong answers, but does no damage.
 */
extern bool isl_box_insert(const IslSpace *space, IslBoxTree *tree, IslRef item,
						   const IslInterval *box);

/* Remove an item.  Never fails, never calls a comparator and never extends the arena. */
extern void isl_box_remove(IslArena *arena, IslBoxTree *tree, IslRef item);

#endif /* ISLIST_BOXUPDATE_H */
