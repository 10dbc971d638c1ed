/*-------------------------------------------------------------------------
 *
 * template.c
 *	  Making templates from shapes, and values from constants.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "clause/clause.h"
#include "compat.h"
#include "condition/alarm.h"
#include "condition/dependency.h"
#include "condition/expression.h"
#include "condition/parse.h"
#include "condition/rows.h"
#include "placement/fold.h"
#include "placement/template.h"

#define MAX_SHARED_VALUES 64

typedef struct TemplateConstant
{
	Oid		 type;
	Oid		 io_param;
	FmgrInfo input;
} TemplateConstant;

typedef struct TemplateValue
{
	Expr	  *expr; /* of the constants */
	Oid		   type;
	int16	   length;
	bool	   by_value;
	ExprState *state; /* if expr is pure, and more than a constant */
} TemplateValue;

typedef struct TemplateEntry
{
	uint32	  hash;
	Template *first;
} TemplateEntry;

typedef struct Folding
{
	List *values;
	bool  conditional; /* within CASE or COALESCE, which may never compute a part? */
} Folding;

static const CacheKind template_cache_kind = {"templates", sizeof(TemplateCache),
											  CACHE_UNTIL_ANY_CHANGE};

TemplateCache *
template_cache_acquire(Oid table, MemoryContext holder)
{
	TemplateCache *cache = cache_acquire(&template_cache_kind, table, holder);

	if (cache->templates == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(cache->cache.context);

		cache->keys.context = cache->cache.context;
		cache->econtext = CreateStandaloneExprContext();
		cache->templates = create_hash_table("islist templates", 8, sizeof(uint32),
											 sizeof(TemplateEntry), cache->cache.context);
		MemoryContextSwitchTo(caller);
	}
	return cache;
}

/* Does it read a column, or a value that an expression further out provides? */
static bool
depends_on_context(Node *node, void *arg)
{
	if (node == NULL)
		return false;
	if (IsA(node, Var) || IsA(node, CaseTestExpr))
		return true;
	if (IsA(node, ArrayCoerceExpr))
		return depends_on_context((Node *) ((ArrayCoerceExpr *) node)->arg, arg);
	return expression_tree_walker(node, depends_on_context, arg);
}

/* An anonymous row means nothing to another backend, so it cannot be a value. */
static bool
can_fold(Node *node)
{
	return is_value_node(node) && !depends_on_context(node, NULL) &&
		   get_typtype(exprType(node)) != TYPTYPE_PSEUDO && expression_is_immutable((Expr *) node);
}

static int
number_value(Folding *state, Node *node)
{
	for (int i = list_length(state->values); i > 0; i--)
	{
		if (equal(node, list_nth(state->values, i - 1)))
			return i;
		if (i + MAX_SHARED_VALUES < list_length(state->values))
			break;
	}
	state->values = lappend(state->values, node);
	return list_length(state->values);
}

static Node *
fold_constants(Node *node, void *arg)
{
	Folding *state = arg;
	bool	 conditional = state->conditional;

	if (node == NULL)
		return NULL;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, Param) ||
		(can_fold(node) && (!conditional || expression_cannot_fail((Expr *) node))))
		return (Node *) make_parameter(number_value(state, node), (Expr *) node);

	if (IsA(node, CaseExpr) && ((CaseExpr *) node)->arg != NULL &&
		IsA(strip_labels(((CaseExpr *) node)->arg), Param))
		node = (Node *) case_without_operand((CaseExpr *) node);
	state->conditional |= IsA(node, CaseExpr) || IsA(node, CoalesceExpr);
	node = expression_tree_mutator(node, fold_constants, state);
	state->conditional = conditional;
	return node;
}

static bool
contains_domain(Oid type)
{
	ListCell *cell;

	foreach(cell, component_types(type))
	{
		if (get_typtype(lfirst_oid(cell)) == TYPTYPE_DOMAIN)
			return true;
	}
	return false;
}

static void
prepare_constants(Template *template, List *types)
{
	template->nconstants = list_length(types);
	template->constants = palloc(sizeof(TemplateConstant) * template->nconstants);
	for (int i = 0; i < template->nconstants; i++)
	{
		TemplateConstant *constant = &template->constants[i];
		Oid				  input;

		constant->type = list_nth_oid(types, i);
		getTypeInputInfo(constant->type, &input, &constant->io_param);
		fmgr_info(input, &constant->input);
		if (!type_ignores_settings(constant->type, false))
		{
			template->needs_settings = true;
			template->needs_owner |=
				contains_domain(constant->type) || order_fingerprint(constant->type) != 0;
		}
	}
}

static void
prepare_values(Template *template, List *exprs)
{
	template->nvalues = list_length(exprs);
	template->values = palloc0(sizeof(TemplateValue) * template->nvalues);
	for (int i = 0; i < template->nvalues; i++)
	{
		TemplateValue *value = &template->values[i];

		value->type = exprType(list_nth(exprs, i));
		value->expr = strip_labels(list_nth(exprs, i));
		get_typlenbyval(value->type, &value->length, &value->by_value);
		if (IsA(value->expr, Param))
			continue;
		if (expression_is_pure(value->expr, NULL))
			value->state = ExecInitExpr(expression_planner(value->expr), NULL);
		else
			template->needs_owner = true;
	}
}

static bool
any_custom_order(List *branches)
{
	ListCell *branch;
	ListCell *cell;
	ListCell *term;

	foreach(branch, branches)
	{
		foreach(cell, (List *) lfirst(branch))
		{
			foreach(term, ((Clause *) lfirst(cell))->terms)
			{
				if (((Term *) lfirst(term))->type->key->custom)
					return true;
			}
		}
	}
	return false;
}

/* Set all that depends on the template's facts. */
static void
analyse_condition(TemplateCache *cache, Template *template)
{
	/* Reading the tree back drops the positions in the text, which equal terms must not show. */
	template->expr = stringToNode(nodeToString(fold_by_facts(template->unfolded, template->facts)));
	template->tree = nodeToString(template->expr);
	template->tree_hash =
		hash_bytes((unsigned char *) template->tree, (int) strlen(template->tree));
	template->image.data = NULL;
	template->pure = expression_is_pure(template->expr, NULL);
	template->is_volatile = !template->pure && !expression_is_repeatable(template->expr);
	template->branches = clause_branches(clause_analyse(template->expr, &cache->keys));
	template->has_custom_order = any_custom_order(template->branches);
}

static AlarmTree
make_alarm_tree(List *exprs)
{
	AlarmTree result = {.exprs = stringToNode(nodeToString(exprs))};

	result.tree = nodeToString(result.exprs);
	result.pure = expression_is_pure((Expr *) exprs, NULL);
	result.safe = result.pure && expression_cannot_fail((Expr *) exprs);
	result.has_values = expression_parameters((Expr *) exprs) != NIL;
	return result;
}

/* Returns the condition proper. */
static Expr *
take_out_alarm(Template *template, Expr *expr)
{
	List *parts = alarm_call_arguments(expr);

	if (parts == NIL)
		return expr;
	template->alarm =
		make_alarm_tree(list_truncate(list_copy_tail(parts, PART_UNTIL), PART_PER - PART_UNTIL));
	template->per = make_alarm_tree(list_copy_tail(parts, PART_PER));
	return linitial(parts);
}

static Template *
create_template(TemplateCache *cache, Relation table, const Shape *shape)
{
	Template *template = palloc0(sizeof(Template));
	ParsedShape parsed = shape_parse(table, shape);
	Folding		folding = {NIL, false};
	Node	   *expr = (Node *) parsed.expr;

	/* NEW is refused wherever it could differ from a bare column. */
	ChangeVarNodes(expr, VARNO_NEW, VARNO_BARE, 0);
	expr = expand_generated_columns_in_expr(expr, table, VARNO_BARE);
	expr = expand_generated_columns_in_expr(expr, table, VARNO_OLD);
	template->dependencies = expression_dependencies((Expr *) expr, RelationGetRelid(table));
	name_compared_rows((Expr *) expr);
	expr = fold_constants(expr, &folding);

	template->unfolded = take_out_alarm(template, (Expr *) expr);
	template->names_old = expression_find_row((Expr *) expr, VARNO_OLD) != NULL;
	template->switches = fold_switches(template->unfolded);
	template->facts = palloc0(list_length(folding.values));
	analyse_condition(cache, template);
	template->needs_owner = template->has_custom_order;
	template->shape = shape_copy(shape);
	prepare_constants(template, parsed.types);
	prepare_values(template, folding.values);
	return template;
}

Template *
template_get(TemplateCache *cache, Relation table, const Shape *shape)
{
	TemplateEntry *entry;
	MemoryContext  caller;
	uint32		   hash;
	bool		   found;

	if (cache->latest && shape_equal(&cache->latest->shape, shape))
		return cache->latest;

	hash = hash_bytes((const unsigned char *) shape->text, (int) strlen(shape->text));
	entry = hash_search(cache->templates, &hash, HASH_ENTER, &found);
	if (!found)
		entry->first = NULL;
	for (Template *template = entry->first; template != NULL; template = template->next)
	{
		if (shape_equal(&template->shape, shape))
			return cache->latest = template;
	}

	caller = MemoryContextSwitchTo(cache->cache.context);
	cache->latest = create_template(cache, table, shape);
	MemoryContextSwitchTo(caller);
	cache->latest->next = entry->first;
	return entry->first = cache->latest;
}

/*
 * The template for a rule with these values.  It is the shape's own, unless some are null or
 * switches.  Any other has the same constants and values, and a simpler condition.
 */
Template *
template_fold(TemplateCache *cache, Template *template, ParamListInfo values)
{
	char		 *facts = palloc(template->nvalues);
	MemoryContext caller;
	Template	 *folded;

	describe_values(values, template->switches, facts);
	for (folded = template; folded != NULL; folded = folded->next_folded)
	{
		if (memcmp(folded->facts, facts, template->nvalues) == 0)
			return folded;
	}

	caller = MemoryContextSwitchTo(cache->cache.context);
	folded = memcpy(palloc(sizeof(Template)), template, sizeof(Template));
	folded->facts = memcpy(palloc(template->nvalues), facts, template->nvalues);
	analyse_condition(cache, folded);
	MemoryContextSwitchTo(caller);

	template->needs_owner |= folded->has_custom_order;
	return template->next_folded = folded;
}

static ParamListInfo
read_constants(Template *template, List *texts, Oid owner)
{
	ParamListInfo constants = makeParamList(template->nconstants);
	SavedIdentity saved;

	if (list_length(texts) != template->nconstants)
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
				errmsg("rule has %d constants, but its shape has %d", list_length(texts),
					   template->nconstants));

	if (template->needs_settings)
		identity_assume_canonical(template->needs_owner ? owner : GetUserId(), &saved);
	for (int i = 0; i < template->nconstants; i++)
	{
		TemplateConstant *constant = &template->constants[i];
		FmgrInfo		 *input = &constant->input;
		char			 *text = list_nth(texts, i);
		FmgrInfo		  fresh;

		/* A domain's checks keep state that is good for one role and one transaction. */
		if (template->needs_owner)
		{
			fmgr_info_copy(&fresh, input, CurrentMemoryContext);
			input = &fresh;
		}
		constants->params[i] = (ParamExternData){
			.value = text ? InputFunctionCall(input, text, constant->io_param, -1) : 0,
			.isnull = text == NULL,
			.ptype = constant->type};
	}
	if (template->needs_settings)
		identity_restore(&saved);
	return constants;
}

static ParamExternData
compute_value(const TemplateValue *value, ParamListInfo constants, ExprContext *econtext)
{
	ParamExternData result = {.ptype = value->type};
	ExprState	   *state = value->state;

	if (IsA(value->expr, Param))
	{
		result = constants->params[((Param *) value->expr)->paramid - 1];
		result.ptype = value->type;
		return result;
	}

	if (state == NULL)
	{
		state = ExecInitExpr(expression_planner(value->expr), NULL);
		econtext = CreateStandaloneExprContext();
	}
	econtext->ecxt_param_list_info = constants;
	result.value = ExecEvalExpr(state, econtext, &result.isnull);
	if (!result.isnull && value->length == -1)
		result.value = PointerGetDatum(PG_DETOAST_DATUM_COPY(result.value));
	else if (!result.isnull)
		result.value = datumCopy(result.value, value->by_value, value->length);

	if (value->state == NULL)
		FreeExprContext(econtext, true);
	return result;
}

/* In a set, they come from the source's row. */
static void
check_intervals(const Template *template, ParamListInfo values)
{
	for (AlarmPart part = PART_HELD_FOR; part <= PART_COOLDOWN; part++)
	{
		const Param *span = list_nth(template->alarm.exprs, (int) part - PART_UNTIL);

		if (IsA(span, Param) && !values->params[span->paramid - 1].isnull)
			alarm_check_interval(part, values->params[span->paramid - 1].value);
	}
}

/* NULL if that would run the code of an owner who no longer exists. */
ParamListInfo
template_values(TemplateCache *cache, Template *template, List *constants, const Identity *owner)
{
	ParamListInfo values = makeParamList(template->nvalues);
	ParamListInfo inputs;
	SavedIdentity saved;

	if (template->needs_owner && !role_exists(owner->role))
		return NULL;
	inputs = read_constants(template, constants, owner->role);

	if (template->needs_owner)
		identity_assume(owner, &saved);
	for (int i = 0; i < template->nvalues; i++)
		values->params[i] = compute_value(&template->values[i], inputs, cache->econtext);
	if (template->needs_owner)
		identity_restore(&saved);
	if (template->alarm.exprs != NIL)
		check_intervals(template, values);
	return values;
}

static Node *
unfold_values(Node *node, void *template)
{
	if (node != NULL && IsA(node, Param))
		return (Node *) copyObject(
			((Template *) template)->values[((Param *) node)->paramid - 1].expr);
	return expression_tree_mutator(node, unfold_values, template);
}

/* A part of a template's condition, with the shape's $n in place of the values. */
Expr *
template_shape_expression(Template *template, Expr *expr)
{
	return (Expr *) unfold_values((Node *) expr, template);
}

/* Raise the error, if any, that filing a condition would. */
void
template_check(Relation table, const StoredCondition *condition, const Identity *owner)
{
	TemplateCache *cache = template_cache_acquire(RelationGetRelid(table), CurrentMemoryContext);

	template_values(cache, template_get(cache, table, &condition->shape), condition->constants,
					owner);
}

static void
pack_value(const Template *template, ParamListInfo values, int i, StringInfo out)
{
	const TemplateValue	  *type = &template->values[i];
	const ParamExternData *value = &values->params[i];
	int size = (int) datumEstimateSpace(value->value, value->isnull, type->by_value, type->length);
	char *end;

	enlargeStringInfo(out, size);
	end = out->data + out->len;
	datumSerialize(value->value, value->isnull, type->by_value, type->length, &end);
	out->len += size;
}

/* Pack all values, or only those of a list of Params. */
void
template_pack_values(const Template *template, ParamListInfo values, List *only, StringInfo out)
{
	ListCell *cell;

	for (int i = 0; only == NIL && i < template->nvalues; i++)
		pack_value(template, values, i, out);
	foreach(cell, only)
		pack_value(template, values, lfirst_node(Param, cell)->paramid - 1, out);
}

ParamListInfo
template_unpack_values(const char *packed, List *types)
{
	ParamListInfo values = makeParamList(list_length(types));
	char		 *next = unconstify(char *, packed);

	for (int i = 0; i < values->numParams; i++)
	{
		ParamExternData *value = &values->params[i];

		value->value = datumRestore(&next, &value->isnull);
		value->pflags = 0;
		value->ptype = list_nth_oid(types, i);
	}
	return values;
}
