/*-------------------------------------------------------------------------
 *
 * differences.h
 *	  How rules would behave otherwise than the triggers that they replace.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_DIFFERENCES_H
#define ISLIST_COMMANDS_DIFFERENCES_H

#include "nodes/primnodes.h"
#include "utils/relcache.h"

extern bool		   asks_for_current_role(Expr *condition);
extern const char *describe_new_order(Relation table, List *imported);
extern const char *find_stopping_rule(Relation table);

#endif /* ISLIST_COMMANDS_DIFFERENCES_H */
