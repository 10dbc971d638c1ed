/*-------------------------------------------------------------------------
 *
 * order.c
 *	  Orders that can change, or that are written in SQL or a procedural language.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_language.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "common/cache.h"
#include "condition/dependency.h"
#include "keys/order.h"

/* What a function keeps between calls is good for one role, and one call at a time. */
typedef struct Comparator
{
	MemoryContext context;
	MemoryContext scratch;
	Oid			  role;
	FmgrInfo	  function;
} Comparator;

struct CustomOrder
{
	MemoryContext context;
	Oid			  type;
	Oid			  collation;
	Oid			  function;
	uint32		  fingerprint;
	uint64		  generation; /* in which the fingerprint was last found to hold */
	Comparator	 *idle;
};

/* Zero for compiled code.  For any other, a number that changes when it is replaced. */
static uint32
function_fingerprint(Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	uint32	  fingerprint = 0;
	Oid		  language;

	if (!HeapTupleIsValid(tuple))
		return 1;
	language = ((Form_pg_proc) GETSTRUCT(tuple))->prolang;
	if (language != INTERNALlanguageId && language != ClanguageId)
		fingerprint = 1 | hash_combine(murmurhash32(HeapTupleHeaderGetRawXmin(tuple->t_data)),
									   hash_bytes((const unsigned char *) &tuple->t_self,
												  sizeof(tuple->t_self)));
	ReleaseSysCache(tuple);
	return fingerprint;
}

bool
is_compiled_function(Oid function)
{
	return function_fingerprint(function) == 0;
}

static uint32
add_to_fingerprint(uint32 fingerprint, uint32 value)
{
	return murmurhash32(hash_combine(fingerprint, value)) | 1;
}

static uint32
add_function(uint32 fingerprint, Oid function)
{
	uint32 own = function_fingerprint(function);

	return own != 0 ? add_to_fingerprint(fingerprint, own) : fingerprint;
}

static uint32
add_fields(uint32 fingerprint, Oid type)
{
	TupleDesc fields = lookup_rowtype_tupdesc(type, -1);

	for (int i = 0; i < fields->natts; i++)
		fingerprint =
			add_to_fingerprint(add_to_fingerprint(fingerprint, TupleDescAttr(fields, i)->atttypid),
							   TupleDescAttr(fields, i)->attcollation);
	ReleaseTupleDesc(fields);
	return fingerprint;
}

/* Zero if the type's order is not custom. */
uint32
order_fingerprint(Oid type)
{
	uint32	  fingerprint = 0;
	ListCell *cell;

	foreach(cell, component_types(type))
	{
		TypeCacheEntry *entry =
			lookup_type_cache(lfirst_oid(cell), TYPECACHE_CMP_PROC | TYPECACHE_RANGE_INFO);

		if (OidIsValid(entry->cmp_proc))
			fingerprint = add_function(fingerprint, entry->cmp_proc);
		if (entry->typtype == TYPTYPE_RANGE)
			fingerprint = add_function(fingerprint, entry->rng_cmp_proc_finfo.fn_oid);
		else if (entry->typtype == TYPTYPE_COMPOSITE)
			fingerprint =
				add_fields(add_to_fingerprint(fingerprint, entry->cmp_proc), entry->type_id);
	}
	return fingerprint;
}

/* The type must have a custom order.  Allocates in the current context. */
CustomOrder *
order_create(Oid type, Oid collation, uint32 fingerprint)
{
	CustomOrder *order = palloc(sizeof(CustomOrder));

	*order = (CustomOrder){.context = CurrentMemoryContext,
						   .type = type,
						   .collation = collation,
						   .function = lookup_type_cache(type, TYPECACHE_CMP_PROC)->cmp_proc,
						   .fingerprint = fingerprint};
	return order;
}

void
report_changed_order(Oid type)
{
	ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
			errmsg("could not serialize access due to a concurrent schema change"),
			errdetail("The order of type %s changed while rules were being compared by it.",
					  format_type_extended(type, -1, FORMAT_TYPE_ALLOW_INVALID)));
}

/* While it is in use it belongs to the current context, so that an error is the end of it. */
static Comparator *
take_comparator(CustomOrder *order)
{
	Comparator	 *comparator = order->idle;
	MemoryContext context;

	order->idle = NULL;
	if (comparator != NULL && comparator->role == GetUserId())
	{
		MemoryContextSetParent(comparator->context, CurrentMemoryContext);
		return comparator;
	}
	if (comparator != NULL)
		MemoryContextDelete(comparator->context);

	context = AllocSetContextCreate(CurrentMemoryContext, "islist order", ALLOCSET_SMALL_SIZES);
	comparator = MemoryContextAlloc(context, sizeof(Comparator));
	comparator->context = context;
	comparator->scratch = AllocSetContextCreate(context, "islist compare", ALLOCSET_SMALL_SIZES);
	comparator->role = GetUserId();
	fmgr_info_cxt(order->function, &comparator->function, context);
	return comparator;
}

static void
return_comparator(CustomOrder *order, Comparator *comparator)
{
	if (order->idle != NULL)
		MemoryContextDelete(order->idle->context);
	MemoryContextReset(comparator->scratch);
	MemoryContextSetParent(comparator->context, order->context);
	order->idle = comparator;
}

/* The call itself may take in a schema change, so the fingerprint is checked after it. */
static NullableDatum
call_comparator(CustomOrder *order, Datum a, Datum b)
{
	LOCAL_FCINFO(call, 2);
	Comparator	 *comparator = take_comparator(order);
	MemoryContext caller = MemoryContextSwitchTo(comparator->scratch);
	Datum		  result;

	InitFunctionCallInfoData(*call, &comparator->function, 2, order->collation, NULL, NULL);
	call->args[0] = (NullableDatum){a, false};
	call->args[1] = (NullableDatum){b, false};
	result = FunctionCallInvoke(call);
	while (order->generation != schema_generation())
	{
		uint64 generation = schema_generation();

		if (order_fingerprint(order->type) != order->fingerprint)
			report_changed_order(order->type);
		order->generation = generation;
	}
	MemoryContextSwitchTo(caller);
	return_comparator(order, comparator);
	return (NullableDatum){result, call->isnull};
}

/* Raises an error if the order has changed since it was created, as order_has_place does. */
int
order_compare(CustomOrder *order, Datum a, Datum b)
{
	NullableDatum result = call_comparator(order, a, b);

	if (result.isnull)
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("the comparison function of type %s returned null",
					   format_type_be(order->type)));
	return DatumGetInt32(result.value);
}

/* A function in SQL easily returns null, as for a row with a null field. */
bool
order_has_place(CustomOrder *order, Datum value)
{
	return !call_comparator(order, value, value).isnull;
}
