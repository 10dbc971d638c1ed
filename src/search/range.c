/*-------------------------------------------------------------------------
 *
 * range.c
 *	  Finding the rules that admit some value of a column within a range.
 *
 * Where a branch is filed under the column, the index rules most out.  All others are
 * candidates.  The answer itself always comes from the rule's clauses, so it does not depend
 * on how the rule was filed.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "clause/admit.h"
#include "clause/clause.h"
#include "search/cursors.h"
#include "search/evaluate.h"
#include "search/range.h"
#include "store/links.h"

/* The question's range in the order of a term, or NULL if the term says nothing about it. */
static KeyType *
translate(const RangeQuestion *question, const TermImage *term, IslInterval *range)
{
	KeyType *key = question->byte_key;

	if (term->column != question->column || term->old)
		return NULL;
	if (term->type == question->key->type && term->collation == question->key->collation)
	{
		*range = question->range;
		return question->key;
	}
	if (key == NULL || term->type != key->type || term->collation != key->collation)
		return NULL;
	range->lower = (IslBound){key_from_datum(key, *question->point), ISL_BEFORE};
	range->upper = (IslBound){range->lower.key, ISL_AFTER};
	return key;
}

static bool
key_is_within(const IslEnv *env, const GroupKey *stored, const IslInterval *range)
{
	IslBound before = {{stored->prefix, stored + 1, stored->size}, ISL_BEFORE};

	return isl_compare_bounds(env, &range->lower, &before) <= 0 &&
		   isl_compare_bounds(env, &before, &range->upper) < 0;
}

static void
probe_group(Search *search, const KeyGroup *group)
{
	StoreMap		 *map = search->reader.map;
	const RouteImage *route = &map_get(map, Route, group->route)->image;
	const TermImage	 *term = first_term_image(route);
	const GroupKey	 *stored = (const GroupKey *) (group + 1);
	KeyType			 *key = NULL;
	IslInterval		  range;
	IslEnv			  env = key_env(NULL, &map->arena);

	if (route->set != 0)
		return;
	for (int i = 0; i < route->nterms; i++, term = next_term_image(term))
	{
		key = translate(search->range, term, &range);
		env = key_env(key, &map->arena);
		if (i == route->nterms - 1)
			break;
		if (key != NULL && !key_is_within(&env, stored, &range))
			return;
		stored = next_group_key(stored);
	}
	isl_overlap(&env, &group->list, key ? &range : NULL, search_add_set, search);
}

void
probe_range(Search *search)
{
	StoreMap *map = search->reader.map;

	reader_lock(&search->reader);
	search->ncursors = 0;
	foreach_link(ref, map, &map->store->groups)
		probe_group(search, map_get(map, KeyGroup, ref));
}

bool
range_admits(Search *search, const Candidate *candidate)
{
	const RangeQuestion *question = search->range;
	LocalCondition		*condition = candidate->condition;
	ParamListInfo		 values = candidate_values(search, candidate);

	if (condition->clauses == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(search->local->cache.context);

		condition->clauses = clause_analyse(condition->code.expr, &search->local->keys);
		MemoryContextSwitchTo(caller);
		search->has_grown = true;
	}
	return clause_admits(condition->clauses, values, question->column, question->key,
						 &question->range, question->point);
}
