/*-------------------------------------------------------------------------
 *
 * rules.h
 *	  The tables in which rules are stored.
 *
 * islist.rule_catalog is the truth about rules.  islist.change_log names the rules that each
 * recent transaction changed, and is how shared memory learns of changes, on a primary and on
 * a standby alike.  We read and write both without SQL, as the server does its own catalogs.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_RULES_H
#define ISLIST_RULES_H

#include "access/genam.h"
#include "access/transam.h"
#include "storage/buf.h"
#include "storage/itemptr.h"
#include "utils/jsonb.h"
#include "utils/snapshot.h"

#include "common/identity.h"
#include "compat.h"
#include "condition/shape.h"

#define EXTENSION_NAME	 "islist_ext"
#define EXTENSION_SCHEMA "islist"

#define EVENT_INSERT	0x01
#define EVENT_UPDATE	0x02
#define EVENT_DELETE	0x04
#define EVENT_ENTER		0x08
#define EVENT_LEAVE		0x10
#define EVENTS_CROSSING (EVENT_ENTER | EVENT_LEAVE)
#define EVENTS_ALL		0x1f

typedef enum RuleColumn
{
	RULE_ID = 1,
	RULE_SIGNATURE,
	RULE_TABLE,
	RULE_OWNER,
	RULE_PRIORITY,
	RULE_REVISION,
	RULE_EVENTS,
	RULE_ONCE,
	RULE_STOP,
	RULE_ENABLED,
	RULE_NAME,
	RULE_SHAPE,
	RULE_TYPES,
	RULE_CONSTANTS,
	RULE_SEARCH_PATH,
	RULE_STATEMENT,
	RULE_FUNCTION,
	RULE_ARGUMENTS,
	RULE_PAYLOAD,
	RULE_COLUMNS = RULE_PAYLOAD
} RuleColumn;

/* At most one of statement and function is set. */
typedef struct Action
{
	char *statement;
	char *function; /* a qualified name */
	List *arguments;
} Action;

#define action_is_set(action) ((action)->statement != NULL || (action)->function != NULL)

/* One version of a rule's row. */
typedef struct RuleVersion
{
	int64			id;
	ItemPointerData tid;
	TransactionId	xmin;
} RuleVersion;

typedef struct Rule
{
	RuleVersion		version;
	int64			signature;
	Oid				table;
	Identity		owner;
	int32			priority;
	int32			revision;
	int				events;
	bool			once;
	bool			stop;
	bool			enabled;
	char		   *name;
	StoredCondition condition;
	Action			action;
	bool			has_payload;
	Datum			payload; /* perhaps still toasted */
} Rule;

/* The extension's objects in this database. */
typedef struct Catalog
{
	Oid extension;
	Oid rules;
	Oid rules_by_id;
	Oid rules_by_name;
	Oid rules_by_signature;
	Oid rule_ids;
	Oid log;
	Oid log_order;
	Oid fire;
} Catalog;

/* What changes when the tables are truncated, rewritten, or made anew with their database. */
typedef struct CatalogStamp
{
	Oid			  rules_filenode;
	Oid			  log_filenode;
	TransactionId database_xmin;
} CatalogStamp;

/* objects.c */
extern Catalog		catalog_get(void);
extern bool			catalog_is_complete(void);
extern void			catalog_check_version(void);
extern CatalogStamp catalog_stamp(void);
extern bool			catalog_stamp_holds(const CatalogStamp *then, const CatalogStamp *now);
extern void			catalog_index_tuple(Relation table, HeapTuple tuple);

/* read.c: a scan returns versions of rules; a NULL snapshot gives all that anyone may see. */
typedef struct RuleScan
{
	Relation	 catalog;
	Relation	 index;
	SysScanDesc	 scan;
	SnapshotData any;
	Snapshot	 filter;
	HeapTuple	 tuple;

	/* Of a scan in bulk. */
	BufferAccessStrategy ring;
	Buffer				 page;
	int64				 ring_reads; /* how many more it may make */
	MemoryContext		 types_context;
	Datum				 types_array; /* of the last rule read */
	List				*types;
} RuleScan;

extern void	 rule_scan_by_id(RuleScan *scan, int64 id, Snapshot snapshot);
extern void	 rule_scan_by_name(RuleScan *scan, Oid table, const char *name, Snapshot snapshot);
extern void	 rule_scan_by_table(RuleScan *scan, Oid table, Snapshot snapshot);
extern void	 rule_scan_by_signature(RuleScan *scan, Oid table, int64 signature, Snapshot snapshot);
extern void	 rule_scan_in_bulk(RuleScan *scan);
extern bool	 rule_scan_next(RuleScan *scan);
extern bool	 rule_scan_is_visible(RuleScan *scan, Snapshot snapshot);
extern Datum rule_scan_column(const RuleScan *scan, RuleColumn column);
extern Rule *rule_scan_read(RuleScan *scan);
extern void	 rule_scan_end(RuleScan *scan);

extern RuleVersion rule_scan_version(const RuleScan *scan);
extern Rule		  *rule_find(int64 id, Snapshot snapshot);
extern Rule		  *rule_find_by_name(Oid table, const char *name, Snapshot snapshot);
extern Rule		  *rule_find_latest(int64 id);
extern List		  *rule_one_of_each_shape(void);
extern Datum	   rule_fetch_payload(const RuleVersion *version);

extern List *text_array_to_list(Datum array);

/* names.c */
extern bool				rule_use_current_names(Rule *rule);
extern Oid				action_find_function(const char *name);
extern char			   *action_function_name(Oid function);
pg_noreturn extern void report_outdated_rule(void);
pg_noreturn extern void report_missing_rule(Oid table, const char *name);

/* write.c: each of these logs the change, and makes it visible to the next snapshot. */
extern bool	 rule_claim_name(Oid table, const char *name);
extern void	 rule_insert(Rule *rule);
extern bool	 rule_update(Rule *rule, bool name_claimed);
extern bool	 rule_delete(const Rule *rule);
extern bool	 rule_spend(const RuleVersion *seen, Snapshot snapshot);
extern int64 rule_delete_all(Oid table, bool table_is_gone);

/* changelog.c */
typedef struct LogScan
{
	Relation	log;
	Relation	index;
	SysScanDesc scan;
	Oid			table;

	FullTransactionId xid; /* of the current record */
	int64			  command;
	int64			  rule_id;
} LogScan;

extern void				 log_append(Oid table, int64 rule_id);
extern bool				 log_written_since(CommandId command);
extern void				 log_forget_table(Oid table);
extern void				 log_scan_begin(LogScan *scan, Oid table);
extern void				 log_scan_from(LogScan *scan, FullTransactionId xid);
extern void				 log_scan_transaction(LogScan *scan, FullTransactionId xid, CommandId from);
extern bool				 log_scan_next(LogScan *scan);
extern bool				 log_scan_is_visible(LogScan *scan, Snapshot snapshot);
extern void				 log_scan_end(LogScan *scan);
extern FullTransactionId log_purged_through(LogScan *scan, Snapshot snapshot);
extern FullTransactionId widen_xid(TransactionId xid, FullTransactionId near);

/* privileges.c */
typedef enum TableAccess
{
	TO_READ_RULES,
	TO_CREATE_RULES,
	TO_MANAGE_RULES,
	TO_CHECK_LATER
} TableAccess;

extern bool		table_exists(Oid table);
extern void		require_table_access(Oid table, TableAccess access);
extern bool		may_read_rules(Oid table);
extern bool		may_change_rule(Oid table, Oid owner);
extern bool		may_read_rule(Oid table, Oid owner);
extern Relation open_rule_table(Oid relid, TableAccess access);

/* events.c */
extern int		   events_from_array(Datum array);
extern const char *event_name(int event);

#endif /* ISLIST_RULES_H */
