/*-------------------------------------------------------------------------
 *
 * cache.h
 *	  A backend's copies of what it needs from a store, once the lock is released.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_CACHE_H
#define ISLIST_SEARCH_CACHE_H

#include "search/state.h"

extern void			   search_cache_attach(Search *search);
extern void			   search_cache_copy_routes(Search *search);
extern AlarmCode	  *copy_alarm_code(const Blob *blob);
extern LocalCondition *search_cache_condition(Search *search, const Blob *blob);
extern RuleAction	  *search_cache_action(Search *search, const Blob *blob);
extern AlarmCode	  *search_cache_alarm(Search *search, const Blob *blob);

#endif /* ISLIST_SEARCH_CACHE_H */
