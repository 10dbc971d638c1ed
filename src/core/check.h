/*-------------------------------------------------------------------------
 *
 * check.h
 *	  Checking the invariants of an interval skip list.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_CHECK_H
#define ISLIST_CORE_CHECK_H

#include "core/list.h"

/* Check every invariant.  Returns NULL, or a static description of the first fault. */
extern const char *isl_check(const IslEnv *env, const IslList *list);

#endif /* ISLIST_CORE_CHECK_H */
