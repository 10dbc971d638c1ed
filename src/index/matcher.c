/*-------------------------------------------------------------------------
 *
 * matcher.c
 *	  A backend's copies of what it needs from a store, once the lock is released.
 *
 * They follow the number of terms, shapes and actions in use, never the number of rules.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "index/search.h"

typedef struct LocalBlob
{
	uint64 serial;
	void  *copy;
	char   status;
} LocalBlob;

#define SH_PREFIX			 blobs
#define SH_ELEMENT_TYPE		 LocalBlob
#define SH_KEY_TYPE			 uint64
#define SH_KEY				 serial
#define SH_HASH_KEY(tb, key) murmurhash32((uint32) (key))
#define SH_EQUAL(tb, a, b)	 ((a) == (b))
#define SH_SCOPE			 static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static const CacheKind matcher_kind = {"matcher", sizeof(Matcher), false};

/* Give a search a matcher, in place of any that it had, and of all that it made for that. */
void
matcher_attach(Search *search)
{
	Matcher *matcher;

	MemoryContextReset(search->scope);
	search->codes = NULL;
	search->ncodes = 0;
	search->econtext = NULL;
	search->path_seen = NULL;
	search->paths_version = 0;

	search->matcher = matcher = cache_acquire(&matcher_kind, search->table, search->scope);
	if (matcher->blobs == NULL)
	{
		matcher->keys.context = matcher->cache.context;
		matcher->blobs = blobs_create(matcher->cache.context, 4, NULL);
	}
}

static char *
next_text(const char *text)
{
	return unconstify(char *, text) + strlen(text) + 1;
}

static void *
copy_to_matcher(Search *search, const void *data, Size size)
{
	search->has_grown = true;
	return memcpy(MemoryContextAlloc(search->matcher->cache.context, size), data, size);
}

static LocalTerm *
find_term(Search *search, const TermImage *image)
{
	Matcher	  *matcher = search->matcher;
	LocalTerm *term;
	TermImage *copy;
	ListCell  *cell;

	foreach(cell, matcher->terms)
	{
		term = lfirst(cell);
		if (same_term(term->image, image))
			return term;
	}

	term = palloc0(sizeof(LocalTerm));
	term->image = copy = copy_to_matcher(search, image, image->size);
	term->code.number = matcher->ncodes++;
	if (copy->column == InvalidAttrNumber)
	{
		term->code.tree = copy->texts;
		term->code.owner = term_owner(copy);
	}
	matcher->terms = lappend(matcher->terms, term);
	return term;
}

/* The rest of this file needs the lock. */
void
matcher_copy_paths(Search *search)
{
	Matcher		 *matcher = search->matcher;
	const View	 *view = search->reader.view;
	MemoryContext caller = MemoryContextSwitchTo(matcher->cache.context);
	LocalPath	 *paths = palloc(sizeof(LocalPath) * view->store->paths.count);
	int			  count = 0;

	foreach_link(ref, view, &view->store->paths)
	{
		const PathImage *image = &view_get(view, TermPath, ref)->image;
		const TermImage *term = first_term_image(image);

		paths[count] = (LocalPath){.ref = ref, .head = *image};
		for (int i = 0; i < image->nterms; i++, term = next_term_image(term))
			paths[count].terms[i] = find_term(search, term);
		count++;
	}
	MemoryContextSwitchTo(caller);

	if (matcher->paths != NULL)
		pfree(matcher->paths);
	matcher->paths = paths;
	matcher->npaths = count;
	matcher->paths_version = view->store->paths_version;
}

static void *
copy_condition(Search *search, const Blob *blob)
{
	ConditionImage *image = copy_to_matcher(search, blob->data, blob->size);
	LocalCondition *condition = palloc0(sizeof(LocalCondition));

	condition->code.number = search->matcher->ncodes++;
	condition->code.tree = image->texts;
	condition->code.owner = (Identity){image->owner, next_text(image->texts)};
	return condition;
}

static void *
copy_action(Search *search, const Blob *blob)
{
	ActionImage *image = copy_to_matcher(search, blob->data, blob->size);
	RuleAction	*action = palloc0(sizeof(RuleAction));
	char		*text = image->texts;

	action->serial = blob->serial;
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

static inline void *
find_copy(Search *search, const Blob *blob, void *(*make)(Search *, const Blob *) )
{
	LocalBlob	 *known = blobs_lookup(search->matcher->blobs, blob->serial);
	MemoryContext caller;
	void		 *copy;
	bool		  found;

	if (likely(known != NULL))
		return known->copy;
	caller = MemoryContextSwitchTo(search->matcher->cache.context);
	copy = make(search, blob);
	MemoryContextSwitchTo(caller);
	return blobs_insert(search->matcher->blobs, blob->serial, &found)->copy = copy;
}

LocalCondition *
matcher_condition(Search *search, const Blob *blob)
{
	return find_copy(search, blob, copy_condition);
}

RuleAction *
matcher_action(Search *search, const Blob *blob)
{
	return find_copy(search, blob, copy_action);
}
