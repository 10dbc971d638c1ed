/*-------------------------------------------------------------------------
 *
 * define.h
 *	  Checking the definition of a rule.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_DEFINE_H
#define ISLIST_COMMANDS_DEFINE_H

#include "catalog/rule.h"

/* What an alarm has beside its condition and action.  All but "per" may be NULL. */
typedef struct AlarmOptions
{
	const char *per;
	const char *until;
	const char *clock;
	Expr	   *held_for;
	Expr	   *cooldown;
} AlarmOptions;

extern void check_events(Expr *condition, const char *text, int events);
extern void hold_dependencies(Relation table, Expr *condition, const Action *action);
extern void define_texts(Rule *rule, Relation table, const char *condition, const char *action,
						 const AlarmOptions *alarm);
extern void report_name_taken(Oid table, const char *name);
extern void check_filing(const Rule *rule, Relation table, bool is_new);

#endif /* ISLIST_COMMANDS_DEFINE_H */
