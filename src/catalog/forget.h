/*-------------------------------------------------------------------------
 *
 * forget.h
 *	  Keeping states from outliving their rules.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_FORGET_H
#define ISLIST_CATALOG_FORGET_H

#include "executor/tuptable.h"

#include "catalog/state.h"

extern bool	 state_hold_rule(const StateKey *key, const RuleVersion *seen, Snapshot snapshot,
							 bool (*still_applies)(const Rule *seen, const Rule *latest));
extern int64 state_forget_some(Oid table, const char *set_name, const int64 *rule,
							   bool (*wanted)(const State *state, const void *arg),
							   const void *arg);
extern void	 state_forget_rule(const Rule *rule);
extern void	 state_forget_set(Oid table, const char *name);
extern void	 state_forget_table(Oid table);
extern void	 state_follow_row(TupleTableSlot *old_row, TupleTableSlot *new_row);
extern bool	 state_spend(const StateKey *key, const RuleVersion *seen, Snapshot snapshot);

#endif /* ISLIST_CATALOG_FORGET_H */
