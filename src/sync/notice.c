/*-------------------------------------------------------------------------
 *
 * notice.c
 *	  Telling whoever makes a rule that it will be tested for every row.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "tcop/pquery.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "store/entries.h"
#include "sync/notice.h"

/* The memory of the client's statement that was told last, for as long as that lasts. */
static MemoryContext told_in;

static void
forget_statement(void *context)
{
	if (told_in == context)
		told_in = NULL;
}

/* A branch that is simply true needs no test.  Needs the lock. */
static bool
is_tested_for_every_row(const StoreMap *map, const Entry *entry)
{
	for (uint32 i = 0; (entry->flags & ENTRY_UNINDEXED) && i < entry->nfilings; i++)
	{
		const KeyGroup	 *group = map_get(map, KeyGroup, entry->filings[i].group);
		const RouteImage *route = &map_get(map, Route, group->route)->image;

		if (route->nterms == 0 && route->events != 0 && !entry->filings[i].exact)
			return true;
	}
	return false;
}

/* For a rule that has just been filed.  A statement gets one notice, however many it makes. */
void
notice_if_unindexed(StoreMap *map, const Rule *rule)
{
	MemoryContext statement = ActivePortal ? ActivePortal->portalContext : TopTransactionContext;
	MemoryContextCallback *callback;
	IslRef				   ref;
	bool				   unindexed;

	if (told_in == statement || !map_lock(map, LW_SHARED))
		return;
	ref = store_find_entry(map, &rule->version);
	unindexed = ref != 0 && is_tested_for_every_row(map, map_get(map, Entry, ref));
	map_unlock(map);
	if (!unindexed)
		return;

	callback = MemoryContextAlloc(statement, sizeof(MemoryContextCallback));
	*callback = (MemoryContextCallback){.func = forget_statement, .arg = statement};
	MemoryContextRegisterResetCallback(statement, callback);
	told_in = statement;
	ereport(
		NOTICE,
		errmsg("rule \"%s\" on table \"%s\" is not indexed, and will be tested for every row",
			   rule->name, get_rel_name(rule->table)),
		errhint(
			"islist.explain() shows why.  Further such rules of this statement are not reported."));
}
