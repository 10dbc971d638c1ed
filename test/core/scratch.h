/*-------------------------------------------------------------------------
 *
 * scratch.h
 *	  Hooks for a bulk build that can be made to fail.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_TEST_SCRATCH_H
#define ISLIST_TEST_SCRATCH_H

#include "core/hooks.h"
#include "pool.h"

extern const IslBuildHooks failing_hooks;

/* The hooks take no argument.  A failing poll jumps to "poll_escape". */
extern Fuse		scratch_fuse;
extern Fuse		poll_fuse;
extern jmp_buf *poll_escape;

/* Free what a build has not released, and return how many allocations that was. */
extern int release_all_scratch(void);

#endif /* ISLIST_TEST_SCRATCH_H */
