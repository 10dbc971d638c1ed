/*-------------------------------------------------------------------------
 *
 * skip.h
 *	  Getting past the errors of rules whose on_error is "skip".
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_SKIP_H
#define ISLIST_SEARCH_SKIP_H

#include "search/question.h"

/* The id under which a match is counted and warned of: a set's rows go as one. */
static inline int64
match_rule_id(const Match *match)
{
	return match->action->set != 0 ? match->action->set : match->version.id;
}

extern bool run_or_skip(Search *search, const Match *match, void (*function)(void *), void *arg);

#endif /* ISLIST_SEARCH_SKIP_H */
