/*-------------------------------------------------------------------------
 *
 * privileges.h
 *	  Who may do what with rules, and on which tables.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_PRIVILEGES_H
#define ISLIST_CATALOG_PRIVILEGES_H

#include "utils/relcache.h"

#include "catalog/rule.h"

typedef enum TableAccess
{
	TO_READ_RULES,
	TO_CREATE_RULES,
	TO_MANAGE_RULES,
	TO_CHECK_LATER
} TableAccess;

extern bool		may_read_rules(Oid table);
extern bool		table_exists(Oid table);
extern bool		may_change_rule(Oid table, Oid owner);
extern bool		may_manage_rule(const Rule *rule);
extern bool		may_read_rule(Oid table, Oid owner);
extern void		require_table_access(Oid table, TableAccess access);
extern bool		may_read_set(Oid table, Oid owner);
extern void		require_set_owner_access(Oid table, Oid owner, const char *name);
extern Relation open_rule_table(Oid relid, TableAccess access);

#endif /* ISLIST_CATALOG_PRIVILEGES_H */
