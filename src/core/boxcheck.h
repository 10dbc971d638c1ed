/*-------------------------------------------------------------------------
 *
 * boxcheck.h
 *	  Checking the invariants of a box tree.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BOXCHECK_H
#define ISLIST_BOXCHECK_H

#include "core/box.h"

/* Check every invariant.  Returns NULL, or a static description of the first fault. */
extern const char *isl_box_check(const IslSpace *space, const IslBoxTree *tree);

#endif /* ISLIST_BOXCHECK_H */
