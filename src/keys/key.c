/*-------------------------------------------------------------------------
 *
 * key.c
 *	  Values of SQL types as keys of an interval skip list.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "mb/pg_wchar.h"
#include "port/pg_bswap.h"
#include "utils/date.h"
#include "utils/datum.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "condition/dependency.h"
#include "keys/key.h"

typedef struct PooledKey
{
	Oid		 type;
	Oid		 collation;
	KeyType *key;
} PooledKey;

static const struct
{
	Oid	  type;
	int64 min;
	int64 max;
} integer_types[] = {
	{BOOLOID, 0, 1},
	{INT2OID, PG_INT16_MIN, PG_INT16_MAX},
	{INT4OID, PG_INT32_MIN, PG_INT32_MAX},
	{INT8OID, PG_INT64_MIN, PG_INT64_MAX},
	{OIDOID, 0, PG_UINT32_MAX},
	{MONEYOID, PG_INT64_MIN, PG_INT64_MAX},
	{DATEOID, PG_INT32_MIN, PG_INT32_MAX},
	{TIMEOID, 0, USECS_PER_DAY},
	{TIMESTAMPOID, PG_INT64_MIN, PG_INT64_MAX},
	{TIMESTAMPTZOID, PG_INT64_MIN, PG_INT64_MAX},
};

/* Values of a pseudo-type, such as an anonymous row, mean nothing to another backend. */
static bool
has_usable_order(Oid type)
{
	ListCell *cell;

	foreach(cell, component_types(type))
	{
		if (get_typtype(lfirst_oid(cell)) == TYPTYPE_PSEUDO)
			return false;
	}
	return OidIsValid(lookup_type_cache(type, TYPECACHE_CMP_PROC)->cmp_proc);
}

/* The hash of a name ignores the collation, even one under which unlike names are equal. */
static bool
hash_follows_order(const KeyType *key)
{
	ListCell *cell;
	Oid		  collation = key->collation;

	foreach(cell, component_types(key->type))
	{
		if (get_typtype(lfirst_oid(cell)) == TYPTYPE_RANGE)
			collation = get_range_collation(lfirst_oid(cell));
		if (lfirst_oid(cell) == NAMEOID && OidIsValid(collation) &&
			!get_collation_isdeterministic(collation))
			return false;
	}
	return true;
}

/*
 * Abbreviations must agree between backends, which only the server's own are known to do.
 * It offers none where strxfrm would be needed.
 */
static void
prepare_general(KeyType *key, const TypeCacheEntry *entry)
{
	key->kind = KEY_GENERAL;
	if ((key->fingerprint = order_fingerprint(key->type)) != 0)
	{
		key->custom = order_create(key->type, key->collation, key->fingerprint);
		key->hashable = false;
		return;
	}
	key->bytewise =
		key->type == BYTEAOID || (key->type == TEXTOID && key->collation == C_COLLATION_OID);
	key->sort.ssup_cxt = CurrentMemoryContext;
	key->sort.ssup_collation = key->collation;
	key->sort.abbreviate =
		!key->bytewise && sizeof(Datum) == sizeof(uint64) && key->type < FirstGenbkiObjectId;
	PrepareSortSupportFromOrderingOp(entry->lt_opr, &key->sort);

	if (key->sort.abbrev_converter)
	{
		key->abbreviated =
			key->type == NUMERICOID || key->sort.comparator == ssup_datum_unsigned_cmp;
		key->sort.comparator = key->sort.abbrev_full_comparator;
	}
	key->hashable = is_compiled_function(entry->hash_proc) && hash_follows_order(key);
	if (key->hashable)
		fmgr_info(entry->hash_proc, &key->hash);
}

/* NULL if values of the type cannot be indexed.  Allocates in the current context. */
KeyType *
key_type_create(Oid type, Oid collation)
{
	TypeCacheEntry *entry;
	KeyType		   *key;

	type = getBaseType(type);
	if (!has_usable_order(type))
		return NULL;
	entry = lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY | TYPECACHE_LT_OPR | TYPECACHE_EQ_OPR |
										TYPECACHE_HASH_PROC);
	if (entry->btree_opintype != type && get_typtype(entry->btree_opintype) != TYPTYPE_PSEUDO)
		return key_type_create(entry->btree_opintype, collation);

	if (!OidIsValid(entry->lt_opr) || (type_is_collatable(type) && !OidIsValid(collation)))
		return NULL;
	if (!type_is_collatable(type))
		collation = InvalidOid;
	else if ((type == TEXTOID || type == BPCHAROID) && collation_is_c(collation))
		collation = C_COLLATION_OID;

	key = palloc0(sizeof(KeyType));
	key->type = type;
	key->collation = collation;
	key->opfamily = entry->btree_opf;
	key->length = entry->typlen;
	key->by_value = entry->typbyval;
	key->hashable = true;

	for (size_t i = 0; i < lengthof(integer_types); i++)
	{
		if (integer_types[i].type == type)
		{
			key->kind = KEY_INTEGER;
			key->min = integer_types[i].min;
			key->max = integer_types[i].max;
			return key;
		}
	}
	if (type == FLOAT4OID || type == FLOAT8OID)
		key->kind = KEY_FLOAT;
	else
		prepare_general(key, entry);
	return key;
}

/* The key type for the bounds of a range type, or NULL if it has an order of its own. */
KeyType *
key_of_range(KeyPool *pool, Oid type)
{
	TypeCacheEntry *range;

	type = getBaseType(type);
	range = lookup_type_cache(type_is_multirange(type) ? get_multirange_range(type) : type,
							  TYPECACHE_RANGE_INFO);
	if (range->rng_cmp_proc_finfo.fn_oid !=
		lookup_type_cache(range->rngelemtype->type_id, TYPECACHE_CMP_PROC)->cmp_proc)
		return NULL;
	return key_pool_get(pool, range->rngelemtype->type_id, range->rng_collation);
}

bool
key_types_equal(const KeyType *a, const KeyType *b)
{
	return a->type == b->type && a->collation == b->collation;
}

int64
datum_to_integer(Oid type, Datum value)
{
	switch (type)
	{
		case BOOLOID:
			return DatumGetBool(value);
		case INT2OID:
			return DatumGetInt16(value);
		case INT4OID:
		case DATEOID:
			return DatumGetInt32(value);
		case OIDOID:
			return DatumGetObjectId(value);
		default:
			return DatumGetInt64(value);
	}
}

/* The value must lie between the type's min and max. */
Datum
integer_to_datum(const KeyType *type, int64 value)
{
	if (type->type == DATEOID && value < DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE)
		return DateADTGetDatum(DATEVAL_NOBEGIN);
	return type->length == sizeof(int64) ? Int64GetDatum(value) : Int32GetDatum((int32) value);
}

/* Is one less than a value also a value of its type?  It is not next to an infinite date or time.
 */
bool
integer_has_predecessor(const KeyType *type, int64 value)
{
	if (value <= type->min)
		return false;
	if (type->type == DATEOID)
		return IS_VALID_DATE(value - 1);
	return (type->type != TIMESTAMPOID && type->type != TIMESTAMPTZOID) ||
		   IS_VALID_TIMESTAMP(value - 1);
}

/* As in SQL, the two zeroes are equal, and all NaNs are equal and above infinity. */
IslKey
float_to_key(double value)
{
	uint64 bits;

	if (isnan(value))
		return (IslKey){PG_UINT64_MAX, NULL, 0};
	if (value == 0)
		value = 0;
	memcpy(&bits, &value, sizeof(bits));
	return (IslKey){(bits & KEY_SIGN_BIT) ? ~bits : bits | KEY_SIGN_BIT, NULL, 0};
}

double
key_to_float(const IslKey *key)
{
	uint64 bits = (key->prefix & KEY_SIGN_BIT) ? key->prefix ^ KEY_SIGN_BIT : ~key->prefix;
	double value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

/* The server's abbreviation is the same, but also hashes each value twice, for its statistics. */
static uint64
leading_bytes(const struct varlena *string)
{
	uint64 prefix = 0;

	memcpy(&prefix, VARDATA(string), Min(VARSIZE(string) - VARHDRSZ, sizeof(prefix)));
	return pg_ntoh64(prefix);
}

static IslKey
general_key(KeyType *type, Datum value)
{
	IslKey key = {0, NULL, sizeof(Datum)};

	if (type->by_value)
		key.data = memcpy(palloc(sizeof(Datum)), &value, sizeof(Datum));
	else
	{
		if (type->length == -1)
			value = PointerGetDatum(PG_DETOAST_DATUM(value));
		key.data = DatumGetPointer(value);
		key.size = datumGetSize(value, false, type->length);
	}

	if (type->bytewise)
		key.prefix = leading_bytes(key.data);
	else if (type->abbreviated)
	{
		key.prefix = type->sort.abbrev_converter(value, &type->sort);

		/* That of a numeric is signed, and sorts backwards. */
		if (type->type == NUMERICOID)
			key.prefix = ~(key.prefix ^ KEY_SIGN_BIT);
	}
	return key;
}

/* The key may point into the value, or to memory in the current context. */
IslKey
key_from_datum(KeyType *type, Datum value)
{
	if (type->kind == KEY_INTEGER)
		return integer_to_key(datum_to_integer(type->type, value));
	if (type->kind == KEY_FLOAT)
		return float_to_key(type->type == FLOAT4OID ? DatumGetFloat4(value)
													: DatumGetFloat8(value));
	return general_key(type, value);
}

static Datum
data_to_datum(const KeyType *type, const void *data)
{
	return type->by_value ? *(const Datum *) data : PointerGetDatum(data);
}

static int
compare_data(const void *a, const void *b, void *arg)
{
	KeyType *type = arg;

	if (unlikely(type->custom != NULL))
		return order_compare(type->custom, data_to_datum(type, a), data_to_datum(type, b));
	return type->sort.comparator(data_to_datum(type, a), data_to_datum(type, b), &type->sort);
}

/* Under a store's lock, a custom order needs memo_order instead. */
IslEnv
key_env(KeyType *type)
{
	return (IslEnv){NULL, type && type->kind == KEY_GENERAL ? compare_data : NULL, type, NULL};
}

IslOrder
key_list_order(KeyType *type)
{
	return (IslOrder){key_env(type).compare, type, NULL};
}

/*
 * The order of keys in a box tree, which keeps 64 bits of each.  Those of a numeric are its
 * first dozen digits, which will do; texts and addresses often begin alike.
 */
IslOrder
key_box_order(KeyType *type)
{
	bool by_prefix = type->kind != KEY_GENERAL || (type->abbreviated && type->type == NUMERICOID);

	return (IslOrder){by_prefix ? NULL : compare_data, type, NULL};
}

/* False if a custom order cannot compare the key.  The lock must not be held. */
bool
key_has_place(KeyType *type, const IslKey *key)
{
	return type->custom == NULL || order_has_place(type->custom, data_to_datum(type, key->data));
}

/* The type must be hashable.  This and key_equal then run only compiled code. */
uint32
key_hash(KeyType *type, const IslKey *key)
{
	if (type->kind != KEY_GENERAL ||
		(type->bytewise && key->size <= VARHDRSZ + sizeof(key->prefix)))
		return hash_prefix(key->prefix);
	return DatumGetUInt32(
		FunctionCall1Coll(&type->hash, type->collation, data_to_datum(type, key->data)));
}

bool
key_equal(KeyType *type, const IslKey *a, const IslKey *b)
{
	if (a->prefix != b->prefix)
		return false;
	return type->kind != KEY_GENERAL ||
		   (a->size == b->size && memcmp(a->data, b->data, a->size) == 0) ||
		   compare_data(a->data, b->data, type) == 0;
}

/* Bytes as valid text, which the upper bound for a prefix, for one, need not be. */
char *
escape_invalid_tail(const char *text)
{
	int			   length = (int) strlen(text);
	int			   valid = pg_encoding_verifymbstr(GetDatabaseEncoding(), text, length);
	StringInfoData out;

	initStringInfo(&out);
	appendBinaryStringInfo(&out, text, valid);
	for (int i = valid; i < length; i++)
		appendStringInfo(&out, "\\x%02x", (unsigned char) text[i]);
	return out.data;
}

char *
key_to_text(KeyType *type, const IslKey *key)
{
	Datum value;
	Oid	  output;
	bool  varlena;

	if (type->kind == KEY_FLOAT)
		return float8out_internal(key_to_float(key));
	if (type->type == INT2OID || type->type == INT4OID)
		return psprintf(INT64_FORMAT, key_to_integer(key));

	value = type->kind == KEY_INTEGER ? integer_to_datum(type, key_to_integer(key))
									  : data_to_datum(type, key->data);
	getTypeOutputInfo(type->type, &output, &varlena);
	return escape_invalid_tail(OidOutputFunctionCall(output, value));
}

/* As key_type_create, but the result lasts as long as the pool. */
KeyType *
key_pool_get(KeyPool *pool, Oid type, Oid collation)
{
	MemoryContext caller;
	PooledKey	 *entry;
	ListCell	 *cell;

	foreach(cell, pool->entries)
	{
		entry = lfirst(cell);
		if (entry->type == type && entry->collation == collation)
			return entry->key;
	}

	caller = MemoryContextSwitchTo(pool->context);
	entry = palloc(sizeof(PooledKey));
	*entry = (PooledKey){type, collation, key_type_create(type, collation)};
	pool->entries = lappend(pool->entries, entry);
	MemoryContextSwitchTo(caller);
	return entry->key;
}
