/*-------------------------------------------------------------------------
 *
 * clones.h
 *	  Where a trigger of ours comes from.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_CLONES_H
#define ISLIST_CATALOG_CLONES_H

#include "catalog/pg_trigger.h"
#include "utils/relcache.h"
#include "utils/reltrigger.h"

/* What we use of a row of pg_trigger. */
typedef struct TriggerRow
{
	Oid		 oid;
	Oid		 tgrelid;
	Oid		 tgparentid;
	Oid		 tgfoid;
	NameData tgname;
	char	 tgenabled;
} TriggerRow;

extern bool	 trigger_is_clone(Relation table, const Trigger *trigger);
extern bool	 trigger_row_find(Oid trigger, TriggerRow *row);
extern Oid	 trigger_find_origin(Oid trigger);
extern List *triggers_on_function(Oid function);
extern List *triggers_without_set(void);
extern List *rule_tables(Relation table);

#endif /* ISLIST_CATALOG_CLONES_H */
