/*-------------------------------------------------------------------------
 *
 * activity.c
 *	  Counting the firings and errors of each rule.
 *
 * The counts are apart from the stores, since they outlive those, and since a spent rule is in
 * none.  Each database has a ledger: a hash table with a line for each rule that has fired or
 * failed.  A backend collects what it has to add, and reports that when there is much of it and
 * when its transaction ends, so that it takes the lock seldom and its cache misses overlap.
 *
 * Counts that find no memory are lost, since they are not worth failing a write for.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "catalog/objects.h"
#include "catalog/read.h"
#include "core/prefetch.h"
#include "store/activity.h"
#include "store/area.h"

#define MIN_LINES		  64
#define MIN_SWEEP		  1024
#define MAX_FIRINGS		  256
#define MAX_FAILURES	  16
#define MAX_MESSAGE_BYTES 500

typedef struct Failures
{
	int64 count;
	char  last[MAX_MESSAGE_BYTES + 1];
} Failures;

typedef struct Line
{
	int64		rule; /* zero if the line is free */
	int64		fired;
	TimestampTz last_fired;
	dsa_pointer failures;
} Line;

/* Ledgers are reused, but never freed.  Their owners change under the registry's lock as well. */
typedef struct Ledger
{
	dsa_pointer next;
	LWLock		lock;
	Oid			database;
	Oid			catalog; /* ids start again with a new one */
	dsa_pointer lines;
	uint64		size; /* zero or a power of two */
	uint64		used;
	uint64		used_after_sweep;
} Ledger;

/* This database's ledger, and what we have yet to report to it. */
static Ledger *ledger;
static Oid	   catalog;

static struct
{
	int64		rule;
	TimestampTz time;
} firings[MAX_FIRINGS];
static int nfirings;

static struct
{
	int64	 rule;
	Failures failures;
} failed[MAX_FAILURES];
static int nfailed;

/* Returns false, without the lock, if the extension has been made anew since we opened it. */
static bool
lock_ledger(LWLockMode mode)
{
	LWLockAcquire(&ledger->lock, mode);
	if (ledger->catalog == catalog)
		return true;
	LWLockRelease(&ledger->lock);
	return false;
}

static Line *
lines_of(const Ledger *of)
{
	Assert(LWLockHeldByMe(unconstify(LWLock *, &of->lock)));
	return dsa_get_address(area_get(), of->lines);
}

/* The top bits of this product spread consecutive ids evenly, so that few lines collide. */
static inline uint64
home_of(int64 rule, uint64 size)
{
	return (((uint64) rule * UINT64CONST(0x9e3779b97f4a7c15)) >> 32) * size >> 32;
}

/* The rule's line, or the free one where it belongs. */
static inline Line *
find_line(Line *lines, uint64 size, int64 rule)
{
	uint64 i = home_of(rule, size);

	while (lines[i].rule != rule && lines[i].rule != 0)
		i = (i + 1) & (size - 1);
	return &lines[i];
}

static void
free_failures(Line *line)
{
	if (DsaPointerIsValid(line->failures))
		dsa_free(area_get(), line->failures);
	line->failures = InvalidDsaPointer;
}

/* Move the lines to a table with room for so many, leaving out those with negative ids. */
static bool
resize(uint64 count)
{
	uint64		size = pg_nextpower2_64(Max(count + count / 2, MIN_LINES));
	Line	   *old = lines_of(ledger);
	dsa_pointer address = dsa_allocate_extended(area_get(), sizeof(Line) * size,
												DSA_ALLOC_HUGE | DSA_ALLOC_NO_OOM | DSA_ALLOC_ZERO);
	Line	   *lines = dsa_get_address(area_get(), address);

	Assert(LWLockHeldByMeInMode(&ledger->lock, LW_EXCLUSIVE));
	if (lines == NULL)
		return false;
	ledger->used = 0;
	for (uint64 i = 0; i < ledger->size; i++)
	{
		if (old[i].rule <= 0)
			continue;
		*find_line(lines, size, old[i].rule) = old[i];
		ledger->used++;
	}
	if (old != NULL)
		dsa_free(area_get(), ledger->lines);
	ledger->lines = address;
	ledger->size = size;
	return true;
}

/* NULL if there is no memory for it.  Needs the exclusive lock. */
static inline Line *
enter_line(Line **lines, int64 rule)
{
	Line *line;

	if (unlikely(*lines == NULL || ledger->used >= ledger->size / 4 * 3))
	{
		if (!resize(ledger->used + 1))
			return NULL;
		*lines = lines_of(ledger);
	}
	line = find_line(*lines, ledger->size, rule);
	ledger->used += line->rule == 0;
	line->rule = rule;
	return line;
}

static void
add_failures(Line *line, const Failures *more)
{
	Failures *failures;

	if (!DsaPointerIsValid(line->failures))
		line->failures =
			dsa_allocate_extended(area_get(), sizeof(Failures), DSA_ALLOC_NO_OOM | DSA_ALLOC_ZERO);
	if ((failures = dsa_get_address(area_get(), line->failures)) == NULL)
		return;
	failures->count += more->count;
	strlcpy(failures->last, more->last, sizeof(failures->last));
}

/* Add what has been noted to the ledger.  It is forgotten first, in case that fails. */
void
activity_report(void)
{
	int	  new_firings = nfirings;
	int	  new_failed = nfailed;
	Line *lines;
	Line *line;

	nfirings = nfailed = 0;
	if (new_firings + new_failed == 0 || !lock_ledger(LW_EXCLUSIVE))
		return;
	lines = lines_of(ledger);
	for (int i = 0; lines != NULL && i < new_firings; i++)
		isl_prefetch_range(&lines[home_of(firings[i].rule, ledger->size)], sizeof(Line));
	for (int i = 0; i < new_firings && (line = enter_line(&lines, firings[i].rule)) != NULL; i++)
	{
		line->fired++;
		line->last_fired = Max(line->last_fired, firings[i].time);
	}
	for (int i = 0; i < new_failed && (line = enter_line(&lines, failed[i].rule)) != NULL; i++)
		add_failures(line, &failed[i].failures);
	LWLockRelease(&ledger->lock);
}

void
activity_note_firing(int64 rule, TimestampTz time)
{
	firings[nfirings].rule = rule;
	firings[nfirings].time = time;
	if (++nfirings == MAX_FIRINGS)
		activity_report();
}

/* This takes no lock, and so may be called while the error is on its way. */
void
activity_note_error(int64 rule, const char *message)
{
	int i = 0;

	while (i < nfailed && failed[i].rule != rule)
		i++;
	if (i == MAX_FAILURES)
		return;
	if (i == nfailed)
	{
		failed[nfailed].rule = rule;
		failed[nfailed++].failures.count = 0;
	}
	failed[i].failures.count++;
	strlcpy(failed[i].failures.last, message,
			pg_mbcliplen(message, (int) strlen(message), MAX_MESSAGE_BYTES) + 1);
}

/* Once a transaction has committed, it is too late for an error. */
static void
transaction_ends(XactEvent event, void *arg)
{
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE ||
		event == XACT_EVENT_ABORT)
		activity_report();
}

static void
subtransaction_ends(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *arg)
{
	if (event == SUBXACT_EVENT_ABORT_SUB && nfailed > 0)
		activity_report();
}

/* Needs the registry's exclusive lock. */
static void
assign_ledger(Ledger *old, Oid database, Oid new_catalog)
{
	Line *lines;

	LWLockAcquire(&old->lock, LW_EXCLUSIVE);
	lines = lines_of(old);
	for (uint64 i = 0; i < old->size; i++)
		free_failures(&lines[i]);
	if (lines != NULL)
		dsa_free(area_get(), old->lines);
	old->lines = InvalidDsaPointer;
	old->size = old->used = old->used_after_sweep = 0;
	old->database = database;
	old->catalog = new_catalog;
	LWLockRelease(&old->lock);
}

/* These two need the registry's lock.  The first ledger comes after NULL. */
static Ledger *
next_ledger(const Ledger *after)
{
	return dsa_get_address(area_get(), after ? after->next : area_registry()->ledgers);
}

static Ledger *
find_ledger(Oid database)
{
	Ledger *each = next_ledger(NULL);

	while (each != NULL && each->database != database)
		each = next_ledger(each);
	return each;
}

static void
free_ledgers_of_dropped_databases(void)
{
	List	 *databases = NIL;
	ListCell *cell;

	LWLockAcquire(&area_registry()->lock, LW_SHARED);
	for (const Ledger *each = next_ledger(NULL); each != NULL; each = next_ledger(each))
		databases = lappend_oid(databases, each->database);
	LWLockRelease(&area_registry()->lock);

	foreach(cell, databases)
	{
		Ledger *gone;

		if (SearchSysCacheExists1(DATABASEOID, ObjectIdGetDatum(lfirst_oid(cell))))
			continue;
		LWLockAcquire(&area_registry()->lock, LW_EXCLUSIVE);
		if ((gone = find_ledger(lfirst_oid(cell))) != NULL)
			assign_ledger(gone, InvalidOid, InvalidOid);
		LWLockRelease(&area_registry()->lock);
	}
}

/* This database's ledger.  Returns whether it had none. */
static bool
claim_ledger(Oid rules)
{
	Registry *registry = area_registry();
	Ledger	 *own;
	bool	  is_new;

	LWLockAcquire(&registry->lock, LW_EXCLUSIVE);
	is_new = (own = find_ledger(MyDatabaseId)) == NULL;
	if (is_new && (own = find_ledger(InvalidOid)) == NULL)
	{
		dsa_pointer address = dsa_allocate0(area_get(), sizeof(Ledger));

		own = dsa_get_address(area_get(), address);
		LWLockInitialize(&own->lock, registry->tranche);
		own->next = registry->ledgers;
		registry->ledgers = address;
	}
	if (is_new || own->catalog != rules)
		assign_ledger(own, MyDatabaseId, rules);
	LWLockRelease(&registry->lock);

	if (ledger == NULL)
	{
		RegisterXactCallback(transaction_ends, NULL);
		RegisterSubXactCallback(subtransaction_ends, NULL);
	}
	ledger = own;
	catalog = rules;
	return is_new;
}

void
activity_open(void)
{
	Oid rules = catalog_get().rules;

	if (likely(ledger != NULL && catalog == rules && ledger->catalog == rules))
		return;
	activity_report();
	if (claim_ledger(rules))
		free_ledgers_of_dropped_databases();
}

/* What has been reported, and what we have noted ourselves. */
Activity
activity_read(int64 rule)
{
	Activity activity = {0};
	Line	*line;

	activity_report();
	if (!lock_ledger(LW_SHARED))
		return activity;
	if (ledger->size > 0 && (line = find_line(lines_of(ledger), ledger->size, rule))->rule != 0)
	{
		const Failures *failures = dsa_get_address(area_get(), line->failures);

		activity.fired = line->fired;
		activity.last_fired = line->last_fired;
		activity.errors = failures ? failures->count : 0;
		activity.last_error = failures ? pstrdup(failures->last) : NULL;
	}
	LWLockRelease(&ledger->lock);
	return activity;
}

/* If it has doubled since the last sweep, the rules in the ledger; and then it is for us to sweep.
 */
static int64 *
claim_sweep(uint64 *count)
{
	int64 *rules = NULL;

	*count = 0;
	if (ledger->used < 2 * ledger->used_after_sweep + MIN_SWEEP || !lock_ledger(LW_EXCLUSIVE))
		return NULL;
	ledger->used_after_sweep = ledger->used;
	rules = MemoryContextAllocHuge(CurrentMemoryContext, sizeof(int64) * ledger->used);
	for (Line *line = lines_of(ledger), *end = line + ledger->size; line < end; line++)
	{
		if (line->rule > 0)
			rules[(*count)++] = line->rule;
	}
	LWLockRelease(&ledger->lock);
	return rules;
}

static bool
anybody_sees(int64 rule)
{
	RuleScan scan;
	bool	 seen;

	rule_scan_by_id(&scan, rule, NULL);
	seen = rule_scan_next(&scan);
	rule_scan_end(&scan);
	return seen;
}

/* Now and then, forget the rules that are gone.  That falls to those who make new ones. */
void
activity_sweep(void)
{
	uint64 count;
	int64 *rules;
	uint64 ngone = 0;
	uint64 removed = 0;

	activity_open();
	rules = claim_sweep(&count);
	for (uint64 i = 0; i < count; i++)
	{
		if (!anybody_sees(rules[i]))
			rules[ngone++] = rules[i];
	}
	if (ngone == 0 || !lock_ledger(LW_EXCLUSIVE))
		return;
	for (uint64 i = 0; i < ngone; i++)
	{
		Line *line = find_line(lines_of(ledger), ledger->size, rules[i]);

		free_failures(line);
		line->rule = -line->rule;
		removed += line->rule != 0;
	}
	if (resize(ledger->used - removed + 1))
		ledger->used_after_sweep = ledger->used;
	LWLockRelease(&ledger->lock);
}
