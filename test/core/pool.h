/*-------------------------------------------------------------------------
 *
 * pool.h
 *	  An arena whose allocations can be made to fail, and whose free space is poisoned.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_TEST_POOL_H
#define ISLIST_TEST_POOL_H

#include <setjmp.h>

#include "core/arena.h"

#define POOL_PAGES 256

/* Something that fails after it has succeeded a number of times. */
typedef struct Fuse
{
	bool lit;
	bool stays_blown; /* otherwise it fails only once */
	long remaining;
	bool blown;
} Fuse;

typedef struct Pool
{
	IslArena	  arena; /* must be first */
	IslArenaState state;
	size_t		  block_bytes[POOL_PAGES]; /* by a block's first page */
	long		  nextends;				   /* requests for a block */

	/* While the fuse for allocations stays blown, the arena cannot grow either. */
	Fuse	 allocations;
	Fuse	 extensions;
	jmp_buf *escape; /* if set, a failing extension jumps here */
} Pool;

extern Fuse light_fuse(long successes, bool stays_blown);
extern bool fuse_fails(Fuse *fuse);

extern void pool_init(Pool *pool);
extern void pool_destroy(Pool *pool);

/* While it is protected, a write to the arena's blocks is a segmentation fault. */
extern void pool_protect(const Pool *pool, bool read_only);

#endif /* ISLIST_TEST_POOL_H */
