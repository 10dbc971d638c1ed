/*-------------------------------------------------------------------------
 *
 * sets.h
 *	  Making and dropping rule sets.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_SETS_H
#define ISLIST_COMMANDS_SETS_H

#include "sets/options.h"

extern void	 check_source(Oid source);
extern void	 set_create_from_trigger(Oid trigger);
extern void	 set_redefine(const Rule *old, List *key_columns);
extern void	 set_update_flags(const Rule *definition);
extern void	 set_drop(const Rule *definition);
extern int64 sets_drop_all(Oid table);
extern void	 sets_catch_up(void);
extern void	 sets_repair(Oid table);

#endif /* ISLIST_COMMANDS_SETS_H */
