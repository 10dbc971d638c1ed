/*-------------------------------------------------------------------------
 *
 * scratch.c
 *	  Hooks for a bulk build that can be made to fail.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>

#include "scratch.h"

#define MAX_SCRATCH 16

Fuse	 scratch_fuse;
Fuse	 poll_fuse;
jmp_buf *poll_escape;

static void *scratch[MAX_SCRATCH];

static void *
allocate_scratch(size_t bytes)
{
	int index = 0;

	if (fuse_fails(&scratch_fuse))
		return NULL;
	while (scratch[index] != NULL)
		index++;
	return scratch[index] = malloc(bytes);
}

static void
release_scratch(void *memory)
{
	int index = 0;

	while (scratch[index] != memory)
		index++;
	free(memory);
	scratch[index] = NULL;
}

static void
poll_or_escape(void)
{
	if (fuse_fails(&poll_fuse))
		longjmp(*poll_escape, 1);
}

const IslBuildHooks failing_hooks = {allocate_scratch, release_scratch, poll_or_escape};

int
release_all_scratch(void)
{
	int count = 0;

	for (int i = 0; i < MAX_SCRATCH; i++)
	{
		count += scratch[i] != NULL;
		free(scratch[i]);
		scratch[i] = NULL;
	}
	return count;
}
