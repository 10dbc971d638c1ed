/*-------------------------------------------------------------------------
 *
 * inspect.c
 *	  Looking inside a store: statistics, verification, placements and skip lists.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "placement/choose.h"
#include "store/entries.h"
#include "store/links.h"
#include "store/sketch.h"
#include "store/registry.h"
#include "store/routes.h"
#include "sync/filer.h"
#include "sync/inspect.h"
#include "sync/reader.h"

/* Where a rule is filed. */
typedef struct FiledRoutes
{
	const Rule	 *rule;
	const Placer *placer;
	StoreMap	 *map;
	List		 *images;
	List		 *tokens; /* as integers; may hold other keys too */
} FiledRoutes;

static void
count_rules(Reader *reader, IndexStatistics *result)
{
	const StoreMap *map = reader->map;
	const Store	   *store = map->store;
	IslRef			ref = store->unsettled.head;

	result->rules = store->entries.count - store->unsettled.count;
	result->unindexed_rules = store->settled_unindexed;
	for (uint32 i = 0; i < store->unsettled.count; i++)
	{
		const Entry *entry = map_get(map, Entry, ref);

		if (reader_sees(reader, entry))
		{
			result->rules++;
			result->unindexed_rules += (entry->flags & ENTRY_UNINDEXED) != 0;
		}
		ref = entry->next_unsettled;
	}
}

static IndexStatistics *
table_statistics(const ControlName *name, Snapshot snapshot)
{
	StoreMap		 map = {.context = CurrentMemoryContext};
	IndexStatistics *result = palloc0(sizeof(IndexStatistics));
	Reader			 reader;

	if (!map_open(&map, name))
		return NULL;
	map_unlock(&map);

	reader_init(&reader, name->table, CurrentMemoryContext);
	reader_set_snapshot(&reader, snapshot);
	reader_lock(&reader);
	result->table = name->table;
	count_rules(&reader, result);
	result->rows_tested = (int64) pg_atomic_read_u64(&reader.map->control->rows_tested);
	result->candidates = (int64) pg_atomic_read_u64(&reader.map->control->candidates);
	result->matches = (int64) pg_atomic_read_u64(&reader.map->control->matches);
	result->memory_bytes = (int64) store_bytes(reader.map->store);
	if (reader.map->store->arena.reserved == 0)
		result = NULL;
	reader_unlock(&reader);
	return result;
}

/* Of the loaded tables of this database.  One that DDL has locked is left out, not waited for. */
List *
index_statistics(Snapshot snapshot, bool (*include)(Oid table))
{
	List	 *results = NIL;
	ListCell *cell;

	registry_sweep(true);
	foreach(cell, registry_controls())
	{
		const ControlName *name = lfirst(cell);
		IndexStatistics	  *result;

		if (name->database != MyDatabaseId ||
			!ConditionalLockRelationOid(name->table, AccessShareLock))
			continue;
		if (include(name->table) && (result = table_statistics(name, snapshot)) != NULL)
			results = lcons(result, results);
		UnlockRelationOid(name->table, AccessShareLock);
	}
	return results;
}

/* The types of a route's terms may have gone with the only rules that had them. */
static List *
verify_route(StoreMap *map, const Route *route, KeyPool *keys, ComparisonMemo *memo,
			 int64 *nfilings)
{
	const ContainerMethods *methods = &container_methods[route->image.container];
	TermType			   *types[MAX_ROUTE_TERMS];
	bool					has_types = route_term_types(keys, &route->image, types);
	List				   *faults = NIL;

	foreach_group(group, map, route)
	{
		uint32		count = group->counts.filings;
		const char *fault = NULL;
		IslSpace	space;

		if (has_types)
		{
			container_space(&space, map, &route->image, types, memo);
			fault = methods->check(&space, &group->container, &count);
		}
		if (fault != NULL)
			faults = lappend(faults, psprintf("%s is damaged: %s", methods->name, fault));
		*nfilings += count;
	}
	return faults;
}

static List *
verify_containers(StoreMap *map, KeyPool *keys, ComparisonMemo *memo)
{
	List *faults = NIL;
	int64 unaccounted = 0;

	foreach_link(ref, map, &map->store->routes)
		faults = list_concat(faults,
							 verify_route(map, map_get(map, Route, ref), keys, memo, &unaccounted));
	foreach_link(ref, map, &map->store->entries)
	{
		const Entry *entry = map_get(map, Entry, ref);

		for (uint32 i = 0; i < entry->nfilings; i++)
			unaccounted -= entry->filings[i].group != 0;
	}
	if (unaccounted != 0)
		faults = lappend(faults, "the containers do not hold what the rules have filed");
	return faults;
}

/* The name of a function may have changed since it was filed. */
static bool
same_action(const StoreMap *map, IslRef ref, const StringInfoData *image)
{
	const Blob		  *blob = map_get(map, Blob, ref);
	const ActionImage *filed = (const ActionImage *) blob->data;

	if (filed->is_function)
		return filed->owner == ((const ActionImage *) image->data)->owner;
	return blob->size == (uint32) image->len && memcmp(blob->data, image->data, image->len) == 0;
}

/* Values are not compared, since a function that computes one need not give the same bytes. */
static const char *
compare_entry(Reader *reader, const Draft *draft)
{
	const Rule	*rule = draft->rule;
	IslRef		 ref = store_find_entry(reader->map, &rule->version);
	const Entry *entry = ref ? map_get(reader->map, Entry, ref) : NULL;

	if (entry == NULL || !reader_sees(reader, entry))
		return "is missing from the index";
	if ((entry->flags & RULE_FLAGS) != rule_flags(rule) ||
		entry->filings[0].item.priority != rule->priority ||
		strcmp(entry_tail(entry), rule->name) != 0 ||
		!same_action(reader->map, entry->action, &draft->action))
		return "differs between the index and the catalog";
	return NULL;
}

static List *
verify_entries(Reader *reader, Relation table, int64 *count)
{
	List	*faults = NIL;
	RuleScan scan;
	Filer	 filer;

	filer_begin(&filer, reader->map, table, reader->snapshot, InvalidCommandId);
	rule_scan_by_table(&scan, RelationGetRelid(table), reader->snapshot);
	while (rule_scan_next(&scan))
	{
		Draft	   *draft = filer_draft(&filer, &scan, false);
		const char *fault;

		if (draft == NULL)
			continue;
		(*count)++;
		reader_lock(reader);
		fault = compare_entry(reader, draft);
		reader_unlock(reader);
		if (fault != NULL)
			faults = lappend(faults, psprintf("rule \"%s\" %s", draft->rule->name, fault));
		filer_next(&filer);
	}
	rule_scan_end(&scan);
	filer_end(&filer);
	return faults;
}

/* A text for each fault. */
List *
index_verify(Relation table, Snapshot snapshot)
{
	IndexStatistics indexed;
	int64			stored = 0;
	KeyPool			keys = {.context = CurrentMemoryContext};
	ComparisonMemo	memo = {.checking = true};
	Reader			reader;
	List		   *faults;

	reader_init(&reader, RelationGetRelid(table), CurrentMemoryContext);
	reader_set_snapshot(&reader, snapshot);
	do
	{
		reader_lock(&reader);
		count_rules(&reader, &indexed);
		faults = verify_containers(reader.map, &keys, &memo);
		reader_unlock(&reader);
	} while (memo_fill(&memo, &keys));

	faults = list_concat(faults, verify_entries(&reader, table, &stored));
	if (indexed.rules != stored)
		faults = lappend(faults, psprintf("the index has " INT64_FORMAT
										  " enabled rules, but the catalog " INT64_FORMAT,
										  indexed.rules, stored));
	return faults;
}

static bool
is_filed_route(const Placement *placement, void *arg)
{
	const FiledRoutes *filed = arg;
	ColumnMask		   rest;
	const RouteImage  *image =
		draft_route_image(filed->rule, filed->placer->template, placement, &rest);
	ListCell *cell;

	foreach(cell, filed->images)
	{
		if (same_route(lfirst(cell), image))
			return true;
	}
	return filed->images == NIL;
}

/* The tokens that were not chosen before count as common. */
static void
weigh_filed_tokens(const TokenQuery *query, double *shares, void *arg)
{
	const FiledRoutes *filed = arg;

	for (int i = 0; filed->tokens != NIL && i < query->count; i++)
		shares[i] += !list_member_int(filed->tokens, (int) query->tokens[i]);
	if (map_lock(filed->map, LW_SHARED))
	{
		sketch_estimate(filed->map, query, shares);
		map_unlock(filed->map);
	}
}

static void
copy_filed_routes(FiledRoutes *filed)
{
	const StoreMap *map = filed->map;
	IslRef			ref = store_find_entry(map, &filed->rule->version);
	const Entry	   *entry = ref ? map_get(map, Entry, ref) : NULL;
	IslRef			previous = 0;

	for (uint32 i = 0; entry && i < entry->nfilings; i++)
	{
		const KeyGroup	 *group = map_get(map, KeyGroup, entry->filings[i].group);
		const RouteImage *image = &map_get(map, Route, group->route)->image;
		const GroupKey	 *key = first_group_key(group);

		if (group->route != previous)
			filed->images = lappend(filed->images, memcpy(palloc(image->size), image, image->size));
		previous = group->route;
		for (int j = 1; j < image->nkeys; j++)
			key = next_group_key(key);
		if (image->nkeys > 0)
			filed->tokens = lappend_int(filed->tokens, (int) key_to_token(key));
	}
}

/*
 * The placements of a rule's branches: those that it has, or would be given if enabled.  They are
 * placed again, allowing only the routes and tokens that were chosen before.
 */
List *
index_explain(Relation table, Snapshot snapshot, const Rule *rule, const Placer *placer)
{
	FiledRoutes filed = {.rule = rule, .placer = placer};
	Placer		restricted = *placer;
	List	   *placements = NIL;
	Reader		reader;
	ListCell   *cell;

	reader_init(&reader, RelationGetRelid(table), CurrentMemoryContext);
	reader_set_snapshot(&reader, snapshot);
	reader_lock(&reader);
	filed.map = reader.map;
	copy_filed_routes(&filed);
	reader_unlock(&reader);

	restricted.accept = is_filed_route;
	restricted.weigh_tokens = weigh_filed_tokens;
	restricted.skips_errors = rule->skip;
	restricted.labelled = true;
	restricted.arg = &filed;
	foreach(cell, placer->template->branches)
	{
		placements = lappend(placements, palloc(sizeof(Placement)));
		place_branch(&restricted, lfirst(cell), llast(placements));
	}
	return placements;
}

void
index_visit_lists(Oid table, Snapshot snapshot, AttrNumber column,
				  void (*visit)(const VisitedList *list, void *arg), void *arg)
{
	Reader reader;

	reader_init(&reader, table, CurrentMemoryContext);
	reader_set_snapshot(&reader, snapshot);
	reader_lock(&reader);
	foreach_link(ref, reader.map, &reader.map->store->groups)
	{
		const KeyGroup	 *group = map_get(reader.map, KeyGroup, ref);
		const RouteImage *route = &map_get(reader.map, Route, group->route)->image;
		const TermImage	 *term = last_term_image(route);

		if (route->set == 0 && route->container == CONTAINER_LIST && term->column == column &&
			group->container.list.nitems > 0)
			visit(&(VisitedList){&reader.map->arena, &group->container.list, term->type,
								 term->collation, route->events, route->nkeys, term->old, &reader},
				  arg);
	}
	reader_unlock(&reader);
}

/* NULL if the snapshot does not see the item's rule. */
const char *
index_item_name(const VisitedList *list, IslRef item)
{
	const Entry *entry = item_entry(list->reader->map, item);

	return reader_sees(list->reader, entry) ? entry_tail(entry) : NULL;
}
