/*-------------------------------------------------------------------------
 *
 * expression.c
 *	  Questions about analysed expressions.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "condition/expression.h"

typedef struct PurityTest
{
	bool (*also_allow)(Oid function);
} PurityTest;

Param *
make_parameter(int number, Expr *like)
{
	Param *param = makeNode(Param);

	param->paramkind = PARAM_EXTERN;
	param->paramid = number;
	param->paramtype = exprType((Node *) like);
	param->paramtypmod = -1;
	param->paramcollid = exprCollation((Node *) like);
	param->location = -1;
	return param;
}

Expr *
make_case(Expr *test, Expr *then, Expr *otherwise)
{
	CaseExpr *result = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);

	when->expr = test;
	when->result = then;
	when->location = result->location = -1;
	result->casetype = exprType((Node *) then);
	result->casecollid = exprCollation((Node *) then);
	result->args = list_make1(when);
	result->defresult = otherwise;
	return (Expr *) result;
}

/* Is it an ordinary expression, which has a type and could be replaced by its value? */
bool
is_value_node(const Node *node)
{
	switch (nodeTag(node))
	{
		case T_ArrayCoerceExpr:
		case T_ArrayExpr:
		case T_BoolExpr:
		case T_BooleanTest:
		case T_CaseExpr:
		case T_CoalesceExpr:
		case T_CoerceToDomain:
		case T_CoerceViaIO:
		case T_CollateExpr:
		case T_DistinctExpr:
		case T_FieldSelect:
		case T_FuncExpr:
		case T_MinMaxExpr:
		case T_NullIfExpr:
		case T_NullTest:
		case T_OpExpr:
		case T_Param:
		case T_RelabelType:
		case T_RowCompareExpr:
		case T_RowExpr:
		case T_ScalarArrayOpExpr:
		case T_SubscriptingRef:
			return true;
		default:
			return false;
	}
}

/* Look through what changes only the type or the collation of a value. */
Expr *
strip_labels(Expr *expr)
{
	for (;;)
	{
		if (IsA(expr, RelabelType))
			expr = ((RelabelType *) expr)->arg;
		else if (IsA(expr, CollateExpr))
			expr = ((CollateExpr *) expr)->arg;
		else
			return expr;
	}
}

/* The first column with a varno, or NULL. */
const Var *
expression_find_row(Expr *expr, int varno)
{
	ListCell *cell;

	foreach(cell, pull_var_clause((Node *) expr, 0))
	{
		if (lfirst_node(Var, cell)->varno == varno)
			return lfirst(cell);
	}
	return NULL;
}

/* Does a call leave out an argument, when some default is more than a constant? */
static bool
has_computed_default(const FuncExpr *call)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(call->funcid));
	List	 *defaults = NIL;
	ListCell *cell;
	bool	  isnull;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", call->funcid);
	if (list_length(call->args) < ((Form_pg_proc) GETSTRUCT(tuple))->pronargs)
	{
		Datum tree = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_proargdefaults, &isnull);

		defaults = isnull ? NIL : stringToNode(TextDatumGetCString(tree));
	}
	ReleaseSysCache(tuple);

	foreach(cell, defaults)
	{
		if (!IsA(lfirst(cell), Const))
			return true;
	}
	return false;
}

static bool
find_default_arguments(Node *node, void *arg)
{
	if (node && IsA(node, FuncExpr) && has_computed_default((FuncExpr *) node))
		return true;
	return expression_tree_walker(node, find_default_arguments, arg);
}

/* Only the planner fills in default arguments, which may be anything. */
bool
expression_is_immutable(Expr *expr)
{
	return !contain_mutable_functions((Node *) expr) &&
		   !find_default_arguments((Node *) expr, NULL);
}

bool
expression_is_repeatable(Expr *expr)
{
	return !contain_volatile_functions((Node *) expr) &&
		   !find_default_arguments((Node *) expr, NULL);
}

static bool
is_impure_function(Oid function, void *arg)
{
	const PurityTest *test = arg;
	HeapTuple		  tuple;
	bool			  pure;

	if (function >= FirstGenbkiObjectId)
		return true;
	tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);
	pure = heap_attisnull(tuple, Anum_pg_proc_proacl, NULL) &&
		   (((Form_pg_proc) GETSTRUCT(tuple))->provolatile == PROVOLATILE_IMMUTABLE ||
			(test->also_allow && test->also_allow(function)));
	ReleaseSysCache(tuple);
	return !pure;
}

static bool
find_impurity(Node *node, void *arg)
{
	const PurityTest *test = arg;

	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_Var:
			return ((Var *) node)->varattno == InvalidAttrNumber;
		case T_NextValueExpr:
		case T_SQLValueFunction:
			return test->also_allow == NULL ||
				   (IsA(node, SQLValueFunction) && exprType(node) == NAMEOID);
		case T_CaseTestExpr:
		case T_CaseWhen:
		case T_Const:
		case T_List:
			break;
		case T_CoerceToDomain:
			return true;
		default:
			if (!is_value_node(node) || check_functions_in_node(node, is_impure_function, arg))
				return true;
	}
	return expression_tree_walker(node, find_impurity, arg);
}

/*
 * A pure expression runs only immutable code of the server's that everybody may run.  It
 * does the same for any role and search_path, and cannot call back into us.  If the caller
 * allows further functions, then sequences and the clock are allowed as well.
 */
bool
expression_is_pure(Expr *expr, bool (*also_allow)(Oid function))
{
	PurityTest test = {also_allow};

	return !find_impurity((Node *) expr, &test);
}

static bool
function_may_fail(Oid function, void *arg)
{
	switch (function)
	{
		case F_BTRIM_TEXT:
		case F_JSONB_ARRAY_ELEMENT:
		case F_JSONB_ARRAY_ELEMENT_TEXT:
		case F_JSONB_EXTRACT_PATH:
		case F_JSONB_EXTRACT_PATH_TEXT:
		case F_JSONB_OBJECT_FIELD:
		case F_JSONB_OBJECT_FIELD_TEXT:
		case F_JSONB_TYPEOF:
		case F_JSONB_EQ:
		case F_JSONB_NE:
		case F_LEFT:
		case F_LENGTH_TEXT:
		case F_LOWER_TEXT:
		case F_NUMERIC_EQ:
		case F_NUMERIC_GE:
		case F_NUMERIC_GT:
		case F_NUMERIC_LE:
		case F_NUMERIC_LT:
		case F_NUMERIC_NE:
		case F_REVERSE_TEXT:
		case F_RIGHT:
		case F_TEXT_BPCHAR:
		case F_TEXT_NAME:
		case F_UPPER_TEXT:
			return false;
		default:
			return function >= FirstGenbkiObjectId || !get_func_leakproof(function);
	}
}

/* Even a leakproof comparison fails if the collations of its arguments conflict. */
static bool
lacks_collation(Node *call)
{
	List *args = IsA(call, FuncExpr) ? ((FuncExpr *) call)->args : ((OpExpr *) call)->args;

	return !OidIsValid(exprInputCollation(call)) && args != NIL &&
		   type_is_collatable(exprType(linitial(args)));
}

static bool
find_failure(Node *node, void *arg)
{
	if (node == NULL || IsA(node, Var) || IsA(node, Param) || IsA(node, Const))
		return false;
	if (IsA(node, FuncExpr) || IsA(node, OpExpr) || IsA(node, DistinctExpr))
	{
		if (check_functions_in_node(node, function_may_fail, NULL) || lacks_collation(node))
			return true;
	}
	else if (!IsA(node, List) && !IsA(node, RelabelType) && !IsA(node, CollateExpr) &&
			 !IsA(node, CoalesceExpr) && !IsA(node, NullTest) && !IsA(node, FieldSelect) &&
			 !IsA(node, BoolExpr) && !IsA(node, BooleanTest))
		return true;
	return expression_tree_walker(node, find_failure, arg);
}

/* This knows only the commonest functions that never raise an error. */
bool
expression_cannot_fail(Expr *expr)
{
	return !find_failure((Node *) expr, NULL);
}

static bool
find_user_object(Node *node, void *arg)
{
	if (node == NULL)
		return false;
	if (!IsA(node, List) &&
		(exprType(node) >= FirstNormalObjectId || exprCollation(node) >= FirstNormalObjectId ||
		 exprInputCollation(node) >= FirstNormalObjectId))
		return true;
	return expression_tree_walker(node, find_user_object, arg);
}

/* For an expression that cannot fail: is it pure, and free of users' types and collations too? */
bool
expression_is_built_in(Expr *expr)
{
	return expression_is_pure(expr, NULL) && !find_user_object((Node *) expr, NULL);
}

static bool
collect_columns(Node *node, void *mask)
{
	if (node && IsA(node, Var))
	{
		AttrNumber column = ((Var *) node)->varattno;

		*(ColumnMask *) mask |= column > 0 ? COLUMN_BIT(column) : ALL_COLUMNS;
	}
	return expression_tree_walker(node, collect_columns, mask);
}

/* ALL_COLUMNS if it reads a whole row or a system column. */
ColumnMask
expression_columns(Expr *expr)
{
	ColumnMask mask = 0;

	collect_columns((Node *) expr, &mask);
	return mask;
}

static bool
collect_parameters(Node *node, void *list)
{
	if (node && IsA(node, Param))
		*(List **) list = lappend(*(List **) list, node);
	return expression_tree_walker(node, collect_parameters, list);
}

List *
expression_parameters(Expr *expr)
{
	List *parameters = NIL;

	collect_parameters((Node *) expr, &parameters);
	return parameters;
}

/* The type of each parameter up to the last that it uses, or InvalidOid for one that it does not.
 */
List *
expression_parameter_types(Expr *expr)
{
	List	 *types = NIL;
	ListCell *cell;

	foreach(cell, expression_parameters(expr))
	{
		const Param *param = lfirst(cell);

		while (list_length(types) < param->paramid)
			types = lappend_oid(types, InvalidOid);
		lfirst_oid(list_nth_cell(types, param->paramid - 1)) = param->paramtype;
	}
	return types;
}

static Expr *
test_range(Oid function, Expr *range)
{
	return (Expr *) makeFuncExpr(function, BOOLOID, list_make1(range), InvalidOid, InvalidOid,
								 COERCE_EXPLICIT_CALL);
}

static Node *
decide_trivial_ranges(Node *node, void *arg)
{
	Oid	  function = InvalidOid;
	List *args = NIL;
	Expr *range;

	node = expression_tree_mutator(node, decide_trivial_ranges, arg);
	if (node != NULL && (IsA(node, OpExpr) || IsA(node, FuncExpr)))
	{
		function =
			IsA(node, OpExpr) ? get_opcode(((OpExpr *) node)->opno) : ((FuncExpr *) node)->funcid;
		args = IsA(node, OpExpr) ? ((OpExpr *) node)->args : ((FuncExpr *) node)->args;
	}
	if (function != F_ELEM_CONTAINED_BY_RANGE && function != F_RANGE_CONTAINS_ELEM)
		return node;
	range = function == F_RANGE_CONTAINS_ELEM ? linitial(args) : lsecond(args);
	if (contain_var_clause((Node *) range) || !expression_is_immutable(range))
		return node;

	return (Node *) make_case(
		test_range(F_ISEMPTY_ANYRANGE, range), (Expr *) makeBoolConst(false, false),
		make_case(make_andclause(list_make2(test_range(F_LOWER_INF_ANYRANGE, range),
											test_range(F_UPPER_INF_ANYRANGE, range))),
				  (Expr *) makeBoolConst(true, false), (Expr *) node));
}

/* Make an expression with parameters answer as it would if the planner had seen their values. */
Expr *
expression_like_planned(Expr *expr)
{
	return TRIVIAL_RANGES_IGNORE_NULL ? (Expr *) decide_trivial_ranges((Node *) expr, NULL) : expr;
}

static Node *
substitute_values(Node *node, void *values)
{
	if (node && IsA(node, Param))
	{
		Param				  *param = (Param *) node;
		const ParamExternData *value = &((ParamListInfo) values)->params[param->paramid - 1];
		int16				   length;
		bool				   by_value;

		get_typlenbyval(param->paramtype, &length, &by_value);
		return (Node *) makeConst(param->paramtype, -1, param->paramcollid, length, value->value,
								  value->isnull, by_value);
	}
	return expression_tree_mutator(node, substitute_values, values);
}

Expr *
expression_with_values(Expr *expr, ParamListInfo values)
{
	return (Expr *) substitute_values((Node *) expr, values);
}
