/*-------------------------------------------------------------------------
 *
 * values.h
 *	  Carrying constants over a change in how their type is written.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_VALUES_H
#define ISLIST_COMMANDS_VALUES_H

#include "commands/change.h"

extern void	 values_save(Dependent *dependent, const char *label, MemoryContext context);
extern Rule *values_reprint(const Dependent *dependent, int n);

#endif /* ISLIST_COMMANDS_VALUES_H */
