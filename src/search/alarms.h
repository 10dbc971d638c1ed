/*-------------------------------------------------------------------------
 *
 * alarms.h
 *	  What a search does for alarms, beyond finding those whose condition is true.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_ALARMS_H
#define ISLIST_SEARCH_ALARMS_H

#include "nodes/params.h"

#include "core/item.h"
#include "search/question.h"

extern List			*search_pers(Search *search);
extern void			 search_include(Search *search, const RuleVersion *version);
extern bool			 search_include_settled(Search *search, int64 id, const char *set_name,
											const char *source_key);
extern void			 search_open_included(Search *search);
extern bool			 search_includes(const Search *search, const IslItem *item);
extern ParamListInfo match_values(const Match *match, List *types);

#endif /* ISLIST_SEARCH_ALARMS_H */
