/*-------------------------------------------------------------------------
 *
 * options.h
 *	  A rule set in words, as create_rule_set and the trigger on the source have it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SETS_OPTIONS_H
#define ISLIST_SETS_OPTIONS_H

#include "catalog/rule.h"

/* A text is NULL if it was not given. */
typedef struct SetOptions
{
	Oid	  table;
	Oid	  source;
	char *name;
	List *key; /* the names of the source's key columns */
	char *search_path;
	char *condition;
	char *action;
	char *priority;
	int	  events;
	bool  once;
	bool  stop;
	bool  skip;

	/* Of a set of alarms. */
	char *per;
	char *until;
	char *held_for;
	char *cooldown;
	char *clock;
} SetOptions;

extern char		 *action_format(const Action *action);
extern char		 *set_format_expression(const Rule *definition, const char *text);
extern SetOptions set_options_of(const Rule *definition);
extern List		 *set_options_to_arguments(const SetOptions *options);
extern SetOptions set_options_from_arguments(Oid source, List *arguments);

#endif /* ISLIST_SETS_OPTIONS_H */
