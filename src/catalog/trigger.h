/*-------------------------------------------------------------------------
 *
 * trigger.h
 *	  The generic trigger of a table.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_TRIGGER_H
#define ISLIST_TRIGGER_H

#include "utils/relcache.h"
#include "utils/reltrigger.h"

/* Is it a trigger on islist.fire(), of the only form that works? */
extern bool is_generic_trigger(const Trigger *trigger);

/* The table's own, as opposed to one that a partition has from an ancestor, or NULL. */
extern const Trigger *generic_trigger_find(Relation table);

/* The table whose rules a trigger fires: the one that it was created on. */
extern Oid generic_trigger_origin(Relation table, const Trigger *trigger);

extern void generic_trigger_attach(Relation table);
extern void trigger_drop(Oid trigger);

#endif /* ISLIST_TRIGGER_H */
