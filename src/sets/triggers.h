/*-------------------------------------------------------------------------
 *
 * triggers.h
 *	  The triggers on a set's source.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SETS_TRIGGERS_H
#define ISLIST_SETS_TRIGGERS_H

#include "utils/reltrigger.h"

#include "catalog/rule.h"

extern bool		   is_mirror_trigger(const Trigger *trigger);
extern bool		   is_truncate_trigger(const Trigger *trigger);
extern Oid		   set_trigger_find(const Rule *definition);
extern List		  *trigger_arguments(Oid trigger);
extern void		   trigger_fire_always(Oid trigger);
extern bool		   set_arguments_are_current(const Rule *definition);
extern void		   set_rewrite_arguments(const Rule *definition);
extern void		   truncate_trigger_adjust(Oid relid);
extern const char *set_source_problem(const Rule *definition);
extern List		  *lost_set_triggers(Oid table);

#endif /* ISLIST_SETS_TRIGGERS_H */
