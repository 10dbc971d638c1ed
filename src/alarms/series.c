/*-------------------------------------------------------------------------
 *
 * series.c
 *	  Hashing, printing and comparing the values that name a series.
 *
 * A state holds its series as texts and a hash, and is dumped.  So neither may depend on the
 * writer's settings or on an OID.  Equal values have one hash, but may have many texts, as 1.0 and
 * 1.00 do.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "alarms/series.h"
#include "catalog/keytext.h"
#include "common/identity.h"
#include "compat.h"
#include "condition/dependency.h"

/* One expression of "per".  With neither a hash function nor a unique text, it is not hashed. */
typedef struct SeriesColumn
{
	Oid		 collation;
	bool	 has_unique_text;
	FmgrInfo hash; /* if fn_oid is valid */
	FmgrInfo equal;
} SeriesColumn;

struct SeriesType
{
	Oid				owner; /* of the code that reading a text may run, if it is not the table's */
	TupleTableSlot *row;   /* to print values from */
	ColumnTexts	   *texts;
	int				count;
	SeriesColumn	columns[FLEXIBLE_ARRAY_MEMBER];
};

static bool
is_container(Oid type)
{
	char kind = get_typtype(type);

	return kind == TYPTYPE_BASE ? type_is_array(type) : kind != TYPTYPE_ENUM;
}

/* Are equal values of a type that has no parts the same, bit for bit? */
static bool
has_unique_image(Oid type, Oid collation)
{
	TypeCacheEntry *entry = lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY);
	Oid test = get_opfamily_proc(entry->btree_opf, entry->btree_opintype, entry->btree_opintype,
								 BTEQUALIMAGE_PROC);

	if (type_is_enum(type))
		return true;

	/* These two have claimed so, although they ignore trailing blanks or the choice of units. */
	if (!OidIsValid(test) || type == BPCHAROID || type == INTERVALOID ||
		(type_is_collatable(type) && !OidIsValid(collation)))
		return false;
	return DatumGetBool(
		OidFunctionCall1Coll(test, collation, ObjectIdGetDatum(entry->btree_opintype)));
}

static void
prepare_column(SeriesColumn *column, Node *expr)
{
	Oid				type = getBaseType(exprType(expr));
	TypeCacheEntry *entry =
		lookup_type_cache(type, TYPECACHE_EQ_OPR | TYPECACHE_HASH_EXTENDED_PROC);
	bool	  has_oids = false;
	ListCell *cell;

	if (!OidIsValid(entry->eq_opr))
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
			errmsg("could not identify an equality operator for type %s", format_type_be(type)));
	column->collation = exprCollation(expr);
	column->has_unique_text = true;
	foreach(cell, component_types(type))
	{
		Oid part = lfirst_oid(cell);

		if (is_container(part))
			continue;
		has_oids |= type_is_enum(part) || OidIsValid(class_named_by_type(part));
		column->has_unique_text &= has_unique_image(part, column->collation);
	}

	if (!has_oids && OidIsValid(entry->hash_extended_proc))
		fmgr_info(entry->hash_extended_proc, &column->hash);
	fmgr_info(get_opcode(entry->eq_opr), &column->equal);
}

static ColumnTexts *
create_texts(TupleDesc layout)
{
	List *columns = NIL;

	for (int column = 1; column <= layout->natts; column++)
		columns = lappend_int(columns, column);
	return column_texts_create(layout, columns);
}

/* For the expressions of a "per".  The result lasts as long as the current memory context. */
SeriesType *
series_type_create(List *exprs, Oid owner)
{
	SeriesType *type =
		palloc0(offsetof(SeriesType, columns) + sizeof(SeriesColumn) * list_length(exprs));

	type->owner = owner;
	type->count = list_length(exprs);
	for (int i = 0; i < type->count; i++)
		prepare_column(&type->columns[i], list_nth(exprs, i));
	type->row = MakeSingleTupleTableSlot(ExecTypeFromExprList(exprs), &TTSOpsVirtual);
	type->texts = create_texts(type->row->tts_tupleDescriptor);
	return type;
}

/* A null value has a null pointer. */
List *
series_texts(Series *series)
{
	TupleTableSlot *row = series->type->row;

	if (series->texts != NIL)
		return series->texts;
	ExecClearTuple(row);
	for (int i = 0; i < series->type->count; i++)
	{
		row->tts_values[i] = series->values[i].value;
		row->tts_isnull[i] = series->values[i].isnull;
	}
	return series->texts = column_texts_print(series->type->texts, ExecStoreVirtualTuple(row));
}

int64
series_hash(Series *series)
{
	uint64 hash = 0;

	for (int i = 0; i < series->type->count; i++)
	{
		SeriesColumn *column = &series->type->columns[i];
		uint64		  part = 0;

		if (series->values[i].isnull)
			part = 1;
		else if (likely(OidIsValid(column->hash.fn_oid)))
			part = DatumGetUInt64(FunctionCall2Coll(&column->hash, column->collation,
													series->values[i].value, UInt64GetDatum(0)));
		else if (column->has_unique_text)
		{
			const char *text = list_nth(series_texts(series), i);

			part = hash_bytes_extended((const unsigned char *) text, (int) strlen(text), 0);
		}
		hash = hash_combine64(hash, part);
	}
	return (int64) hash;
}

/* Undo series_texts.  There must be a text for each column. */
Series
series_read(SeriesType *type, List *texts)
{
	Series		  series = {type, palloc(sizeof(NullableDatum) * type->count), NIL};
	Datum		 *values = palloc0(sizeof(Datum) * type->count);
	SavedIdentity saved;

	/* A domain's checks keep state that is good for one role and one transaction. */
	identity_assume_canonical(OidIsValid(type->owner) ? type->owner : GetUserId(), &saved);
	column_texts_read(create_texts(type->row->tts_tupleDescriptor), texts, values);
	identity_restore(&saved);
	for (int i = 0; i < type->count; i++)
		series.values[i] = (NullableDatum){values[i], list_nth(texts, i) == NULL};
	return series;
}

/* Would GROUP BY put these values with those that had the texts? */
bool
series_equal(Series *series, List *texts)
{
	SeriesType *type = series->type;
	Series		other = {0};

	if (list_length(texts) != type->count)
		return false;
	for (int i = 0; i < type->count; i++)
	{
		SeriesColumn *column = &type->columns[i];
		const char	 *ours = list_nth(series_texts(series), i);
		const char	 *theirs = list_nth(texts, i);

		if (ours == NULL || theirs == NULL ? ours == theirs : strcmp(ours, theirs) == 0)
			continue;
		if (ours == NULL || theirs == NULL || column->has_unique_text)
			return false;
		if (other.values == NULL)
			other = series_read(type, texts);
		if (!DatumGetBool(FunctionCall2Coll(&column->equal, column->collation,
											series->values[i].value, other.values[i].value)))
			return false;
	}
	return true;
}
