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

extern void check_events(Expr *condition, const char *text, int events);
extern void hold_dependencies(Relation table, Expr *condition, const Action *action);
extern void define_texts(Rule *rule, Relation table, const char *condition, const char *action);
extern void report_name_taken(Oid table, const char *name);
extern void check_filing(const Rule *rule, Relation table, bool is_new);

#endif /* ISLIST_COMMANDS_DEFINE_H */
