/*-------------------------------------------------------------------------
 *
 * citus.h
 *	  What we know of Citus.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_CITUS_H
#define ISLIST_CATALOG_CITUS_H

#include "executor/tuptable.h"

#include "catalog/rule.h"
#include "compat.h"

/* Tables, shards and nodes. */
extern bool citus_is_installed(void);
extern bool is_citus_table(Oid table);
extern Oid	shard_citus_table(Oid table);
extern bool citus_is_coordinator(void);
extern bool citus_is_copying_schema(void);
extern bool citus_forbids_subtransaction(void);
extern bool can_start_subtransaction(void);

/* Triggers. */
extern char			   *shard_trigger_base_name(Oid table, const char *trigger);
extern void				citus_run_command(const char *command);
pg_noreturn extern void citus_report_unknown_shard(Oid table);

/* What cannot work. */
extern const char *citus_obstacle(const Rule *rule);
extern void		   citus_check_rule(const Rule *rule);
extern void		   citus_check_condition(const Rule *definition, Expr *condition);
extern void		   citus_check_node(Oid table, const char *function);
extern void		   citus_check_source_change(Oid table, const char *what);
extern void		   citus_check_statement(const Node *statement);
extern void		   citus_note_source_write(const Rule *definition);
extern void		   citus_check_connection(Oid table);

/* Asking other nodes. */
extern List *citus_ask_workers(Oid table, const char *function);
extern int64 citus_count_rows(Oid table);
extern char *citus_matching_query(const Rule *definition, TupleTableSlot *row);

#endif /* ISLIST_CATALOG_CITUS_H */
