/*-------------------------------------------------------------------------
 *
 * locate.c
 *	  Placing a value among keys of another type.
 *
 * "int_col < 2.5" must be filed in the same list as "int_col < 3".  To keep PostgreSQL's
 * meaning, rounding and overflow included, we do no arithmetic of our own: we search the
 * keys for the place where the server's comparison changes its answer.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/nbtree.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "keys/locate.h"

static bool
is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

static bool
is_float(Oid type)
{
	return type == FLOAT4OID || type == FLOAT8OID;
}

static bool
is_string(Oid type)
{
	return type == TEXTOID || type == NAMEOID;
}

/* Is it a cast that cannot fail, and never puts two values in the opposite order? */
bool
cast_keeps_order(Oid function)
{
	switch (function)
	{
		case F_INT4_INT2:
		case F_INT8_INT2:
		case F_INT8_INT4:
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
		case F_FLOAT4_INT2:
		case F_FLOAT4_INT4:
		case F_FLOAT4_INT8:
		case F_FLOAT8_INT2:
		case F_FLOAT8_INT4:
		case F_FLOAT8_INT8:
		case F_FLOAT8_FLOAT4:
			return true;
		default:
			return false;
	}
}

/* Returns false if the values cannot be placed, or their place depends on settings. */
bool
key_locator_init(KeyLocator *locator, KeyType *key, Oid cast, Oid value_type)
{
	Oid compared = OidIsValid(cast) ? get_func_rettype(cast) : key->type;
	Oid compare;

	value_type = getBaseType(value_type);
	if (value_type == VARCHAROID || value_type == CIDROID)
		value_type = lookup_type_cache(value_type, TYPECACHE_BTREE_OPFAMILY)->btree_opintype;
	*locator = (KeyLocator){.key = key, .value_type = value_type};

	if (value_type == key->type || (is_integer(key->type) && is_integer(value_type)) ||
		(is_float(key->type) && is_float(value_type)) ||
		(is_string(key->type) && is_string(value_type)))
		return true;
	if (key->kind != KEY_INTEGER)
		return false;

	compare = get_opfamily_proc(lookup_type_cache(compared, TYPECACHE_BTREE_OPFAMILY)->btree_opf,
								compared, value_type, BTORDER_PROC);
	if (!OidIsValid(compare) || func_volatile(compare) != PROVOLATILE_IMMUTABLE)
		return false;
	fmgr_info(compare, &locator->compare);
	if (OidIsValid(cast))
		fmgr_info(cast, &locator->cast);
	return true;
}

/* Is the key above the value, or, if "strictly" is false, not below it? */
static bool
is_past(KeyLocator *locator, int64 key, Datum value, bool strictly)
{
	Datum datum = integer_to_datum(locator->key, key);
	int	  order;

	if (OidIsValid(locator->cast.fn_oid))
		datum = FunctionCall1(&locator->cast, datum);
	order = DatumGetInt32(FunctionCall2(&locator->compare, datum, value));
	return strictly ? order > 0 : order >= 0;
}

/* Narrow the search to the few integers around a number, if the answer is among them. */
static void
try_guess(KeyLocator *locator, Datum value, bool strictly, int64 *low, int64 *high)
{
	double guess;

	if (locator->value_type == NUMERICOID)
		guess = DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, value));
	else if (locator->value_type == FLOAT8OID)
		guess = DatumGetFloat8(value);
	else
		return;

	if (fabs(guess) < 1e15 && (int64) guess - 2 > *low && (int64) guess + 2 < *high &&
		!is_past(locator, (int64) guess - 2, value, strictly) &&
		is_past(locator, (int64) guess + 2, value, strictly))
	{
		*low = (int64) guess - 2;
		*high = (int64) guess + 2;
	}
}

/* The cut before the first key that is past the value. */
static IslBound
search_cut(KeyLocator *locator, Datum value, bool strictly)
{
	int64 low = locator->key->min;
	int64 high = locator->key->max;

	if (is_past(locator, low, value, strictly))
		return (IslBound){.side = ISL_BELOW_ALL};
	if (!is_past(locator, high, value, strictly))
		return (IslBound){.side = ISL_ABOVE_ALL};

	try_guess(locator, value, strictly, &low, &high);
	while (low + 1 < high)
	{
		int64 middle = low + (int64) (((uint64) high - (uint64) low) / 2);

		if (is_past(locator, middle, value, strictly))
			high = middle;
		else
			low = middle;
	}
	return strictly ? (IslBound){integer_to_key(low), ISL_AFTER}
					: (IslBound){integer_to_key(high), ISL_BEFORE};
}

/*
 * Find the cuts below and above the keys that equal a value.  There may be no key between
 * them, and then they may be in either order.  Returns false if the value has no place.
 */
bool
key_locate(KeyLocator *locator, Datum value, IslInterval *equal)
{
	KeyType *type = locator->key;
	IslKey	 key;

	if (OidIsValid(locator->compare.fn_oid))
	{
		equal->lower = search_cut(locator, value, false);
		equal->upper = search_cut(locator, value, true);
		return true;
	}

	if (locator->value_type == type->type)
		key = key_from_datum(type, value);
	else if (type->kind == KEY_INTEGER)
		key = integer_to_key(datum_to_integer(locator->value_type, value));
	else if (type->kind == KEY_FLOAT)
		key = float_to_key(type->type == FLOAT4OID ? DatumGetFloat8(value) : DatumGetFloat4(value));
	else if (type->type == TEXTOID)
		key = key_from_datum(type, DirectFunctionCall1(name_text, value));
	else if (VARSIZE_ANY_EXHDR(DatumGetTextPP(value)) < NAMEDATALEN)
		key = key_from_datum(type, DirectFunctionCall1(text_name, value));
	else
		return false;

	*equal = (IslInterval){{key, ISL_BEFORE}, {key, ISL_AFTER}};
	return key_has_place(type, &key);
}
