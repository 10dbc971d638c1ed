/*-------------------------------------------------------------------------
 *
 * names.h
 *	  The names that a stored rule holds, and what to say when they fail.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_NAMES_H
#define ISLIST_CATALOG_NAMES_H

#include "catalog/rule.h"
#include "compat.h"

extern bool				rule_use_current_names(Rule *rule);
pg_noreturn extern void report_outdated_rule(void);
pg_noreturn extern void report_missing_rule(Oid table, const char *name);
extern char			   *action_function_name(Oid function);
extern Oid				action_find_function(const char *name);
extern char			   *qualified_table_name(Oid table);
extern Oid				name_hash(const char *name);
extern List			   *statement_names(const char *statement);

#endif /* ISLIST_CATALOG_NAMES_H */
