/*-------------------------------------------------------------------------
 *
 * trigger.h
 *	  The generic trigger of a table.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_TRIGGER_H
#define ISLIST_TRIGGER_H

#include "nodes/parsenodes.h"
#include "utils/relcache.h"
#include "utils/reltrigger.h"

#include "catalog/rules.h"

/* Is it a trigger on islist.fire(), whose OID is given, of the only form that works? */
extern bool is_generic_trigger(const Trigger *trigger, Oid fire);

/* The table's own, as opposed to one that a partition has from an ancestor, or NULL. */
extern const Trigger *generic_trigger_find(Relation table);

/* The table whose rules a trigger fires: the one that it was created on. */
extern Oid generic_trigger_origin(Relation table, const Trigger *trigger);

extern bool rule_needs_trigger(const Rule *rule, Relation table);
extern void generic_trigger_attach(Relation table);
extern void trigger_drop(Oid trigger);

/* restore.c */
extern bool has_restore_settings(void);
extern void restore_note_trigger(const CreateTrigStmt *statement);

/* Are we a restore whose rows for a partition have come after a table's trigger? */
extern bool restore_is_loading(Oid table, Oid partition);

#endif /* ISLIST_TRIGGER_H */
