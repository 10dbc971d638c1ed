/*-------------------------------------------------------------------------
 *
 * family.c
 *	  Searching the rules of a partition and of its ancestors as one.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tupconvert.h"
#include "utils/rel.h"

#include "compat.h"
#include "index/family.h"

/* The descriptors are copies, because there is no moment at which to unpin the real ones. */
static void
prepare_conversion(Member *member, Relation source)
{
	Relation  table = table_open(member->table, AccessShareLock);
	TupleDesc columns = CreateTupleDescCopy(RelationGetDescr(table));

	member->map = build_attrmap_by_name(RelationGetDescr(source), columns, false);
	for (size_t i = 0; i < lengthof(member->converted); i++)
		member->converted[i] = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	table_close(table, NoLock);
}

Family *
family_create(Relation source, List *tables, MemoryContext context)
{
	MemoryContext caller = MemoryContextSwitchTo(context);
	Family *family = palloc0(offsetof(Family, members) + sizeof(Member) * list_length(tables));

	family->count = list_length(tables);
	for (int i = 0; i < family->count; i++)
	{
		Member *member = &family->members[i];

		member->table = list_nth_oid(tables, i);
		if (member->table != RelationGetRelid(source))
			prepare_conversion(member, source);
		member->search = search_create(member->table, context);
	}
	MemoryContextSwitchTo(caller);
	return family;
}

static TupleTableSlot *
convert(const Member *member, TupleTableSlot *row, TupleTableSlot *into)
{
	if (row == NULL || member->map == NULL)
		return row;
	execute_attr_map_slot(member->map, row, into);
	into->tts_tableOid = row->tts_tableOid;
	into->tts_tid = row->tts_tid;
	return into;
}

void
family_row(Family *family, Snapshot snapshot, int operation, TupleTableSlot *old_row,
		   TupleTableSlot *new_row, int expected)
{
	family->current = -1;
	for (int i = 0; i < family->count; i++)
	{
		Member *member = &family->members[i];

		member->old_row = convert(member, old_row, member->converted[0]);
		member->new_row = convert(member, new_row, member->converted[1]);
		search_row(member->search, snapshot, operation, member->old_row, member->new_row, expected);
	}
}

static bool
fires_before(const Match *a, const Match *b)
{
	return a->priority != b->priority ? a->priority > b->priority : a->version.id < b->version.id;
}

Member *
family_next(Family *family)
{
	int best = -1;

	for (int i = 0; i < family->count; i++)
	{
		Member *member = &family->members[i];

		if (family->current < 0 || family->current == i)
			member->match = search_next(member->search);
		if (member->match && (best < 0 || fires_before(member->match, family->members[best].match)))
			best = i;
	}
	family->current = best;
	return best < 0 ? NULL : &family->members[best];
}
