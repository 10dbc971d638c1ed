# Other libraries' hooks have their say in an INSERT action, though its executor is kept.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = IslistCluster->launch('main', bare => 1);

# A library that sets the hook named by meddler.hook.  From the planner it sends the rows of "log"
# to "elsewhere", as TimescaleDB sends a hypertable's to a chunk.  From the executor it refuses them.
my $meddler = PostgreSQL::Test::Utils::tempdir . '/meddler';
append_to_file("$meddler.c", <<'END');
#include "postgres.h"
#include "catalog/namespace.h"
#include "executor/executor.h"
#include "optimizer/planner.h"
#include "storage/lmgr.h"
#include "utils/guc.h"

PG_MODULE_MAGIC;

static planner_hook_type next_planner;
static ExecutorFinish_hook_type next_finish;

static PlannedStmt *reroute(Query *query, const char *text, int options, ParamListInfo parameters)
{
	PlannedStmt *plan = (next_planner ? next_planner : standard_planner)(query, text, options, parameters);
	RangeTblEntry *target = plan->commandType == CMD_INSERT ? linitial(plan->rtable) : NULL;

	if (target != NULL && target->relid == RelnameGetRelid("log"))
	{
		target->relid = RelnameGetRelid("elsewhere");
		LockRelationOid(target->relid, RowExclusiveLock);
#if PG_VERSION_NUM >= 160000
		((RTEPermissionInfo *) linitial(plan->permInfos))->relid = target->relid;
#endif
	}
	return plan;
}

static void refuse(QueryDesc *query)
{
	if (query->operation == CMD_INSERT &&
		((RangeTblEntry *) linitial(query->plannedstmt->rtable))->relid == RelnameGetRelid("log"))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE), errmsg("the meddler says no"));
	(next_finish ? next_finish : standard_ExecutorFinish)(query);
}

void _PG_init(void)
{
	const char *hook = GetConfigOption("meddler.hook", false, false);

	next_planner = planner_hook;
	next_finish = ExecutorFinish_hook;
	if (strcmp(hook, "planner") == 0)
		planner_hook = reroute;
	if (strcmp(hook, "executor") == 0)
		ExecutorFinish_hook = refuse;
}
END
system_or_bail(split(' ', $node->config_data('--cc')), qw(-shared -fPIC -D_GNU_SOURCE -o), "$meddler.so",
	'-I' . $node->config_data('--includedir-server'), "$meddler.c");

$node->sql(<<'END');
CREATE EXTENSION islist_ext;
CREATE EXTENSION pg_stat_statements;
CREATE TABLE t (x int);
CREATE TABLE log (x int);
CREATE TABLE elsewhere (x int);
CREATE VIEW places AS SELECT ARRAY(TABLE log) AS log, ARRAY(TABLE elsewhere) AS elsewhere;
SELECT islist.create_rule('t', 'copy', 'x > 0', 'INSERT INTO log VALUES (NEW.x)');
END

my $WRITE = 'BEGIN; INSERT INTO t VALUES (1), (2); TABLE places; ROLLBACK';

sub load
{
	my ($hook) = @_;
	return "SET meddler.hook = $hook; LOAD '$meddler.so'";
}

sub preload
{
	my ($hook, @libraries) = @_;

	$node->append_conf('postgresql.conf', <<~"END");
		meddler.hook = $hook
		pg_stat_statements.track = all
		shared_preload_libraries = '@{[ join ',', @libraries ]}'
		END
	$node->restart;
	return;
}

is($node->sql($WRITE), '{1,2}|{}', 'without hooks, the rows go where the action says');
is($node->sql(load('planner') . "; $WRITE"), '{}|{1,2}', 'a planner hook reroutes them');
like($node->error(load('executor') . "; $WRITE"), qr/the meddler says no/, 'an executor hook refuses them');
like($node->error("$WRITE; " . load('executor') . "; $WRITE"), qr/the meddler says no/, 'also if it is loaded later');

like($node->error("INSERT INTO t VALUES (1) RETURNING set_config('transaction_read_only', 'on', true)"),
	qr/ERROR:  25006: /, 'a transaction that has become read-only refuses the action');

preload('none', 'pg_stat_statements');
is($node->sql(<<'END'), 5, "pg_stat_statements counts the action's rows");
BEGIN; INSERT INTO t SELECT generate_series(1, 5); ROLLBACK;
SELECT sum(rows) FROM pg_stat_statements WHERE query LIKE 'INSERT INTO log%';
END

preload('planner', "$meddler.so", 'pg_stat_statements');
is($node->sql($WRITE), '{}|{1,2}', 'a hook behind another has its say too');

$node->finish_ok;
done_testing();
