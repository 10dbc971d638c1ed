/*-------------------------------------------------------------------------
 *
 * define.h
 *	  Checking and storing the definition of a rule.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_DEFINE_H
#define ISLIST_DEFINE_H

#include "catalog/rules.h"

/* Set a rule's condition and action from their texts.  NULL leaves one as it is. */
extern void define_texts(Rule *rule, Relation table, const char *condition, const char *action);

extern void check_events(Expr *condition, const char *text, int events);

extern void report_name_taken(Oid table, const char *name);

/* File a rule that has been written, so that it is we who fail if it cannot be. */
extern void check_filing(const Rule *rule, Relation table, bool is_new);

#endif /* ISLIST_DEFINE_H */
