/*-------------------------------------------------------------------------
 *
 * boxcut.h
 *	  Deciding which entries of a box tree go together.  Private to src/core.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOXCUT_H
#define ISLIST_BOXCUT_H

#include "core/boxnode.h"

#define ISL_CUT_MAX_ENTRIES 32

/* The coordinates of some entries that are to be parted. */
typedef struct IslBoxGroup
{
	int			   ndims;
	int			   count;
	const int64_t *least[ISL_CUT_MAX_ENTRIES];
	const int64_t *greatest[ISL_CUT_MAX_ENTRIES];
} IslBoxGroup;

/* A way to part a group in two. */
typedef struct IslBoxCut
{
	int coord;
	int nleft;
	uint8_t
		order[ISL_CUT_MAX_ENTRIES]; /* the entries' indexes, by their least in that coordinate */
} IslBoxCut;

/*
 * The cut that lets searches skip the most, of those that leave at least "fewest" entries on each
 * side.  Between cuts that are about as good, dimensions take turns, starting with "turn".
 */
extern IslBoxCut isl_box_choose_cut(const IslBoxGroup *group, int fewest, int turn);

/* The index of the child that best takes an entry, of those with a bit in "candidates". */
extern int isl_box_choose_child(const IslBoxNode *node, uint32_t candidates,
								const IslBoxEntry *entry);

#endif /* ISLIST_BOXCUT_H */
