/*-------------------------------------------------------------------------
 *
 * suspend.h
 *	  Rules that have lost an object to a script of pg_dump's.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_SUSPEND_H
#define ISLIST_COMMANDS_SUSPEND_H

#include "commands/change.h"

extern void suspend_rules(const Dependent *dependent, const char *dropped);
extern void resume_rules(void);

#endif /* ISLIST_COMMANDS_SUSPEND_H */
