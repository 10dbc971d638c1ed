/*-------------------------------------------------------------------------
 *
 * boxmatch.h
 *	  Comparing all the entries of a box tree node with limits.  Private to src/core.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOXMATCH_H
#define ISLIST_BOXMATCH_H

#include "core/boxnode.h"

/*
 * A bit for each entry of a node that has no coordinate above its limit.  "columns" are the
 * node's least or its greatest coordinates.
 */
typedef uint32_t (*IslBoxMatcher)(const IslBoxNode *node, const int64_t *columns,
								  const int64_t *limits);

/* The fastest that this processor can run; it is chosen at the first call. */
extern IslBoxMatcher isl_box_match;

extern uint32_t isl_box_match_portable(const IslBoxNode *node, const int64_t *columns,
									   const int64_t *limits);

#endif /* ISLIST_BOXMATCH_H */
