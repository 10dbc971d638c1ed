/*-------------------------------------------------------------------------
 *
 * check.h
 *	  Checking the text of an action, for the current role and search_path.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_CHECK_H
#define ISLIST_FIRE_CHECK_H

#include "catalog/rule.h"

extern bool	  action_is_call(const char *text);
extern Action action_parse(Relation table, Oid source, const char *text);
extern void	  action_check(Relation table, const Rule *rule);

#endif /* ISLIST_FIRE_CHECK_H */
