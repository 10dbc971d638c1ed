/*-------------------------------------------------------------------------
 *
 * imported.c
 *	  Firing for a statement that began before triggers were imported.
 *
 * A trigger is gone for everybody once import_triggers has committed, but its rule is there only
 * for later snapshots.  A statement can have an earlier one: in a REPEATABLE READ transaction, or
 * if it took its snapshot and then waited for the table's lock, as COPY and tuple routing do.
 * Going by that snapshot, it would fire neither.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "catalog/changelog.h"
#include "fire/imported.h"

/*
 * Must the statement find these tables' rules with a newer snapshot than its own?  If its isolation
 * level rules that out, it fails.  The lock that it has for writing keeps out further imports.
 */
bool
statement_missed_import(List *tables)
{
	ListCell *cell;

	foreach(cell, tables)
	{
		if (likely(!snapshot_misses(GetActiveSnapshot(), log_last_import(lfirst_oid(cell)))))
			continue;
		if (IsolationUsesXactSnapshot())
			ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
					errmsg("could not serialize access due to a concurrent schema change"),
					errdetail(
						"Triggers of table \"%s\" have become rules since this transaction began.",
						get_rel_name(lfirst_oid(cell))));
		return true;
	}
	return false;
}

/* It sees what others have committed by now, and no more of our own changes than before. */
void
push_snapshot_after_import(void)
{
	CommandId command = GetActiveSnapshot()->curcid;

	PushCopiedSnapshot(GetLatestSnapshot());
	GetActiveSnapshot()->curcid = command;
}
