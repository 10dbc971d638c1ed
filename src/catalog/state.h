/*-------------------------------------------------------------------------
 *
 * state.h
 *	  Reading and writing what rules remember.
 *
 * islist.rule_state has a row for each series of an alarm that is waiting, active or cooling, and
 * for each spent row of a set.  These change with the watched table's rows, and so stay out of
 * islist.rule_catalog, where each change makes every reader catch up.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_STATE_H
#define ISLIST_CATALOG_STATE_H

#include "access/genam.h"
#include "datatype/timestamp.h"
#include "utils/snapshot.h"

#include "catalog/rule.h"

typedef enum StateColumn
{
	STATE_TABLE = 1,
	STATE_PHASE,
	STATE_RULE,
	STATE_RULE_ID,
	STATE_HASH,
	STATE_SINCE,
	STATE_FIRED,
	STATE_WRITTEN,
	STATE_SET_NAME,
	STATE_SOURCE_KEY,
	STATE_SERIES,
	STATE_COLUMNS = STATE_SERIES
} StateColumn;

typedef enum Phase
{
	PHASE_IDLE = 'i',
	PHASE_WAITING = 'w',
	PHASE_ACTIVE = 'a',
	PHASE_SPENT = 's' /* of a set's "once" row, which has no series */
} Phase;

#define NEVER DT_NOBEGIN

/* Names a rule in a way that outlives a dump, after which the rows of a set have new ids. */
typedef struct StateKey
{
	Oid			table;
	int64		rule;	  /* the id, or a hash of the two texts */
	const char *set_name; /* both are empty for a single rule */
	const char *source_key;
} StateKey;

typedef struct State
{
	StateKey		key;
	int64			rule_id; /* when it was written; in a set, only a guess */
	Phase			phase;
	int64			hash;	 /* of the series */
	List		   *series;	 /* the text of each of its values, or NULL */
	TimestampTz		since;	 /* when it began to wait, or became active */
	TimestampTz		fired;	 /* its last enter or repeat */
	TimestampTz		written; /* by the server's clock */
	ItemPointerData tid;	 /* invalid unless it is stored */
} State;

typedef struct StateScan
{
	Relation	  relation;
	Relation	  index;
	SysScanDesc	  scan;
	MemoryContext context; /* in which it began */
	SnapshotData  any;
	SnapshotData  filter;
} StateScan;

/* Changes whenever this backend writes a state. */
extern uint64 state_generation;

extern StateKey state_key(Oid table, int64 id, const char *name, const char *source_key);
extern bool		state_key_equal(const StateKey *a, const StateKey *b);
extern void		state_scan_series(StateScan *scan, Oid table, int64 hash, const StateKey *only,
								  Snapshot snapshot);
extern void	  state_scan_rules(StateScan *scan, Oid table, const char *set_name, const int64 *rule,
							   Snapshot snapshot);
extern void	  state_scan_idle(StateScan *scan, const StateKey *key, Snapshot snapshot);
extern State *state_scan_next(StateScan *scan);
extern void	  state_scan_end(StateScan *scan);
extern bool	  state_list_hashes(Oid table, int64 limit, void (*note)(int64 hash, void *arg),
								void *arg);
extern List	 *state_claim(const State *state);
extern void	  state_unclaim(const State *state);
extern void	  state_insert(State *state);
extern bool	  state_update(State *state);
extern bool	  state_delete(const State *state, bool wait);

static inline StateKey
rule_state_key(const Rule *rule)
{
	return state_key(rule->table, rule->version.id, rule->name, rule->source_key);
}

#endif /* ISLIST_CATALOG_STATE_H */
