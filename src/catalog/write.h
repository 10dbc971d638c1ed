/*-------------------------------------------------------------------------
 *
 * write.h
 *	  Writing rules to the catalog.
 *
 * Each of these logs the change, and makes it visible to the next snapshot.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_WRITE_H
#define ISLIST_CATALOG_WRITE_H

#include "utils/snapshot.h"

#include "catalog/rule.h"

extern bool	 rule_claim_name(Oid table, const char *name);
extern void	 rule_insert(Rule *rule);
extern bool	 rule_update(Rule *rule, bool name_claimed);
extern bool	 rule_delete(const Rule *rule);
extern bool	 rule_spend(const RuleVersion *seen, Snapshot snapshot);
extern int64 rule_delete_all(Oid table, bool table_is_gone);

#endif /* ISLIST_CATALOG_WRITE_H */
