/*-------------------------------------------------------------------------
 *
 * hooks.c
 *	  Whether another library may change what a statement does.
 *
 * TimescaleDB and Citus send the rows of an INSERT elsewhere, from hooks in the planner and the
 * executor.  Nothing tells us what a hook will do, so any hook counts against going round them,
 * unless it belongs to a library that is known only to watch.
 *
 * A hook variable shows just the last library to set it, which calls the one before.  Libraries
 * set their hooks as they are loaded, so that one, and all that were loaded earlier, must be known.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <dlfcn.h>

#include "executor/executor.h"
#include "fmgr.h"
#include "optimizer/planner.h"
#include "parser/analyze.h"

#include "fire/hooks.h"

static bool
is_known_library(const char *path)
{
	static const char *const known[] = {"auto_explain" DLSUFFIX, "islist_ext" DLSUFFIX,
										"pg_stat_statements" DLSUFFIX, "plpgsql" DLSUFFIX};
	const char				*separator = last_dir_separator(path);

	for (size_t i = 0; separator != NULL && i < lengthof(known); i++)
	{
		if (strcmp(separator + 1, known[i]) == 0)
			return true;
	}
	return false;
}

/* Are the library of this function, and all that were loaded before it, known? */
static bool
is_known_chain(void *hook)
{
	Size	size = EstimateLibraryStateSpace();
	char   *paths;
	bool	reached = false;
	Dl_info owner;

	if (dladdr(hook, &owner) == 0 || owner.dli_fname == NULL)
		return false;

	/* This is what a parallel worker is told to load: paths in order, and then an empty one. */
	paths = palloc(size);
	SerializeLibraryState(size, paths);
	for (const char *path = paths; !reached && is_known_library(path); path += strlen(path) + 1)
		reached = strcmp(path, owner.dli_fname) == 0;
	pfree(paths);
	return reached;
}

/*
 * Is it sure that no hook changes or refuses a plain INSERT?  A library can be loaded at any time,
 * so ask again for each row; that costs little while no hook has changed.
 */
bool
hooks_only_observe(void)
{
	void *hooks[] = {post_parse_analyze_hook, planner_hook,		  create_upper_paths_hook,
					 ExecutorCheckPerms_hook, ExecutorStart_hook, ExecutorRun_hook,
					 ExecutorFinish_hook,	  ExecutorEnd_hook};

	static void *last_hooks[lengthof(hooks)];
	static bool	 last_answer = true;
	bool		 answer = true;

	if (likely(memcmp(hooks, last_hooks, sizeof(hooks)) == 0))
		return last_answer;
	for (size_t i = 0; answer && i < lengthof(hooks); i++)
		answer = hooks[i] == NULL || is_known_chain(hooks[i]);
	memcpy(last_hooks, hooks, sizeof(hooks));
	return last_answer = answer;
}
