/*-------------------------------------------------------------------------
 *
 * handover.c
 *	  Getting a load done although its statement is cancelled.
 *
 * A load or a catch-up is done by whichever statement needs it first.  If every statement were
 * cancelled sooner than that takes, by statement_timeout or by its client, the table could never be
 * written again.  So a statement that is cancelled in such work starts a background worker, which
 * does it from the beginning while later statements wait as usual.
 *
 * If no worker can be started, the next statement that has the work to do suspends its
 * statement_timeout until it has done it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "postmaster/bgworker.h"
#include "storage/ipc.h"
#include "utils/timeout.h"

#include "catalog/objects.h"
#include "store/registry.h"
#include "sync/handover.h"

static Oid		   unfinished; /* the table that we are at such work on */
static bool		   no_worker;  /* what its control said when we began */
static TimestampTz deadline;   /* of the statement, while its timeout is suspended */

static bool
start_worker(Oid table)
{
	BackgroundWorker worker = {.bgw_name = EXTENSION_NAME " loader",
							   .bgw_type = EXTENSION_NAME " loader",
							   .bgw_flags =
								   BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION,
							   .bgw_start_time = BgWorkerStart_ConsistentState,
							   .bgw_restart_time = BGW_NEVER_RESTART,
							   .bgw_library_name = "$libdir/" EXTENSION_NAME,
							   .bgw_function_name = WORKER_FUNCTION,
							   .bgw_main_arg = ObjectIdGetDatum(table)};

	memcpy(worker.bgw_extra, &MyDatabaseId, sizeof(Oid));
	return RegisterDynamicBackgroundWorker(&worker, NULL);
}

/* Some time-outs, and some poolers, end the whole session. */
static void
session_ended(int code, Datum arg)
{
	if (OidIsValid(unfinished))
		(void) start_worker(unfinished);
}

static void
set_no_worker(LocalStore *local, bool value)
{
	StoreControl *control = registry_lock_control(local->map.control, local->table, LW_EXCLUSIVE);

	control->no_worker = value;
	LWLockRelease(&control->lock);
}

/* We start on work without which nobody can use the table's rules.  No store may be locked. */
void
handover_prepare(LocalStore *local)
{
	static bool	  registered;
	StoreControl *control;

	/* Whoever stops the worker means it. */
	if (OidIsValid(unfinished) ||
		(MyBgworkerEntry && strcmp(MyBgworkerEntry->bgw_function_name, WORKER_FUNCTION) == 0))
		return;
	if (!registered)
		on_shmem_exit(session_ended, 0);
	registered = true;
	unfinished = local->table;

	control = registry_lock_control(local->map.control, local->table, LW_SHARED);
	no_worker = control->no_worker;
	LWLockRelease(&control->lock);
	if (no_worker && get_timeout_active(STATEMENT_TIMEOUT))
	{
		deadline = get_timeout_finish_time(STATEMENT_TIMEOUT);
		disable_timeout(STATEMENT_TIMEOUT, true);
	}
}

/*
 * Any such work is over: done, failed for a reason that a worker would meet too, or cancelled.  An
 * error may have left lightweight locks, which this may release.
 */
void
handover_end(LocalStore *local, bool cancelled)
{
	if (likely(unfinished != local->table))
		return;
	unfinished = InvalidOid;
	if (deadline != 0)
		enable_timeout_at(STATEMENT_TIMEOUT, deadline);
	deadline = 0;

	if (cancelled || no_worker)
	{
		LWLockReleaseAll();
		set_no_worker(local, cancelled && !start_worker(local->table));
	}
}
