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
#include "clause/kinds.h"
#include "core/search.h"
#include "search/cursors.h"
#include "search/evaluate.h"
#include "search/range.h"
#include "store/links.h"

/* The question's range in the order of a term, or NULL if the term says nothing about it. */
static KeyType *
translate(const RangeQuestion *question, const TermImage *term, IslInterval *range)
{
	KeyType *key = question->byte_key;

	if (term->column != question->column || term->old || term->kind != VALUE_TERM_NUMBER)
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

/* Does one of a group's keys rule it out? */
static bool
keys_exclude(const RangeQuestion *question, const RouteImage *route, const KeyGroup *group)
{
	const TermImage *term = first_term_image(route);
	const GroupKey	*stored = first_group_key(group);

	for (int i = 0; i < route->nkeys;
		 i++, term = next_term_image(term), stored = next_group_key(stored))
	{
		IslInterval range;
		KeyType	   *key = translate(question, term, &range);
		IslEnv		env = key_env(key);

		if (key != NULL && !key_is_within(&env, stored, &range))
			return true;
	}
	return false;
}

/* Ask about the dimension of the column, if each term of the container is one dimension. */
static void
narrow_query(const RangeQuestion *question, const RouteImage *route, IslSpace *space,
			 IslInterval *box, ContainerQuery *query)
{
	const TermImage *term = first_term_image(route);

	for (int i = 0; i < route->nterms && route->ndims == route->nterms - route->nkeys;
		 i++, term = next_term_image(term))
	{
		int		 dimension = i - route->nkeys;
		KeyType *key;

		if (dimension < 0)
			continue;
		box[dimension] = (IslInterval){BOUND_BELOW_ALL, BOUND_ABOVE_ALL};
		if ((key = translate(question, term, &box[dimension])) == NULL)
			continue;
		space->orders[dimension] = container_methods[route->container].order(key);
		query->box = box;
	}
}

static void
probe_route(Search *search, const Route *route)
{
	StoreMap	  *map = search->reader.map;
	ContainerQuery query = search_query(search, route);
	IslInterval	   box[ISL_MAX_DIMENSIONS];
	IslSpace	   space;

	container_space(&space, map, &route->image, NULL, NULL);
	narrow_query(search->range, &route->image, &space, box, &query);
	foreach_group(group, map, route)
	{
		if (!keys_exclude(search->range, &route->image, group))
			container_methods[route->image.container].search(&space, &group->container, &query);
	}
}

/* Lock the reader, and put cursors on the filings that may answer the question. */
void
probe_range(Search *search)
{
	StoreMap *map = search->reader.map;

	reader_lock(&search->reader);
	search_clear_cursors(search);
	foreach_link(ref, map, &map->store->routes)
	{
		if (map_get(map, Route, ref)->image.set == 0)
			probe_route(search, map_get(map, Route, ref));
	}
}

bool
range_admits(Search *search, Candidate *candidate)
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
