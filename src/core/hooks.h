/*-------------------------------------------------------------------------
 *
 * hooks.h
 *	  What a bulk build needs from its caller.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CORE_HOOKS_H
#define ISLIST_CORE_HOOKS_H

#include <stddef.h>

typedef struct IslBuildHooks
{
	void *(*allocate)(size_t bytes); /* scratch memory; may return NULL or longjmp */
	void (*release)(void *memory);
	void (*poll)(void); /* called every millisecond or so; may be NULL, may longjmp */
} IslBuildHooks;

/* Counts work, in steps of up to about 100 ns, and now and then calls a function. */
typedef struct IslPoller
{
	void (*poll)(void); /* may be NULL */
	size_t steps;
} IslPoller;

#define ISL_POLL_STEPS 8192

static inline void
isl_poll(IslPoller *poller)
{
	if (++poller->steps % ISL_POLL_STEPS == 0 && poller->poll != NULL)
		poller->poll();
}

#endif /* ISLIST_CORE_HOOKS_H */
