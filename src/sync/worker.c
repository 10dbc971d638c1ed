/*-------------------------------------------------------------------------
 *
 * worker.c
 *	  The background worker that finishes a cancelled load.
 *
 * It lives only until the table's index has caught up with a new snapshot.  Like autovacuum it
 * connects as no particular user; whatever it computes for a rule runs as that rule's owner.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#include "catalog/objects.h"
#include "common/locks.h"
#include "sync/reader.h"

/* Tells the lock of a table's one worker from that of its loader. */
#define WORKER_LOCK 1

PGDLLEXPORT void islist_worker_main(Datum arg);

/* Not every version of the server has every setting. */
static void
override_setting(const char *name, const char *value)
{
	if (GetConfigOption(name, true, false) != NULL)
		SetConfigOption(name, value, PGC_SUSET, PGC_S_OVERRIDE);
}

void
islist_worker_main(Datum arg)
{
	Oid table = DatumGetObjectId(arg);
	Oid database;

	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
	memcpy(&database, MyBgworkerEntry->bgw_extra, sizeof(Oid));
	BackgroundWorkerInitializeConnectionByOid(database, InvalidOid, 0);
	override_setting("lock_timeout", "0");
	override_setting("transaction_timeout", "0");
	override_setting("default_transaction_isolation", "read committed");

	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();
	pgstat_report_activity(STATE_RUNNING, psprintf("loading the rules of table %u", table));
	if (lock_acquire(LOCK_TO_LOAD, table, WORKER_LOCK, false))
	{
		Relation relation = try_table_open(table, AccessShareLock);

		if (relation != NULL && catalog_is_complete())
		{
			PushActiveSnapshot(GetTransactionSnapshot());
			index_open_for(table, GetActiveSnapshot());
			PopActiveSnapshot();
		}
		if (relation != NULL)
			table_close(relation, NoLock);
	}
	CommitTransactionCommand();
}
