/*-------------------------------------------------------------------------
 *
 * instance.c
 *	  Terms with a rule's values put in.
 *
 * Printing a tree is slow, and most rules of a shape agree on the values within their terms.  So a
 * term remembers its first instances.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "condition/expression.h"
#include "placement/instance.h"

#define MAX_INSTANCES 256

typedef struct RememberedInstance
{
	TermInstance instance;
	int			 size;
	char		 key[FLEXIBLE_ARRAY_MEMBER];
} RememberedInstance;

static Expr *
guarded_expression(const Term *term, List *guards)
{
	List	 *tests = NIL;
	ListCell *cell;

	if (guards == NIL)
		return term->expr;
	foreach(cell, guards)
	{
		BooleanTest *test = makeNode(BooleanTest);

		test->arg = ((Guard *) lfirst(cell))->clause->expr;
		test->booltesttype = ((Guard *) lfirst(cell))->holds ? IS_TRUE : IS_NOT_TRUE;
		tests = lappend(tests, test);
	}

	return make_case(make_ands_explicit(tests), term->expr,
					 (Expr *) makeNullConst(exprType((Node *) term->expr), -1,
											exprCollation((Node *) term->expr)));
}

static TermInstance *
remember_instance(TemplateCache *cache, TermInstance instance, const StringInfoData *key)
{
	Term *term = instance.term;
	bool  keep = list_length(term->instances) <
				(instance.protection == PROTECTION_GUARDS ? MAX_INSTANCES / 8 : MAX_INSTANCES);
	MemoryContext caller =
		MemoryContextSwitchTo(keep ? cache->cache.context : CurrentMemoryContext);
	RememberedInstance *known = palloc(offsetof(RememberedInstance, key) + key->len);

	known->instance = instance;
	known->instance.tree = pstrdup(instance.tree);
	known->size = key->len;
	memcpy(known->key, key->data, key->len);
	if (keep)
		term->instances = lappend(term->instances, known);
	MemoryContextSwitchTo(caller);
	return &known->instance;
}

/* A term behind some of its guards or, if it is only to be tried, behind none. */
TermInstance *
term_instantiate(TemplateCache *cache, const Template *template, ParamListInfo values, Term *term,
				 List *guards, bool tried)
{
	Protection protection = tried ? PROTECTION_TRIAL : guards ? PROTECTION_GUARDS : PROTECTION_NONE;
	Expr	  *expr;
	List	  *parameters;
	StringInfoData key;
	ListCell	  *cell;

	if (term->column != InvalidAttrNumber && term->instances != NIL)
		return linitial(term->instances);

	initStringInfo(&key);
	appendStringInfoChar(&key, (char) protection);
	foreach(cell, tried ? NIL : term->guards)
		appendStringInfoChar(&key, (char) list_member_ptr(guards, lfirst(cell)));
	expr = guarded_expression(term, tried ? NIL : guards);
	if ((parameters = expression_parameters(expr)) != NIL)
		template_pack_values(template, values, parameters, &key);

	foreach(cell, term->instances)
	{
		RememberedInstance *known = lfirst(cell);

		if (known->size == key.len && memcmp(known->key, key.data, key.len) == 0)
			return &known->instance;
	}
	return remember_instance(
		cache,
		(TermInstance){term, nodeToString(expression_with_values(expr, values)),
					   !term->type->key->custom && expression_is_pure(expr, NULL), protection},
		&key);
}
