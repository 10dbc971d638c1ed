/*-------------------------------------------------------------------------
 *
 * probe.c
 *	  Finding the marker sets that a row meets.
 *
 * Terms are computed without the lock.  One that can fail is computed only for the sake of a
 * rule that the snapshot sees, and whose equality keys the row has.  It takes the lock to know
 * that, so we may go round a few times: look, let go, compute what was missing.  The same goes
 * for comparisons in a custom order.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"
#include "utils/datum.h"
#include "utils/snapmgr.h"

#include "search/cache.h"
#include "search/cursors.h"
#include "search/evaluate.h"
#include "search/probe.h"
#include "store/links.h"
#include "store/routes.h"

typedef struct Want
{
	LocalTerm *term;
	Side	   side;
} Want;

typedef struct Probe
{
	Search	 *search;
	StoreMap *map;
	List	 *wants;
} Probe;

static bool
applies(const Search *search, const RouteImage *route)
{
	switch (search->operation)
	{
		case EVENT_INSERT:
			return route->events & (EVENT_INSERT | EVENT_ENTER);
		case EVENT_UPDATE:
			return route->events & (EVENT_UPDATE | EVENTS_CROSSING);
		case EVENT_DELETE:
			return route->events & (EVENT_DELETE | EVENT_LEAVE);
		default:
			return route->events != 0 && !route->names_old && route->set == search->set;
	}
}

/* Both rows of an update are needed to find rules that leave, or to skip those that stay. */
static int
count_sides(const Search *search, const RouteImage *route)
{
	if (search->operation != EVENT_UPDATE)
		return 1;
	return (route->events & EVENT_LEAVE) || route->crossing != CROSSES_MAYBE ? SIDES : 1;
}

static inline const TermValue *
known_value(Search *search, const LocalTerm *term, Side side)
{
	const TermValue *value;

	if (term->code.number >= search->ncodes)
		return NULL;
	value = &search->codes[term->code.number].values[side];
	return value->row == search->row ? value : NULL;
}

/* Compute what is sure to be needed, going by the routes as we last saw them. */
static void
compute_early(Search *search)
{
	const SearchCache *local = search->local;
	uint64			   generation = local->routes_generation;

	for (int i = 0; local->routes_generation == generation && i < local->nroutes; i++)
	{
		LocalRoute route = local->routes[i];
		bool	   seen = search->routes_generation == generation && search->route_seen[i] > 0;

		for (int side = 0; applies(search, &route.head) && side < count_sides(search, &route.head);
			 side++)
		{
			for (int j = 0; j < route.head.nterms; j++)
			{
				bool behind_keys = j > 0 && j == route.head.nterms - 1;

				if ((route.terms[j]->image->safe || (seen && !behind_keys)) &&
					known_value(search, route.terms[j], side) == NULL)
					evaluate_term(search, route.terms[j], side);
			}
		}
	}
}

/* Is it sure, without looking at entries, whether the snapshot sees any?  1, -1 or 0. */
static int
read_counts(const Reader *reader, const FilingCounts *counts)
{
	if (counts->settled > 0)
		return 1;
	if (counts->filings == 0 || (TransactionIdIsValid(counts->sole_xmin) &&
								 !TransactionIdIsCurrentTransactionId(counts->sole_xmin) &&
								 XidInMVCCSnapshot(counts->sole_xmin, reader->snapshot)))
		return -1;
	return 0;
}

static bool
sees_none_of_set(IslSet set, void *arg)
{
	Reader	 *reader = arg;
	IslCursor cursor;

	for (bool more = isl_cursor_open(&reader->map->arena, &cursor, set, NULL); more;
		 more = isl_cursor_advance(&reader->map->arena, &cursor))
	{
		if (reader_sees(reader, item_entry(reader->map, cursor.item)))
			return false;
	}
	return true;
}

static bool
sees_any_of_group(Reader *reader, const KeyGroup *group)
{
	IslEnv env = key_env(NULL, &reader->map->arena);
	int	   sure = read_counts(reader, &group->counts);

	return sure != 0 ? sure > 0 : !isl_overlap(&env, &group->list, NULL, sees_none_of_set, reader);
}

static bool
sees_any_of_route(Search *search, int number)
{
	Reader		*reader = &search->reader;
	StoreMap	*map = reader->map;
	IslRef		 ref = search->local->routes[number].ref;
	const Route *route = map_get(map, Route, ref);
	int8		*seen = &search->route_seen[number];

	if (*seen == 0)
		*seen = (int8) read_counts(reader, &route->counts);
	if (*seen == 0 && route->lone_group != 0)
		*seen = sees_any_of_group(reader, map_get(map, KeyGroup, route->lone_group)) ? 1 : -1;
	if (*seen != 0)
		return *seen > 0;

	*seen = -1;
	foreach_link(group, map, &map->store->groups)
	{
		if (map_get(map, KeyGroup, group)->route == ref &&
			sees_any_of_group(reader, map_get(map, KeyGroup, group)))
		{
			*seen = 1;
			break;
		}
	}
	return *seen > 0;
}

/* NULL if the term is null, or has yet to be computed. */
static const IslKey *
term_key(Probe *probe, LocalTerm *term, Side side)
{
	const TermValue *value = known_value(probe->search, term, side);

	if (likely(value != NULL))
		return value->isnull ? NULL : &value->key;
	probe->wants = lappend(probe->wants, palloc(sizeof(Want)));
	*(Want *) llast(probe->wants) = (Want){term, side};
	return NULL;
}

static IslRef
find_group(Probe *probe, const LocalRoute *route, Side side)
{
	int		 nkeys = route->head.nterms - 1;
	uint32	 hash = murmurhash32(route->ref);
	KeyType *types[MAX_KEY_TERMS];
	IslKey	 keys[MAX_KEY_TERMS];

	if (nkeys <= 0)
		return map_get(probe->map, Route, route->ref)->lone_group;
	for (int i = 0; i < nkeys; i++)
	{
		const IslKey *key = term_key(probe, route->terms[i], side);

		if (key == NULL)
			return 0;
		keys[i] = *key;
		types[i] = route->terms[i]->key;
		hash = hash_combine(hash, key_hash(types[i], key));
	}
	return store_find_group(probe->map, route->ref, nkeys, types, keys, hash);
}

static void
add_all_if_failed(Search *search, const LocalTerm *term, Side side, const KeyGroup *group)
{
	const TermValue *value = known_value(search, term, side);
	IslEnv			 env = key_env(NULL, &search->reader.map->arena);

	if (value == NULL || !value->failed)
		return;
	search->doubtful = true;
	isl_overlap(&env, &group->list, NULL, search_add_set, search);
}

static void
stab_route(Probe *probe, const LocalRoute *route, Side side, IslStab *stab)
{
	IslRef			ref = find_group(probe, route, side);
	LocalTerm	   *term = route->head.nterms > 0 ? route->terms[route->head.nterms - 1] : NULL;
	const IslKey   *key = &(IslKey){0};
	const KeyGroup *group;
	IslEnv			env;

	stab->nsets = 0;
	if (ref == 0)
		return;
	group = map_get(probe->map, KeyGroup, ref);
	if (term != NULL)
	{
		if (!term->image->safe && known_value(probe->search, term, side) == NULL &&
			!sees_any_of_group(&probe->search->reader, group))
			return;
		if ((key = term_key(probe, term, side)) == NULL)
		{
			add_all_if_failed(probe->search, term, side, group);
			return;
		}
	}
	if (unlikely(term != NULL && term->image->fingerprint != 0))
		env = memo_env(&probe->search->memo, term->image, &probe->map->arena);
	else
		env = key_env(term ? term->key : NULL, &probe->map->arena);
	isl_stab(&env, &group->list, key, stab);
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

static void
add_sets(Search *search, const IslStab *stab)
{
	for (int i = 0; i < stab->nsets; i++)
		search_add_set(stab->sets[i], search);
}

/* The sets that both rows meet hold rules that neither enter nor leave, if nothing else changed. */
static void
probe_both_rows(Probe *probe, const LocalRoute *route)
{
	Search *search = probe->search;
	IslStab after;
	IslStab before;

	stab_route(probe, route, SIDE_CURRENT, &after);
	stab_route(probe, route, SIDE_BEFORE, &before);
	if (route->head.crossing == CROSSES_NOT ||
		(route->head.crossing == CROSSES_IF_REST_CHANGED &&
		 !columns_changed(search, map_get(probe->map, Route, route->ref)->rest)))
		isl_drop_shared_sets(&after, &before);

	if (route->head.events & (EVENT_UPDATE | EVENT_ENTER))
		add_sets(search, &after);
	if (route->head.events & EVENT_LEAVE)
		add_sets(search, &before);
}

static void
probe_route(Probe *probe, int number)
{
	Search			 *search = probe->search;
	const LocalRoute *route = &search->local->routes[number];
	IslStab			  stab;

	for (int i = 0; i < route->head.nterms; i++)
	{
		if (!route->terms[i]->image->safe && !sees_any_of_route(search, number))
			return;
	}
	if (count_sides(search, &route->head) == SIDES)
		probe_both_rows(probe, route);
	else
	{
		stab_route(probe, route, SIDE_CURRENT, &stab);
		add_sets(search, &stab);
	}
}

static void
follow_routes(Search *search)
{
	uint64 generation = search->reader.map->store->routes_generation;

	if (unlikely(search->local->routes_generation != generation))
		search_cache_copy_routes(search);
	if (unlikely(search->routes_generation != generation))
	{
		int8 *seen = MemoryContextAllocZero(search->scope, search->local->nroutes);

		if (search->route_seen != NULL)
			pfree(search->route_seen);
		search->route_seen = seen;
		search->routes_generation = generation;
	}
}

/* The current context must be the row's. */
void
probe_row(Search *search)
{
	Probe	  probe = {search, search->reader.map, NIL};
	ListCell *cell;

	/* Opening the index shows whether the routes that we know are still fit to be used. */
	if (likely(search->reader.generation != 0))
		compute_early(search);
	for (;;)
	{
		reader_lock(&search->reader);
		follow_routes(search);
		search->ncursors = 0;
		for (int i = 0; i < search->local->nroutes; i++)
		{
			if (applies(search, &search->local->routes[i].head))
				probe_route(&probe, i);
		}
		if (likely(probe.wants == NIL && search->memo.open == NIL))
			return;
		reader_unlock(&search->reader);
		memo_fill(&search->memo, &search->local->keys);
		compute_early(search);
		foreach(cell, probe.wants)
		{
			const Want *want = lfirst(cell);

			if (known_value(search, want->term, want->side) == NULL)
				evaluate_term(search, want->term, want->side);
		}
		probe.wants = NIL;
	}
}
