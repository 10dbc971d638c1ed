/*-------------------------------------------------------------------------
 *
 * skip.c
 *	  Getting past the errors of rules whose on_error is "skip".
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "common/cache.h"
#include "common/errors.h"
#include "search/skip.h"
#include "search/state.h"
#include "store/activity.h"

/*
 * The rules that a statement has warned of.  It has a search for each partition that it writes to,
 * all in one memory context, and so we know it by that.
 */
typedef struct Warnings
{
	dlist_node			  link;
	MemoryContext		  statement;
	MemoryContextCallback on_reset;
	HTAB				 *rules;
} Warnings;

static dlist_head all_warnings = DLIST_STATIC_INIT(all_warnings);

static void
forget_warnings(void *warnings)
{
	dlist_delete(&((Warnings *) warnings)->link);
}

static Warnings *
warnings_of(MemoryContext statement)
{
	Warnings  *warnings;
	dlist_iter iter;

	dlist_foreach(iter, &all_warnings)
	{
		warnings = dlist_container(Warnings, link, iter.cur);
		if (warnings->statement == statement)
			return warnings;
	}
	warnings = MemoryContextAlloc(statement, sizeof(Warnings));
	warnings->statement = statement;
	warnings->rules =
		create_hash_table("islist skipped rules", 8, sizeof(int64), sizeof(int64), statement);
	warnings->on_reset = (MemoryContextCallback){.func = forget_warnings, .arg = warnings};
	MemoryContextRegisterResetCallback(statement, &warnings->on_reset);
	dlist_push_head(&all_warnings, &warnings->link);
	return warnings;
}

static void
warn(const Search *search, const Match *match, const ErrorData *error)
{
	const char *table = get_rel_name(search->table);

	ereport(WARNING, errcode(error->sqlerrcode),
			OidIsValid(match->action->source)
				? errmsg("a row of rule set \"%s\" on table \"%s\" was skipped: %s", match->name,
						 table, error->message)
				: errmsg("rule \"%s\" on table \"%s\" was skipped: %s", match->name, table,
						 error->message),
			error->detail ? errdetail_internal("%s", error->detail) : 0,
			errhint("Its further errors in this statement are only counted, in islist.activity."));
}

/*
 * Run a part of a rule's work for a row.  If that fails, undo it, count the error, warn unless the
 * statement has for this rule, and return false.  It takes a transaction id only if it writes.
 */
bool
run_or_skip(Search *search, const Match *match, void (*function)(void *), void *arg)
{
	int64	   rule = match_rule_id(match);
	ErrorData *error = tolerate(function, arg);
	bool	   warned;

	if (likely(error == NULL))
		return true;
	activity_note_error(rule, error->message);
	activity_report();
	hash_search(warnings_of(search->context)->rules, &rule, HASH_ENTER, &warned);
	if (!warned)
		warn(search, match, error);
	FreeErrorData(error);
	return false;
}
