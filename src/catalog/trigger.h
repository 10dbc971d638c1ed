/*-------------------------------------------------------------------------
 *
 * trigger.h
 *	  The generic trigger of a table.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_TRIGGER_H
#define ISLIST_CATALOG_TRIGGER_H

#include "utils/relcache.h"
#include "utils/reltrigger.h"
#include "utils/snapshot.h"

#include "catalog/rule.h"

extern bool			  is_generic_trigger(const Trigger *trigger, Oid fire);
extern const Trigger *generic_trigger_find(Relation table);
extern Oid			  generic_trigger_origin(Relation table, const Trigger *trigger);
extern void			  generic_trigger_queue_last_call(Relation table, const Trigger *trigger);
extern bool			  rule_needs_trigger(const Rule *rule, Relation table);
extern void			  generic_trigger_attach(Relation table);
extern Oid			  generic_trigger_missing_chunk(Relation table);
extern void			  generic_trigger_repair_chunks(Relation table);
extern const Trigger *alarm_trigger_find(Relation table);
extern bool			  alarm_trigger_is_missing(Relation table, Snapshot snapshot);
extern void			  alarm_trigger_attach(Relation table);

/* For any trigger of ours. */
extern void trigger_depend_on_extension(Oid trigger);
extern void triggers_depend_on_extension(void);
extern void trigger_run_command(Oid table, const char *command);
extern void trigger_drop(Oid trigger);

#endif /* ISLIST_CATALOG_TRIGGER_H */
