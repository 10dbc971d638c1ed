/*-------------------------------------------------------------------------
 *
 * evaluate.h
 *	  Computing terms and rechecking conditions.  The lock must not be held.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_EVALUATE_H
#define ISLIST_SEARCH_EVALUATE_H

#include "executor/executor.h"

#include "search/state.h"

extern CodeState	*code_state(Search *search, const LocalCode *code);
extern void			 evaluate_term(Search *search, LocalTerm *term, Side side, const Witness *rule);
extern bool			 condition_may_fail(Search *search, LocalCondition *condition);
extern ParamListInfo candidate_values(Search *search, Candidate *candidate);
extern bool evaluate_condition(Search *search, LocalCondition *condition, ParamListInfo values,
							   Side side);
extern void pass_false_candidates(Search *search);

static inline ExprContext *
search_econtext(Search *search)
{
	if (unlikely(search->econtext == NULL))
	{
		MemoryContext caller = MemoryContextSwitchTo(search->scope);

		search->econtext = CreateStandaloneExprContext();
		MemoryContextSwitchTo(caller);
	}
	return search->econtext;
}

#endif /* ISLIST_SEARCH_EVALUATE_H */
