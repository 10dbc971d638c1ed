/*-------------------------------------------------------------------------
 *
 * probe.c
 *	  Finding the marker sets that a row meets.
 *
 * Terms are computed without the lock.  One that can fail is computed only for the sake of a
 * rule that the snapshot sees, and whose equality keys the row has.  It takes the lock to know
 * that, so we may go round a few times: look, let go, compute what was missing.  The same goes
 * for comparisons in a deferred order.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/datum.h"
#include "utils/snapmgr.h"

#include "index/search.h"

typedef struct Want
{
	LocalTerm *term;
	Side	   side;
} Want;

typedef struct Probe
{
	Search *search;
	View   *view;
	List   *wants;
} Probe;

static bool
applies(const Search *search, const PathImage *path)
{
	switch (search->operation)
	{
		case EVENT_INSERT:
			return path->events & (EVENT_INSERT | EVENT_ENTER);
		case EVENT_UPDATE:
			return path->events & (EVENT_UPDATE | EVENTS_CROSSING);
		case EVENT_DELETE:
			return path->events & (EVENT_DELETE | EVENT_LEAVE);
		default:
			return path->events != 0 && !path->names_old;
	}
}

/* Both rows of an update are needed to find rules that leave, or to skip those that stay. */
static int
count_sides(const Search *search, const PathImage *path)
{
	if (search->operation != EVENT_UPDATE)
		return 1;
	return (path->events & EVENT_LEAVE) || path->crossing != CROSSES_MAYBE ? SIDES : 1;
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

/* Compute what is sure to be needed, going by the paths as we last saw them. */
static void
compute_early(Search *search)
{
	const Matcher *matcher = search->matcher;
	uint64		   version = matcher->paths_version;

	for (int i = 0; matcher->paths_version == version && i < matcher->npaths; i++)
	{
		LocalPath path = matcher->paths[i];
		bool	  seen = search->paths_version == version && search->path_seen[i] > 0;

		for (int side = 0; applies(search, &path.head) && side < count_sides(search, &path.head);
			 side++)
		{
			for (int j = 0; j < path.head.nterms; j++)
			{
				bool behind_keys = j > 0 && j == path.head.nterms - 1;

				if ((path.terms[j]->image->safe || (seen && !behind_keys)) &&
					known_value(search, path.terms[j], side) == NULL)
					evaluate_term(search, path.terms[j], side);
			}
		}
	}
}

/* Is it sure, without looking at entries, whether the snapshot sees any?  1, -1 or 0. */
static int
read_census(const Reader *reader, const Census *census)
{
	if (census->settled > 0)
		return 1;
	if (census->filings == 0 || (TransactionIdIsValid(census->sole_xmin) &&
								 !TransactionIdIsCurrentTransactionId(census->sole_xmin) &&
								 XidInMVCCSnapshot(census->sole_xmin, reader->snapshot)))
		return -1;
	return 0;
}

static bool
sees_none_of_set(IslSet set, void *arg)
{
	Reader	 *reader = arg;
	IslCursor cursor;

	for (bool more = isl_cursor_open(&reader->view->arena, &cursor, set, NULL); more;
		 more = isl_cursor_advance(&reader->view->arena, &cursor))
	{
		if (reader_sees(reader, item_entry(reader->view, cursor.item)))
			return false;
	}
	return true;
}

static bool
sees_any_of_group(Reader *reader, const KeyGroup *group)
{
	IslEnv env = key_env(NULL, &reader->view->arena);
	int	   sure = read_census(reader, &group->census);

	return sure != 0 ? sure > 0 : !isl_overlap(&env, &group->list, NULL, sees_none_of_set, reader);
}

static bool
sees_any_of_path(Search *search, int number)
{
	Reader		   *reader = &search->reader;
	View		   *view = reader->view;
	IslRef			ref = search->matcher->paths[number].ref;
	const TermPath *path = view_get(view, TermPath, ref);
	int8		   *seen = &search->path_seen[number];

	if (*seen == 0)
		*seen = (int8) read_census(reader, &path->census);
	if (*seen == 0 && path->lone_group != 0)
		*seen = sees_any_of_group(reader, view_get(view, KeyGroup, path->lone_group)) ? 1 : -1;
	if (*seen != 0)
		return *seen > 0;

	*seen = -1;
	foreach_link(group, view, &view->store->groups)
	{
		if (view_get(view, KeyGroup, group)->path == ref &&
			sees_any_of_group(reader, view_get(view, KeyGroup, group)))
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
find_group(Probe *probe, const LocalPath *path, Side side)
{
	int		 nkeys = path->head.nterms - 1;
	uint32	 hash = murmurhash32(path->ref);
	KeyType *types[MAX_KEY_TERMS];
	IslKey	 keys[MAX_KEY_TERMS];

	if (nkeys <= 0)
		return view_get(probe->view, TermPath, path->ref)->lone_group;
	for (int i = 0; i < nkeys; i++)
	{
		const IslKey *key = term_key(probe, path->terms[i], side);

		if (key == NULL)
			return 0;
		keys[i] = *key;
		types[i] = path->terms[i]->key;
		hash = hash_combine(hash, key_hash(types[i], key));
	}
	return store_find_group(probe->view, path->ref, nkeys, types, keys, hash);
}

static void
add_all_if_failed(Search *search, const LocalTerm *term, Side side, const KeyGroup *group)
{
	const TermValue *value = known_value(search, term, side);
	IslEnv			 env = key_env(NULL, &search->reader.view->arena);

	if (value == NULL || !value->failed)
		return;
	search->doubtful = true;
	isl_overlap(&env, &group->list, NULL, search_add_set, search);
}

static void
stab_path(Probe *probe, const LocalPath *path, Side side, IslStab *stab)
{
	IslRef			ref = find_group(probe, path, side);
	LocalTerm	   *term = path->head.nterms > 0 ? path->terms[path->head.nterms - 1] : NULL;
	const IslKey   *key = &(IslKey){0};
	const KeyGroup *group;
	IslEnv			env;

	stab->nsets = 0;
	if (ref == 0)
		return;
	group = view_get(probe->view, KeyGroup, ref);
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
	if (unlikely(term != NULL && term->image->stamp != 0))
		env = verdicts_env(&probe->search->verdicts, term->image, &probe->view->arena);
	else
		env = key_env(term ? term->key : NULL, &probe->view->arena);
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
probe_both_rows(Probe *probe, const LocalPath *path)
{
	Search *search = probe->search;
	IslStab after;
	IslStab before;

	stab_path(probe, path, SIDE_CURRENT, &after);
	stab_path(probe, path, SIDE_BEFORE, &before);
	if (path->head.crossing == CROSSES_NOT ||
		(path->head.crossing == CROSSES_IF_REST_CHANGED &&
		 !columns_changed(search, view_get(probe->view, TermPath, path->ref)->rest)))
		isl_drop_shared_sets(&after, &before);

	if (path->head.events & (EVENT_UPDATE | EVENT_ENTER))
		add_sets(search, &after);
	if (path->head.events & EVENT_LEAVE)
		add_sets(search, &before);
}

static void
probe_path(Probe *probe, int number)
{
	Search			*search = probe->search;
	const LocalPath *path = &search->matcher->paths[number];
	IslStab			 stab;

	for (int i = 0; i < path->head.nterms; i++)
	{
		if (!path->terms[i]->image->safe && !sees_any_of_path(search, number))
			return;
	}
	if (count_sides(search, &path->head) == SIDES)
		probe_both_rows(probe, path);
	else
	{
		stab_path(probe, path, SIDE_CURRENT, &stab);
		add_sets(search, &stab);
	}
}

static void
follow_paths(Search *search)
{
	uint64 version = search->reader.view->store->paths_version;

	if (unlikely(search->matcher->paths_version != version))
		matcher_copy_paths(search);
	if (unlikely(search->paths_version != version))
	{
		int8 *seen = MemoryContextAllocZero(search->scope, search->matcher->npaths);

		if (search->path_seen != NULL)
			pfree(search->path_seen);
		search->path_seen = seen;
		search->paths_version = version;
	}
}

/* The current context must be the row's. */
void
probe_row(Search *search)
{
	Probe	  probe = {search, search->reader.view, NIL};
	ListCell *cell;

	/* Opening the index shows whether the paths that we know are still fit to be used. */
	if (likely(search->reader.generation != 0))
		compute_early(search);
	for (;;)
	{
		reader_lock(&search->reader);
		follow_paths(search);
		search->ncursors = 0;
		for (int i = 0; i < search->matcher->npaths; i++)
		{
			if (applies(search, &search->matcher->paths[i].head))
				probe_path(&probe, i);
		}
		if (likely(probe.wants == NIL && search->verdicts.open == NIL))
			return;
		reader_unlock(&search->reader);
		verdicts_settle(&search->verdicts, &search->matcher->keys);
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
