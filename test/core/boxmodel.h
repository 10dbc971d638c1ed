/*-------------------------------------------------------------------------
 *
 * boxmodel.h
 *	  A box tree beside a plain array of the same boxes, to compare it with.
 *
 * Values and cuts are as in model.h.  Boxes keep off the first and the last value, whose prefixes
 * may be those that stand for the infinities.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_TEST_BOXMODEL_H
#define ISLIST_TEST_BOXMODEL_H

#include "core/boxtree.h"
#include "model.h"

typedef struct Box
{
	Span spans[ISL_MAX_DIMENSIONS];
} Box;

typedef struct BoxEntry
{
	Box	   box;
	IslRef item; /* its tag is the entry's index */
	bool   present;
} BoxEntry;

typedef struct BoxModel
{
	Pool	   pool;
	IslSpace   space;
	IslBoxTree tree;
	KeyKind	   keys[ISL_MAX_DIMENSIONS];
	bool	   exact; /* no dimension has a comparator */
	int		   domain;
	BoxEntry  *entries;
	int		   nentries;

	long	ncompares;
	Fuse	comparisons; /* a failing comparison jumps to "escape" */
	jmp_buf escape;
} BoxModel;

/* The bounds of a box, with the data of their keys. */
typedef struct Bounds
{
	IslInterval intervals[ISL_MAX_DIMENSIONS];
	KeyData		data[ISL_MAX_DIMENSIONS][2];
} Bounds;

/*
 * "kinds" has a letter for each dimension: p for KEYS_PLAIN, h for KEYS_HIGHEST, s for
 * KEYS_SOME_TIES, a for KEYS_ALL_TIES.  The entries start absent, with random boxes and ranks.
 */
extern BoxModel *boxes_create(const char *kinds, int domain, int nentries);

/* Removes what is present, and expects that to give all memory back. */
extern void boxes_finish(BoxModel *model);
extern void boxes_destroy(BoxModel *model);

/* Every kind of span, some of them inverted. */
extern Box				  random_box(const BoxModel *model);
extern const IslInterval *box_bounds(const BoxModel *model, const Box *box, Bounds *bounds);
extern bool				  boxes_meet(const BoxModel *model, const Box *item, const Box *query);
extern IslItem			 *boxes_item(const BoxModel *model, int index);

/* These return false also after a jump to model->escape. */
extern bool boxes_try_insert(BoxModel *model, int index);
extern bool boxes_build(BoxModel *model, int count, const IslBuildHooks *hooks);

extern void boxes_remove(BoxModel *model, int index);
extern void boxes_toggle(BoxModel *model, int index);

/* The invariants, the members, and some random searches of every sort. */
extern void boxes_verify(const BoxModel *model, int nsearches);

#endif /* ISLIST_TEST_BOXMODEL_H */
