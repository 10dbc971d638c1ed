/*-------------------------------------------------------------------------
 *
 * postgis.c
 *	  The geometry and geography of PostGIS, by the boxes that its GiST indexes hold.
 *
 * Nothing of PostGIS is needed to build this.  Its planner support function tells which operator on
 * boxes a predicate implies, and its operator classes turn a value into a box.  We rely only on how
 * those boxes and the simplest values are laid out, which is fixed because both are kept on disk.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "access/gist.h"
#include "access/stratnum.h"
#include "catalog/pg_am.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_language.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "nodes/nodeFuncs.h"
#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "clause/leaf.h"
#include "common/identity.h"
#include "compat.h"
#include "condition/parse.h"
#include "keys/boxes.h"

/* The boxes are of float4, and predicates on the globe allow a hundredth of a millimetre. */
#define MARGIN (2 * FLT_EPSILON)

/* The reference systems that are known to be of the Earth, whose size is built into the boxes. */
#define is_on_earth(srid) ((srid) == 0 || ((srid) >= 4000 && (srid) < 5000))

/* A value begins with three bytes for its reference system, and one with these flags. */
#define HAS_Z	0x01
#define HAS_M	0x02
#define HAS_BOX 0x04

/* The least that comes before the coordinates: its length, those four bytes, a type and a count. */
#define HEAD_SIZE 16

/* The family of the default GiST class of a type, or InvalidOid. */
static Oid
gist_family(Oid type)
{
	Oid opclass = type >= FirstNormalObjectId ? GetDefaultOpClass(type, GIST_AM_OID) : InvalidOid;

	return OidIsValid(opclass) && get_opclass_input_type(opclass) == type
			   ? get_opclass_family(opclass)
			   : InvalidOid;
}

/* A geometry has a box in the plane, and a geography one in the space around the unit sphere. */
static bool
prepare(TermType *type, KeyPool *pool)
{
	Oid compress =
		get_opfamily_proc(gist_family(type->type), type->type, type->type, GIST_COMPRESS_PROC);
	const char *symbol = function_symbol(compress, ClanguageId);

	if (strcmp(symbol, "gserialized_gist_compress_2d") == 0)
		type->ndims = 2;
	else if (strcmp(symbol, "gserialized_gist_compress") == 0)
		type->ndims = 3;
	else
		return false;
	type->key = key_pool_get(pool, FLOAT8OID, InvalidOid);
	fmgr_info(compress, type->state = palloc(sizeof(FmgrInfo)));
	return true;
}

static int
read_srid(const struct varlena *shape)
{
	const uint8 *head = (const uint8 *) VARDATA(shape);

	return head[0] << 16 | head[1] << 8 | head[2];
}

/*
 * Is a geography a line between two opposite points?  PostGIS stores one, but raises an error when
 * asked for its box.  Only points and single segments are stored without a box, and they end with
 * their coordinates.
 */
static bool
is_antipodal(const struct varlena *shape)
{
	uint8  flags = VARDATA(shape)[3];
	Size   point_size = sizeof(double) * (2 + !!(flags & HAS_Z) + !!(flags & HAS_M));
	double sum[3] = {0};

	if ((flags & HAS_BOX) || VARSIZE(shape) < HEAD_SIZE + 2 * point_size)
		return false;
	for (int i = 1; i <= 2; i++)
	{
		double degrees[2]; /* longitude and latitude */

		memcpy(degrees, (const char *) shape + VARSIZE(shape) - i * point_size, sizeof(degrees));
		sum[0] += cos(degrees[1] * M_PI / 180) * cos(degrees[0] * M_PI / 180);
		sum[1] += cos(degrees[1] * M_PI / 180) * sin(degrees[0] * M_PI / 180);
		sum[2] += sin(degrees[1] * M_PI / 180);
	}
	return fabs(sum[0]) + fabs(sum[1]) + fabs(sum[2]) < MARGIN;
}

/* Returns false for an empty shape, of which some predicates are true, and for an infinite one. */
static bool
make_box(const TermType *type, Datum value, double distance, IslInterval *box)
{
	GISTENTRY entry = {.key = value, .leafkey = true};
	Pointer	  key = DatumGetPointer(
		  ((GISTENTRY *) DatumGetPointer(FunctionCall1(type->state, PointerGetDatum(&entry))))->key);
	const float4 *bounds = (const float4 *) key;

	if (key == NULL || key == DatumGetPointer(value))
		return false;
	if (type->ndims == 3)
	{
		if (VARSIZE(key) < VARHDRSZ + 6 * sizeof(float4))
			return false;
		bounds = (const float4 *) VARDATA(key);
	}

	for (int i = 0; i < type->ndims; i++, bounds += 2)
	{
		double size = Max(fabsf(bounds[0]), fabsf(bounds[1]));
		double reach = distance + MARGIN * (size + distance + (type->ndims == 3));

		if (size >= FLT_MAX || bounds[0] > bounds[1] ||
			!box_set_floats(&box[i], bounds[0] - reach, bounds[1] + reach))
			return false;
	}
	return true;
}

static void
read_box(const TermType *type, Datum value, RowKeys *keys)
{
	keys->box = palloc(sizeof(IslInterval) * type->ndims);
	if ((type->ndims == 3 && is_antipodal(PG_DETOAST_DATUM(value))) ||
		!make_box(type, value, 0, keys->box))
		keys->state = KEYS_UNKNOWN;
}

static const TermKind spatial_term = {FORM_BOX, prepare, read_box, NULL};

/* NULL unless the expression is a geometry or a geography. */
static TermType *
spatial_type(const Leaf *leaf, Expr *expr)
{
	Oid type = getBaseType(exprType((Node *) expr));

	return type >= FirstNormalObjectId
			   ? term_type_get(leaf->pool, &spatial_term, type, InvalidOid, 0)
			   : NULL;
}

/* Is the operator true only of shapes whose boxes overlap? */
static bool
implies_overlap(Oid opno, const TermType *type)
{
	int strategy = get_op_opfamily_strategy(opno, gist_family(type->type));

	return strategy == RTOverlapStrategyNumber || strategy == RTSameStrategyNumber ||
		   strategy == RTContainsStrategyNumber || strategy == RTContainedByStrategyNumber;
}

/*
 * The operator that a predicate implies, with one of its arguments on the left, or NULL.  The
 * support function looks up others by name, which must not depend on who is loading the rules.
 */
static OpExpr *
ask_support(FuncExpr *predicate, int argument, const TermType *type)
{
	Oid			  support = get_func_support(predicate->funcid);
	PlannerInfo	 *root = makeNode(PlannerInfo);
	IndexOptInfo *index = makeNode(IndexOptInfo);
	SavedIdentity saved;
	List		 *implied;

	SupportRequestIndexCondition request = {.type = T_SupportRequestIndexCondition,
											.root = root,
											.funcid = predicate->funcid,
											.node = (Node *) predicate,
											.indexarg = argument,
											.index = index,
											.opfamily = gist_family(type->type),
											.lossy = true};

	if (strcmp(function_symbol(support, ClanguageId), "postgis_index_supportfn") != 0)
		return NULL;
	root->glob = makeNode(PlannerGlobal);
	index->rel = makeNode(RelOptInfo);
	index->rel->relid = VARNO_BARE;

	identity_assume_role(BOOTSTRAP_SUPERUSERID, &saved);
	implied = (List *) DatumGetPointer(OidFunctionCall1(support, PointerGetDatum(&request)));
	identity_restore(&saved);
	return list_length(implied) == 1 && IsA(linitial(implied), OpExpr) ? linitial(implied) : NULL;
}

/* For a distance, the operator's constant is a call that enlarges the shape. */
static void
recognise_predicate(Leaf *leaf, FuncExpr *predicate)
{
	Call		 call = call_from_arguments(predicate->funcid, InvalidOid,
											list_truncate(list_copy(predicate->args), 2), InvalidOid);
	TermType	*type = OidIsValid(call.function) ? spatial_type(leaf, call.operand) : NULL;
	OpExpr		*implied;
	FuncExpr	*enlarged;
	Restriction *restriction;

	if (type == NULL || type != spatial_type(leaf, call.value) ||
		(implied = ask_support(predicate, call.commuted, type)) == NULL ||
		!implies_overlap(implied->opno, type))
		return;
	if (equal(lsecond(implied->args), call.value))
	{
		leaf_offer(leaf, &postgis_clause, &call, type);
		return;
	}

	enlarged = lsecond(implied->args);
	if (!IsA(enlarged, FuncExpr) || !is_compiled_function(enlarged->funcid) ||
		list_length(enlarged->args) != 2 || !equal(linitial(enlarged->args), call.value) ||
		!is_constant(lsecond(enlarged->args)) || exprType(lsecond(enlarged->args)) != FLOAT8OID)
		return;
	restriction = leaf_offer(leaf, &postgis_clause, &call, type);
	restriction->extra = lsecond(enlarged->args);
	restriction->function = enlarged->funcid;
}

static void
recognise(Leaf *leaf)
{
	const Call *call = &leaf->call;
	Call		distance = leaf_bounded_call(leaf);
	TermType   *type;

	if (OidIsValid(distance.function))
	{
		if (strcmp(function_symbol(distance.function, ClanguageId), "ST_Distance") == 0 &&
			(type = spatial_type(leaf, distance.operand)) != NULL && type->ndims == 2)
			leaf_offer(leaf, &postgis_clause, &distance, type)->extra = call->value;
	}
	else if (IsA(leaf->expr, FuncExpr) && !leaf->negated)
		recognise_predicate(leaf, (FuncExpr *) leaf->expr);
	else if (OidIsValid(call->function) && (type = spatial_type(leaf, call->operand)) != NULL &&
			 getBaseType(call->value_type) == type->type && implies_overlap(call->opno, type))
		leaf_offer(leaf, &postgis_clause, call, type);
}

static IntervalSet *
keys(Restriction *restriction, Datum value, Datum extra)
{
	const TermType *type = restriction->type;
	IntervalSet	   *set = boxes_one(type->ndims);
	double			distance = restriction->extra ? DatumGetFloat8(extra) : 0;

	/* PostGIS answers a negative distance with an error, which a recheck will pass on. */
	if (!isfinite(distance) || distance < 0 ||
		(type->ndims == 3 && is_antipodal(PG_DETOAST_DATUM(value))))
		return NULL;

	/* Only PostGIS knows what a distance on the globe is in the space of its boxes. */
	if (type->ndims == 3 && restriction->extra != NULL)
	{
		if (!is_on_earth(read_srid(PG_DETOAST_DATUM(value))))
			return NULL;
		value = OidFunctionCall2(restriction->function, value, extra);
		distance = 0;
	}
	return make_box(type, value, distance, set->items) ? set : NULL;
}

const ClauseKind postgis_clause = {
	.recognise = recognise, .keys = keys, .term_kind = &spatial_term};
