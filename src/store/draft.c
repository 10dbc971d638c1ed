/*-------------------------------------------------------------------------
 *
 * draft.c
 *	  Making a rule ready to be filed.
 *
 * Whatever reads the system catalogs or runs users' code is done here, without the store's
 * lock.  What comes out is bytes to be copied and intervals to be inserted.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "utils/rel.h"

#include "catalog/names.h"
#include "clause/kinds.h"
#include "common/errors.h"
#include "compat.h"
#include "condition/parse.h"
#include "placement/choose.h"
#include "store/draft.h"
#include "store/sketch.h"
#include "store/routes.h"

/*
 * Every row is looked up in every route.  The routes of single columns are few by nature; past
 * these limits, a branch makes do with a route that exists.  Keyed routes are counted apart from
 * compound ones, so that when boxes have used up theirs, a key and one range can still be had.
 */
#define MAX_COMPOUND_ROUTES	  48
#define MAX_SET_ROUTES		  256 /* the same for a set, in which each wildcard doubles them */
#define MAX_EXPRESSION_ROUTES 512
#define MAX_GUARDED_ROUTES	  16

typedef struct Admission
{
	StoreMap   *map;
	Draft	   *draft;
	int			nbranches; /* placed so far */
	RouteCounts added;	   /* by those */
} Admission;

static void
append_text(StringInfo out, const char *text)
{
	appendBinaryStringInfo(out, text, (int) strlen(text) + 1);
}

/*
 * Whether a rule has entered depends on the old row only if the new one matches.  We look at the
 * old row first, to pass over the rules that stay, so that must raise no error.
 */
static bool
is_tried_before(const Term *term, const Rule *rule)
{
	return term->may_fail && (rule->events & EVENTS_CROSSING) == EVENT_ENTER;
}

static void
append_term(StringInfo out, const TermInstance *instance, const Rule *rule)
{
	const Identity *owner = &rule->owner;
	const Term	   *term = instance->term;
	const KeyType  *key = term->type->key;
	int				start = out->len;
	TermImage		image = {.type = term->type->type,
							 .collation = term->type->collation,
							 .variant = term->type->variant,
							 .owner = instance->pure ? InvalidOid : owner->role,
							 .fingerprint = key->fingerprint,
							 .key_length = (int16) (key->by_value ? (int16) sizeof(Datum) : key->length),
							 .column = term->column,
							 .old = term->column && ((Var *) term->expr)->varno == VARNO_OLD,
							 .safe = term->safe,
							 .tried_before = is_tried_before(term, rule),
							 .protection = instance->protection,
							 .kind = term_kind_number(term->type->kind)};

	appendBinaryStringInfo(out, (char *) &image, offsetof(TermImage, texts));
	if (term->column == InvalidAttrNumber)
	{
		append_text(out, instance->tree);
		append_text(out, instance->pure ? "" : owner->search_path);
	}
	while (out->len % ALIGNOF_INT != 0)
		appendStringInfoChar(out, '\0');
	((TermImage *) (out->data + start))->size = out->len - start;
}

/* Also sets "rest" to the columns that the branch reads outside the index, if that matters. */
static Crossing
classify_crossing(const Rule *rule, const Template *template, const Placement *placement,
				  ColumnMask *rest)
{
	ListCell *cell;

	*rest = 0;
	if (!(rule->events & EVENTS_CROSSING) || (rule->events & EVENT_UPDATE) || template->is_volatile)
		return CROSSES_MAYBE;
	if (placement->rest == NIL)
		return CROSSES_NOT;

	foreach(cell, placement->rest)
		*rest |= expression_columns(((Clause *) lfirst(cell))->expr);
	for (int i = placement->nkeys; i < placement->nterms; i++)
	{
		if (*rest & expression_columns(placement->terms[i]->term->expr))
			return CROSSES_MAYBE;
	}
	return CROSSES_IF_REST_CHANGED;
}

RouteImage *
draft_route_image(const Rule *rule, const Template *template, const Placement *placement,
				  ColumnMask *rest)
{
	RouteImage	   image;
	StringInfoData out;

	/* Images are compared as bytes, padding and all. */
	memset(&image, 0, sizeof(image));
	image.nterms = placement->nterms;
	image.nkeys = placement->nkeys;
	image.container = placement->container;
	for (int i = placement->nkeys; i < placement->nterms; i++)
		image.ndims += placement->terms[i]->term->type->ndims;
	image.events = placement->never ? 0 : rule->events;
	image.crossing = classify_crossing(rule, template, placement, rest);
	image.names_old = template->names_old;
	image.set = rule->set;

	initStringInfo(&out);
	appendBinaryStringInfo(&out, (char *) &image, sizeof(image));
	for (int i = 0; i < placement->nterms; i++)
		append_term(&out, placement->terms[i], rule);
	((RouteImage *) out.data)->size = out.len;
	return (RouteImage *) out.data;
}

static bool
draft_has_route(const Admission *admission, const RouteImage *image)
{
	for (int i = 0; i < admission->nbranches; i++)
	{
		if (same_route(admission->draft->branches[i].image, image))
			return true;
	}
	return false;
}

/* May a store with so many costly routes have one more, which counts as "added"? */
static bool
is_within_limits(RouteCounts total, RouteCounts added, const Rule *rule)
{
	int max_compound = rule->set != 0 ? MAX_SET_ROUTES : MAX_COMPOUND_ROUTES;

	return (!added.keyed || total.keyed < max_compound) &&
		   (!added.compound || total.compound < max_compound) &&
		   (!added.with_expressions || total.with_expressions < MAX_EXPRESSION_ROUTES) &&
		   (!added.guarded || total.guarded < MAX_GUARDED_ROUTES);
}

/* The placer's "accept".  It takes the lock for a moment, so others may overshoot a limit a little.
 */
static bool
admit_route(const Placement *placement, void *arg)
{
	Admission	*admission = arg;
	Draft		*draft = admission->draft;
	DraftBranch *branch = &draft->branches[admission->nbranches];
	RouteImage	*image = draft_route_image(draft->rule, draft->template, placement, &branch->rest);
	RouteCounts	 counts = route_counts(image);
	bool		 admitted = true;

	if ((image->nterms > 1 || counts.with_expressions) && !draft_has_route(admission, image) &&
		map_lock(admission->map, LW_SHARED))
	{
		RouteCounts total = admission->map->store->costly_routes;

		if (store_find_route(admission->map, image) == 0)
		{
			add_route_counts(&total, admission->added, 1);
			admitted = is_within_limits(total, counts, draft->rule);
			add_route_counts(&admission->added, counts, admitted);
		}
		map_unlock(admission->map);
	}
	if (admitted)
		branch->image = image;
	return admitted;
}

static void
weigh_tokens(const TokenQuery *query, double *shares, void *arg)
{
	Admission *admission = arg;

	for (int i = 0; i < query->count; i++)
		admission->draft->tokens = lappend_int(admission->draft->tokens, (int) query->tokens[i]);
	if (map_lock(admission->map, LW_SHARED))
	{
		sketch_estimate(admission->map, query, shares);
		map_unlock(admission->map);
	}
}

static void
place_branches(StoreMap *map, TemplateCache *cache, Draft *draft, ParamListInfo values)
{
	Admission admission = {.map = map, .draft = draft};
	Placer	  placer = {.cache = cache,
						.table = draft->table,
						.template = draft->template,
						.values = values,
						.owner = &draft->rule->owner,
						.skips_errors = draft->rule->skip,
						.accept = admit_route,
						.weigh_tokens = weigh_tokens,
						.arg = &admission};

	draft->nbranches = values ? list_length(draft->template->branches) : 1;
	draft->branches = palloc0(sizeof(DraftBranch) * draft->nbranches);
	for (; admission.nbranches < draft->nbranches; admission.nbranches++)
	{
		DraftBranch *branch = &draft->branches[admission.nbranches];
		Placement	*placement = &branch->placement;

		if (values)
			place_branch(&placer, list_nth(draft->template->branches, admission.nbranches),
						 placement);
		if (branch->image == NULL)
			branch->image =
				draft_route_image(draft->rule, draft->template, placement, &branch->rest);
		branch->nfilings = 1;
		for (int i = 0; i < placement->nterms; i++)
			branch->nfilings *= placement->sets[i]->count;
	}
}

static StringInfoData
condition_image(const Template *template, const Identity *owner)
{
	ConditionImage image = {owner->role};
	StringInfoData out;

	initStringInfo(&out);
	appendBinaryStringInfo(&out, (char *) &image, offsetof(ConditionImage, texts));
	append_text(&out, template->tree);
	append_text(&out, owner->search_path);
	return out;
}

/* A pure condition has no owner, so all its rules have one image. */
static void
draft_condition(Draft *draft, TemplateCache *cache)
{
	Template *template = draft->template;
	const Identity *owner = template->pure ? &(Identity){InvalidOid, ""} : &draft->rule->owner;

	if (template->pure && template->image.data == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(cache->cache.context);

		template->image = condition_image(template, owner);
		MemoryContextSwitchTo(caller);
	}
	draft->condition = template->pure ? template->image : condition_image(template, owner);
	draft->condition_hash = hash_combine(template->tree_hash, owner->role);
}

static void
draft_action(Draft *draft)
{
	const Rule	 *rule = draft->rule;
	const Action *action = &rule->action;
	ActionImage	  image = {.set = rule->set,
						   .source = rule->source,
						   .owner = rule->owner.role,
						   .function =
							   action->function ? action_find_function(action->function) : InvalidOid,
						   .ntexts = 1 + action_is_set(action) + list_length(action->arguments),
						   .is_function = action->function != NULL};
	ListCell	 *cell;

	initStringInfo(&draft->action);
	appendBinaryStringInfo(&draft->action, (char *) &image, offsetof(ActionImage, texts));
	append_text(&draft->action, rule->owner.search_path);
	if (action_is_set(action))
		append_text(&draft->action, action->function ? action->function : action->statement);
	foreach(cell, action->arguments)
		append_text(&draft->action, lfirst(cell));
}

static StringInfoData
alarm_image(const AlarmTree *exprs, const char *tree, const Rule *rule)
{
	AlarmImage	   image = {.owner = exprs->pure ? InvalidOid : rule->owner.role,
							.safe = exprs->safe,
							.skip = rule->skip && !exprs->safe};
	StringInfoData out;

	initStringInfo(&out);
	appendBinaryStringInfo(&out, (char *) &image, offsetof(AlarmImage, texts));
	append_text(&out, tree);
	append_text(&out, exprs->pure ? "" : rule->owner.search_path);
	return out;
}

/* A "per" is computed before any rule is at hand, so it has its values in it. */
static void
draft_alarm(Draft *draft, ParamListInfo values)
{
	const AlarmTree *parts = &draft->template->alarm;
	const AlarmTree *per = &draft->template->per;

	if (per->exprs == NIL)
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
				errmsg("rule \"%s\" has the events of an alarm, but no series", draft->rule->name));
	draft->alarm = alarm_image(parts, parts->tree, draft->rule);
	draft->per = alarm_image(per,
							 per->has_values
								 ? nodeToString(expression_with_values((Expr *) per->exprs, values))
								 : per->tree,
							 draft->rule);
}

static void
append_source_row(StringInfo tail, const Rule *rule)
{
	SourceTrailer trailer = {rule->source_row, strlen(rule->source_key) + 1};

	append_text(tail, rule->source_key);
	appendBinaryStringInfo(tail, (char *) &trailer, sizeof(trailer));
}

/* The map must not be locked.  It is only asked what routes it has. */
Draft *
draft_rule(StoreMap *map, TemplateCache *cache, Relation table, const Rule *rule)
{
	Draft			*draft = palloc0(sizeof(Draft));
	RuleErrorContext context;
	ParamListInfo	 values;

	push_rule_context(&context, "condition", rule->name, rule->table);
	draft->rule = rule;
	draft->table = table;
	draft->keys = &cache->keys;
	draft->template = template_get(cache, table, &rule->condition.shape);
	values = template_values(cache, draft->template, rule->condition.constants, &rule->owner);
	draft->has_values = values != NULL;
	if (values != NULL)
		draft->template = template_fold(cache, draft->template, values);
	place_branches(map, cache, draft, values);
	pop_error_context(&context);

	initStringInfo(&draft->tail);
	append_text(&draft->tail, rule->name);
	if (values)
		template_pack_values(draft->template, values, NIL, &draft->tail);
	if (rule_is_mirror_row(rule))
		append_source_row(&draft->tail, rule);
	draft_condition(draft, cache);
	draft_action(draft);
	if ((rule->events & EVENTS_ALARM) && values != NULL)
		draft_alarm(draft, values);
	return draft;
}
