/*-------------------------------------------------------------------------
 *
 * cache.c
 *	  A backend's copies of what it needs from a store, once the lock is released.
 *
 * They follow the number of terms, shapes and actions in use, never the number of rules.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "utils/memutils.h"

#include "condition/uses.h"
#include "search/cache.h"
#include "store/links.h"

typedef struct LocalBlob
{
	uint64 id;
	void  *copy;
	char   status;
} LocalBlob;

#define SH_PREFIX			 blobs
#define SH_ELEMENT_TYPE		 LocalBlob
#define SH_KEY_TYPE			 uint64
#define SH_KEY				 id
#define SH_HASH_KEY(tb, key) murmurhash32((uint32) (key))
#define SH_EQUAL(tb, a, b)	 ((a) == (b))
#define SH_SCOPE			 static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static const CacheKind search_cache_kind = {"search", sizeof(SearchCache),
											CACHE_UNTIL_USED_CHANGES};

/* Give a search a cache, in place of any that it had, and of all that it made for that. */
void
search_cache_attach(Search *search)
{
	SearchCache *local;

	MemoryContextReset(search->scope);
	search->repeat.possible = false;
	search->codes = NULL;
	search->ncodes = 0;
	search->econtext = NULL;
	search->witnesses = NULL;
	search->nwitnesses = 0;
	search->routes_generation = 0;

	search->local = local = cache_acquire(&search_cache_kind, search->table, search->scope);
	if (local->blobs == NULL)
	{
		local->keys.context = local->cache.context;
		cache_uses_columns(&local->cache);
		local->blobs = blobs_create(local->cache.context, 4, NULL);
	}
}

static char *
next_text(const char *text)
{
	return unconstify(char *, text) + strlen(text) + 1;
}

static void *
copy_to_cache(Search *search, const void *data, Size size)
{
	search->has_grown = true;
	return memcpy(MemoryContextAlloc(search->local->cache.context, size), data, size);
}

static LocalTerm *
find_term(Search *search, const TermImage *image)
{
	SearchCache *local = search->local;
	LocalTerm	*term;
	TermImage	*copy;
	ListCell	*cell;

	foreach(cell, local->terms)
	{
		term = lfirst(cell);
		if (same_term(term->image, image))
			return term;
	}

	term = palloc0(sizeof(LocalTerm));
	term->image = copy = copy_to_cache(search, image, image->size);
	term->code.number = local->ncodes++;
	if (copy->column == InvalidAttrNumber)
	{
		term->code.tree = copy->texts;
		term->code.owner = term_owner(copy);
	}
	local->terms = lappend(local->terms, term);
	return term;
}

/* The rest of this file needs the lock. */
void
search_cache_copy_routes(Search *search)
{
	SearchCache	   *local = search->local;
	const StoreMap *map = search->reader.map;
	MemoryContext	caller = MemoryContextSwitchTo(local->cache.context);
	LocalRoute	   *routes = palloc(sizeof(LocalRoute) * map->store->routes.count);
	int				count = 0;

	foreach_link(ref, map, &map->store->routes)
	{
		const RouteImage *image = &map_get(map, Route, ref)->image;
		const TermImage	 *term = first_term_image(image);

		routes[count] = (LocalRoute){.ref = ref, .head = *image};
		for (int i = 0; i < image->nterms; i++, term = next_term_image(term))
		{
			routes[count].terms[i] = find_term(search, term);
			routes[count].may_fail |= !term->safe;
		}
		count++;
	}
	MemoryContextSwitchTo(caller);

	if (local->routes != NULL)
		pfree(local->routes);
	local->routes = routes;
	local->nroutes = count;
	local->routes_generation = map->store->routes_generation;
}

static void *
copy_condition(Search *search, const Blob *blob)
{
	ConditionImage *image = copy_to_cache(search, blob->data, blob->size);
	LocalCondition *condition = palloc0(sizeof(LocalCondition));

	condition->code.number = search->local->ncodes++;
	condition->code.tree = image->texts;
	condition->code.owner = (Identity){image->owner, next_text(image->texts)};
	return condition;
}

static void *
copy_action(Search *search, const Blob *blob)
{
	ActionImage *image = copy_to_cache(search, blob->data, blob->size);
	RuleAction	*action = palloc0(sizeof(RuleAction));
	char		*text = image->texts;

	action->id = blob->id;
	action->set = image->set;
	action->source = image->source;
	action->owner = (Identity){image->owner, text};
	action->function = image->function;
	for (int i = 1; i < image->ntexts; i++)
	{
		text = next_text(text);
		if (i > 1)
			action->action.arguments = lappend(action->action.arguments, text);
		else if (image->is_function)
			action->action.function = text;
		else
			action->action.statement = text;
	}
	return action;
}

/* In one piece, in the current context. */
AlarmCode *
copy_alarm_code(const Blob *blob)
{
	AlarmCode		 *code = palloc(sizeof(AlarmCode) + blob->size);
	const AlarmImage *image = memcpy(code + 1, blob->data, blob->size);

	*code =
		(AlarmCode){blob->id, {image->owner, next_text(image->texts)}, image->skip, image->texts};
	return code;
}

static void *
copy_alarm(Search *search, const Blob *blob)
{
	search->has_grown = true;
	return copy_alarm_code(blob);
}

static inline void *
find_copy(Search *search, const Blob *blob, void *(*make)(Search *, const Blob *) )
{
	LocalBlob	 *known = blobs_lookup(search->local->blobs, blob->id);
	MemoryContext caller;
	void		 *copy;
	bool		  found;

	if (likely(known != NULL))
		return known->copy;
	caller = MemoryContextSwitchTo(search->local->cache.context);
	copy = make(search, blob);
	MemoryContextSwitchTo(caller);
	return blobs_insert(search->local->blobs, blob->id, &found)->copy = copy;
}

LocalCondition *
search_cache_condition(Search *search, const Blob *blob)
{
	return find_copy(search, blob, copy_condition);
}

RuleAction *
search_cache_action(Search *search, const Blob *blob)
{
	return find_copy(search, blob, copy_action);
}

AlarmCode *
search_cache_alarm(Search *search, const Blob *blob)
{
	return find_copy(search, blob, copy_alarm);
}
