/*-------------------------------------------------------------------------
 *
 * alarm.h
 *	  The stored form of an alarm's expressions.
 *
 * An alarm is stored as a rule whose condition is one call, which is never made:
 *
 * 	islist.alarm(condition, until IS TRUE, held_for, cooldown, clock, per, per...)
 *
 * A part that is not given is a null.  So whatever keeps a condition true to the schema, or puts a
 * source's values into it, does the same for all of them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_ALARM_H
#define ISLIST_CONDITION_ALARM_H

#include "condition/shape.h"

typedef enum AlarmPart
{
	PART_CONDITION,
	PART_UNTIL,
	PART_HELD_FOR,
	PART_COOLDOWN,
	PART_CLOCK,
	PART_PER /* and all after it */
} AlarmPart;

typedef struct AlarmParts
{
	Expr *condition;
	Expr *until; /* these four may be NULL */
	Expr *held_for;
	Expr *cooldown;
	Expr *clock;
	List *per;
} AlarmParts;

extern Expr *alarm_make_call(const AlarmParts *parts);
extern List *alarm_call_arguments(Expr *expr);
extern void	 alarm_check_types(Expr *expr);
extern void	 alarm_check_interval(AlarmPart part, Datum interval);
extern Expr *alarm_condition(Expr *expr);
extern Expr *refuse_alarm_call(Expr *condition);
extern int64 interval_length(Datum interval);
extern char *alarm_part_text(const char *call, AlarmPart part);
extern bool	 alarm_same_per(const StoredCondition *a, const StoredCondition *b);

#endif /* ISLIST_CONDITION_ALARM_H */
