/*-------------------------------------------------------------------------
 *
 * partitions.c
 *	  Searching the rules of a partition and of its ancestors as one.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tupconvert.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/watched.h"
#include "compat.h"
#include "search/partitions.h"
#include "search/search.h"

/* A partition's row with an ancestor's columns.  Its system columns are still the row's own. */
typedef struct ConvertedSlot
{
	VirtualTupleTableSlot base;
	TupleTableSlot		 *source;
} ConvertedSlot;

static Datum
get_system_column(TupleTableSlot *slot, int column, bool *isnull)
{
	return slot_getsysattr(((ConvertedSlot *) slot)->source, column, isnull);
}

static TupleTableSlot *
make_converted_slot(TupleDesc columns)
{
	static TupleTableSlotOps ops;

	if (ops.getsysattr == NULL)
	{
		ops = TTSOpsVirtual;
		ops.base_slot_size = sizeof(ConvertedSlot);
		ops.getsysattr = get_system_column;
	}
	return MakeSingleTupleTableSlot(columns, &ops);
}

/* The descriptors are copies, because there is no moment at which to unpin the real ones. */
static void
prepare_conversion(TableSearch *part, Relation source)
{
	Relation  table = watched_table_open(part->table);
	TupleDesc columns = CreateTupleDescCopy(RelationGetDescr(table));

	part->map = build_attrmap_by_name(RelationGetDescr(source), columns, false);
	for (size_t i = 0; i < lengthof(part->converted); i++)
		part->converted[i] = make_converted_slot(columns);
	table_close(table, NoLock);
}

/* For rows of "source", which the caller has locked.  Each table is that one, or an ancestor. */
PartitionSearch *
partition_search_create(Relation source, List *tables, MemoryContext context)
{
	MemoryContext	 caller = MemoryContextSwitchTo(context);
	PartitionSearch *partitions =
		palloc0(offsetof(PartitionSearch, parts) + sizeof(TableSearch) * list_length(tables));

	partitions->count = list_length(tables);
	for (int i = 0; i < partitions->count; i++)
	{
		TableSearch *part = &partitions->parts[i];

		part->table = list_nth_oid(tables, i);
		if (part->table != RelationGetRelid(source))
			prepare_conversion(part, source);
		part->context = context;
		part->search = search_create(part->table, context);
	}
	MemoryContextSwitchTo(caller);
	return partitions;
}

static TupleTableSlot *
convert(const TableSearch *part, TupleTableSlot *row, TupleTableSlot *into)
{
	if (row == NULL || part->map == NULL)
		return row;
	execute_attr_map_slot(part->map, row, into);
	((ConvertedSlot *) into)->source = row;
	into->tts_tableOid = row->tts_tableOid;
	into->tts_tid = row->tts_tid;
	return into;
}

/* As search_row and search_next.  The latter returns the part whose match is next. */
void
partition_search_row(PartitionSearch *partitions, Snapshot snapshot, int operation,
					 TupleTableSlot *old_row, TupleTableSlot *new_row, int expected)
{
	partitions->current = -1;
	for (int i = 0; i < partitions->count; i++)
	{
		TableSearch *part = &partitions->parts[i];

		part->snapshot = snapshot;
		part->old_row = convert(part, old_row, part->converted[0]);
		part->new_row = convert(part, new_row, part->converted[1]);
		search_row(part->search, snapshot, operation, part->old_row, part->new_row, expected);
	}
}

static bool
fires_before(const Match *a, const Match *b)
{
	return isl_fires_before(a->priority, a->version.id, b->priority, b->version.id);
}

TableSearch *
partition_search_next(PartitionSearch *partitions)
{
	int best = -1;

	for (int i = 0; i < partitions->count; i++)
	{
		TableSearch *part = &partitions->parts[i];

		if (partitions->current < 0 || partitions->current == i)
			part->match = search_next(part->search);
		if (part->match && (best < 0 || fires_before(part->match, partitions->parts[best].match)))
			best = i;
	}
	partitions->current = best;
	return best < 0 ? NULL : &partitions->parts[best];
}

/*
 * If the match is a row of a set, set source_row.  Returns false if the snapshot does not see that
 * row after all, as when the source has been truncated; then the match is none.
 */
bool
table_search_fetch_source(TableSearch *part)
{
	const Match *match = part->match;

	part->source_row = NULL;
	part->has_only_key = false;
	if (match->source_key == NULL)
		return true;
	if (part->sources == NULL)
		part->sources = source_reader_create(part->context);
	part->source_row = source_fetch(part->sources, match->action->source, match->source_key,
									&match->source_row, part->snapshot);
	return part->source_row != NULL;
}

/* The same, but this may put off the fetch until table_search_need_source. */
bool
table_search_peek_source(TableSearch *part)
{
	const Match *match = part->match;

	part->has_only_key = match->source_key != NULL && part->sources != NULL &&
						 (part->source_row = source_peek(part->sources, match->action->source,
														 match->source_key, &match->source_row));
	return part->has_only_key || table_search_fetch_source(part);
}

/* Make sure that source_row has a column, which may be a system column, or zero for all. */
void
table_search_need_source(TableSearch *part, AttrNumber column)
{
	const TupleTableSlot *row = part->source_row;

	if (!part->has_only_key || column > row->tts_tupleDescriptor->natts ||
		(column > 0 && !row->tts_isnull[column - 1]))
		return;
	if (!table_search_fetch_source(part))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("rule set \"%s\" has a row that its source lacks", part->match->name),
				errhint("Call islist.reindex() for table \"%s\".", get_rel_name(part->table)));
}
