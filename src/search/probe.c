/*-------------------------------------------------------------------------
 *
 * probe.c
 *	  Finding the filings that a row meets.
 *
 * Terms are computed without the lock.  One that can fail is computed only for the sake of a
 * rule that the snapshot sees, and whose equality keys the row has.  It takes the lock to know
 * that, so we may go round a few times: look, let go, compute what was missing.  The same goes
 * for comparisons in a custom order.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/datum.h"

#include "search/cache.h"
#include "search/cursors.h"
#include "search/evaluate.h"
#include "search/probe.h"
#include "search/witness.h"
#include "store/routes.h"

/* A term that is to be computed before the next round. */
typedef struct Want
{
	LocalTerm	  *term;
	Side		   side;
	const Witness *rule; /* that needs it */
} Want;

typedef struct Probe
{
	Search	 *search;
	StoreMap *map;
	List	 *wants;

	/* The route at hand. */
	const LocalRoute *route;
	const Route		 *shared;
	const Witness	 *rule; /* its witness */
} Probe;

/* The groups of a route that have a row's keys. */
typedef struct Groups
{
	bool			 all; /* because the keys are unknown */
	int				 count;
	IslRef			*items;
	IslRef			 only;
	const RowTokens *tokens; /* if the last key is a token */
} Groups;

/* Both rows of an update are needed to find rules that leave, or to skip those that stay. */
static int
count_sides(const Search *search, const RouteImage *route)
{
	if (search->operation != EVENT_UPDATE)
		return 1;
	return (route->events & EVENT_LEAVE) || route->crossing != CROSSES_MAYBE ? SIDES : 1;
}

/* NULL if they have yet to be computed. */
static inline const RowKeys *
known_keys(const Search *search, const LocalTerm *term, Side side)
{
	const TermValue *value;

	if (term->code.number >= search->ncodes)
		return NULL;
	value = &search->codes[term->code.number].values[side];
	return value->row == search->row ? &value->keys : NULL;
}

/* Compute what is sure to be needed, going by the routes as we last saw them. */
static void
compute_early(Search *search)
{
	const SearchCache *local = search->local;
	uint64			   generation = local->routes_generation;

	for (int i = 0; i < local->nroutes; i++)
	{
		const LocalRoute *route = &local->routes[i];
		int sides = route_applies(search, &route->head) ? count_sides(search, &route->head) : 0;
		const Witness *rule =
			search->routes_generation == generation ? search->witnesses[i].rule : NULL;

		for (int side = 0; side < sides; side++)
		{
			for (int j = 0; j < route->head.nterms; j++)
			{
				const TermImage *term = route->terms[j]->image;
				bool			 behind_keys = route->head.nkeys > 0 && j >= route->head.nkeys;

				if ((behind_keys ? term->safe && term->column != InvalidAttrNumber
								 : term->safe || rule != NULL) &&
					known_keys(search, route->terms[j], side) == NULL)
					evaluate_term(search, route->terms[j], side, rule);

				/* That may have run a nested statement, which may have replaced the routes. */
				if (unlikely(local->routes_generation != generation))
					return;
			}
		}
	}
}

/* From here to probe_row, all needs the lock. */

/* The keys of a term.  If they have yet to be computed, there are none for this round. */
static inline const RowKeys *
term_keys(Probe *probe, LocalTerm *term, Side side, const KeyGroup *group)
{
	static const RowKeys none = {.state = KEYS_NONE};
	const RowKeys		*keys = known_keys(probe->search, term, side);
	const Witness		*rule = probe->rule;

	if (likely(keys != NULL))
		return keys;
	if (group == NULL || term->image->safe ||
		(rule = group_witness(&probe->search->reader, group, CurrentMemoryContext)) != NULL)
	{
		probe->wants = lappend(probe->wants, palloc(sizeof(Want)));
		*(Want *) llast(probe->wants) = (Want){term, side, rule};
	}
	return &none;
}

/* Look up a row's keys. */
static void
find_groups(Probe *probe, Side side, Groups *groups)
{
	const LocalRoute *route = probe->route;
	int				  nkeys = route->head.nkeys;
	TermType		 *types[MAX_KEY_TERMS];
	IslKey			  keys[MAX_KEY_TERMS];

	*groups = (Groups){.items = &groups->only};
	for (int i = 0; i < nkeys; i++)
	{
		const RowKeys *found = term_keys(probe, route->terms[i], side, NULL);

		if (found->state == KEYS_NONE)
		{
			groups->all = false;
			return;
		}
		groups->all |= found->state == KEYS_UNKNOWN;
		groups->tokens = found->tokens;
		keys[i] = found->key;
		types[i] = route->terms[i]->type;
	}
	if (groups->all)
		return;

	if (groups->tokens != NULL)
	{
		groups->items = palloc(sizeof(IslRef) * groups->tokens->count);
		groups->count = store_find_token_groups(probe->map, route->ref, nkeys, types, keys,
												groups->tokens, groups->items);
		return;
	}
	groups->only = nkeys > 0 ? store_find_group(probe->map, route->ref, nkeys, types, keys)
							 : probe->shared->first_group;
	groups->count = groups->only != 0;
}

/* A row's box in the container of a group, which is infinite where it is unknown. */
static int
make_box(Probe *probe, const KeyGroup *group, Side side, IslInterval *box)
{
	const LocalRoute *route = probe->route;
	int				  state = KEYS_KNOWN;

	for (int i = route->head.nkeys; i < route->head.nterms; i++)
	{
		const RowKeys  *keys = term_keys(probe, route->terms[i], side, group);
		const TermType *type = route->terms[i]->type;

		if (keys->state == KEYS_NONE)
			return KEYS_NONE;
		if (keys->state == KEYS_UNKNOWN)
			state = KEYS_UNKNOWN;
		if (type != NULL)
			box = add_dimensions(box, type, keys);
	}
	return state;
}

/* Search a group for one row.  With "or_other", what the other row meets too is of no interest. */
static void
search_group(Probe *probe, const KeyGroup *group, Side side, const RowTokens *tokens, bool or_other)
{
	const LocalRoute *route = probe->route;
	Search			 *search = probe->search;
	IslInterval		  boxes[SIDES][ISL_MAX_DIMENSIONS];
	int				  state = make_box(probe, group, side, boxes[0]);
	TermType		 *types[MAX_ROUTE_TERMS];
	bool			  has_types = true;
	ContainerQuery	  query;
	IslSpace		  space;

	if (state == KEYS_NONE)
		return;
	for (int i = route->head.nkeys; i < route->head.nterms; i++)
		has_types &= (types[i] = route->terms[i]->type) != NULL;

	query = search_query(search, probe->shared);
	query.box = has_types ? boxes[0] : NULL;
	query.is_point = state == KEYS_KNOWN;
	query.tokens = tokens;
	if (or_other && state == KEYS_KNOWN &&
		make_box(probe, group, side == SIDE_CURRENT ? SIDE_BEFORE : SIDE_CURRENT, boxes[1]) ==
			KEYS_KNOWN)
		query.except = boxes[1];
	search->doubtful |= state == KEYS_UNKNOWN;

	container_space(&space, probe->map, &probe->shared->image, has_types ? types : NULL,
					&search->memo);
	container_methods[route->head.container].search(&space, &group->container, &query);
}

/* Without its keys, not even the guards that they stand for are known to hold. */
static void
search_everything(Probe *probe)
{
	ContainerQuery query = search_query(probe->search, probe->shared);
	IslSpace	   space;

	probe->search->doubtful = true;
	container_space(&space, probe->map, &probe->shared->image, NULL, NULL);
	foreach_group(group, probe->map, probe->shared)
		container_methods[probe->route->head.container].search(&space, &group->container, &query);
}

/* "Other" has the groups of the other row, if a filing that both rows meet is of no interest. */
static void
search_groups(Probe *probe, const Groups *groups, Side side, const Groups *other)
{
	if (unlikely(groups->all))
		search_everything(probe);
	for (int i = 0; i < groups->count; i++)
		search_group(probe, map_get(probe->map, KeyGroup, groups->items[i]), side, groups->tokens,
					 other != NULL && i < other->count && other->items[i] == groups->items[i]);
}

/* This may take a value that was only stored anew for a change, which does no harm. */
static bool
columns_changed(const Search *search, ColumnMask mask)
{
	TupleDesc columns = search->old_row->tts_tupleDescriptor;

	if (mask == ALL_COLUMNS)
		return true;
	for (int column = 1; column <= columns->natts; column++)
	{
		Form_pg_attribute type = TupleDescAttr(columns, column - 1);
		bool			  nulls[SIDES];
		Datum			  values[SIDES];

		if (!(mask & COLUMN_BIT(column)))
			continue;
		for (int side = 0; side < SIDES; side++)
			values[side] = slot_getattr(search->rows[side], column, &nulls[side]);
		if (nulls[0] != nulls[1] ||
			(!nulls[0] && !datumIsEqual(values[0], values[1], type->attbyval, type->attlen)))
			return true;
	}
	return false;
}

/* If nothing else changed, a filing that both rows meet makes no rule enter or leave. */
static void
probe_both_rows(Probe *probe)
{
	const RouteImage *route = &probe->route->head;
	bool			  stays =
		route->crossing == CROSSES_NOT || (route->crossing == CROSSES_IF_REST_CHANGED &&
										   !columns_changed(probe->search, probe->shared->rest));
	Groups after;
	Groups before;

	find_groups(probe, SIDE_CURRENT, &after);
	find_groups(probe, SIDE_BEFORE, &before);
	if (route->events & (EVENT_UPDATE | EVENT_ENTER))
		search_groups(probe, &after, SIDE_CURRENT, stays ? &before : NULL);
	if (route->events & EVENT_LEAVE)
		search_groups(probe, &before, SIDE_BEFORE, stays ? &after : NULL);
}

/* A table can have hundreds of routes with a rule or two each, and this gets past most of them. */
static inline bool
misses_route(const Probe *probe)
{
	const LocalRoute *route = probe->route;
	const RowKeys	 *keys =
		   route->head.nterms == 1 ? known_keys(probe->search, route->terms[0], SIDE_CURRENT) : NULL;

	return keys != NULL && keys->state == KEYS_KNOWN &&
		   (keys->key.prefix < probe->shared->least || keys->key.prefix > probe->shared->greatest);
}

static void
probe_route(Probe *probe, int number)
{
	Search		 *search = probe->search;
	RouteWitness *witness = &search->witnesses[number];
	Groups		  groups;

	probe->route = &search->local->routes[number];
	probe->shared = map_get(probe->map, Route, probe->route->ref);
	if (probe->route->may_fail && !witness->known)
		*witness =
			(RouteWitness){true, route_witness(&search->reader, probe->shared, search->scope)};
	if ((probe->rule = witness->rule) == NULL && probe->route->may_fail)
		return;

	if (count_sides(search, &probe->route->head) == SIDES)
		probe_both_rows(probe);
	else if (!misses_route(probe))
	{
		find_groups(probe, SIDE_CURRENT, &groups);
		search_groups(probe, &groups, SIDE_CURRENT, NULL);
	}
}

/* Bring our copies of the routes up to date, and forget the witnesses of any others. */
static void
follow_routes(Search *search)
{
	uint64 generation = search->reader.map->store->routes_generation;

	if (unlikely(search->local->routes_generation != generation))
		search_cache_copy_routes(search);
	if (likely(search->routes_generation == generation))
		return;

	while (search->nwitnesses > 0)
	{
		Witness *rule = search->witnesses[--search->nwitnesses].rule;

		if (rule != NULL)
			pfree(rule);
	}
	if (search->witnesses != NULL)
		pfree(search->witnesses);
	search->witnesses = NULL;
	search->witnesses =
		MemoryContextAllocZero(search->scope, sizeof(RouteWitness) * search->local->nroutes);
	search->nwitnesses = search->local->nroutes;
	search->routes_generation = generation;
}

/* Lock the reader, and put cursors on the filings that the row meets.  Needs the row's context. */
void
probe_row(Search *search)
{
	Probe	  probe = {.search = search, .map = search->reader.map};
	ListCell *cell;

	/* Opening the index shows whether the routes that we know are still fit to be used. */
	if (likely(search->reader.generation != 0))
		compute_early(search);
	for (;;)
	{
		reader_lock(&search->reader);
		follow_routes(search);
		search->store_entries = probe.map->store->entries.count;
		search_clear_cursors(search);
		for (int i = 0; i < search->local->nroutes; i++)
		{
			if (route_applies(search, &search->local->routes[i].head))
				probe_route(&probe, i);
		}
		if (probe.route == NULL)
			search->idle_operations |= search->operation;
		if (likely(probe.wants == NIL && search->memo.open == NIL))
			return;
		reader_unlock(&search->reader);
		memo_fill(&search->memo, &search->local->keys);
		compute_early(search);
		foreach(cell, probe.wants)
		{
			const Want *want = lfirst(cell);

			if (known_keys(search, want->term, want->side) == NULL)
				evaluate_term(search, want->term, want->side, want->rule);
		}
		probe.wants = NIL;
	}
}
