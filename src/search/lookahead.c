/*-------------------------------------------------------------------------
 *
 * lookahead.c
 *	  Warming the cache for the rows that a statement has yet to search.
 *
 * A search of a large store mostly waits for memory, one cache miss after another.  The trigger is
 * given one row at a time, but the rows that a statement wrote next are as a rule the next ones on
 * the page.  So now and then we walk the index for several of those side by side, which takes
 * little longer than for one.  Nothing is kept of it, so only speed depends on the guess.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_am.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "search/lookahead.h"
#include "search/probe.h"
#include "store/containers.h"
#include "store/links.h"
#include "store/routes.h"

#define MAX_ROWS ISL_MAX_PREFETCHES

/* A smaller store stays in the cache by itself. */
#define MIN_ENTRIES 20000

/* A stab of one large list overlaps many of its own misses; see core/node.h. */
#define MIN_ENTRIES_FOR_ONE_LIST 200000

/* What more routes would read does not stay in the cache until it is needed. */
#define MAX_ROUTES 8

typedef struct Rows
{
	TupleDesc	   columns;
	const AttrMap *map; /* from the columns of the rules' table to those, if they differ */
	int			   count;
	HeapTupleData  tuples[MAX_ROWS];
} Rows;

/* The given row, and those after it that the same command wrote.  They last as its pin does. */
static void
collect_rows(Rows *rows, const BufferHeapTupleTableSlot *row)
{
	HeapTupleHeader first = row->base.tuple->t_data;
	OffsetNumber	offset = ItemPointerGetOffsetNumber(&row->base.tuple->t_self);
	Page			page = BufferGetPage(row->buffer);

	LockBuffer(row->buffer, BUFFER_LOCK_SHARE);
	for (; rows->count < MAX_ROWS && offset <= PageGetMaxOffsetNumber(page); offset++)
	{
		ItemId			item = PageGetItemId(page, offset);
		HeapTupleHeader header;

		if (!ItemIdIsNormal(item))
			break;
		header = (HeapTupleHeader) PageGetItem(page, item);
		if ((header->t_infomask & HEAP_HASEXTERNAL) ||
			HeapTupleHeaderGetRawXmin(header) != HeapTupleHeaderGetRawXmin(first) ||
			HeapTupleHeaderGetRawCommandId(header) != HeapTupleHeaderGetRawCommandId(first))
			break;
		rows->tuples[rows->count++] =
			(HeapTupleData){.t_len = ItemIdGetLength(item), .t_data = header};
	}
	LockBuffer(row->buffer, BUFFER_LOCK_UNLOCK);
}

/* A route's keys must be so cheap to get, and so sure not to fail, that we can get them twice. */
static bool
is_worth_prefetching(const Search *search, const LocalRoute *route)
{
	if (!route_applies(search, &route->head) ||
		(route->head.nkeys == 0 && route->head.container == CONTAINER_LIST &&
		 search->store_entries < MIN_ENTRIES_FOR_ONE_LIST))
		return false;
	for (int i = 0; i < route->head.nterms; i++)
	{
		const TermImage *term = route->terms[i]->image;
		const TermType	*type = route->terms[i]->type;

		if (term->column <= InvalidAttrNumber || term->old || !term->safe || type == NULL ||
			type->kind->form == FORM_TOKENS || type->key->custom != NULL)
			return false;
	}
	return route->head.nterms > 0;
}

/* Get the hash of a row's group, and its box.  Returns false unless all its keys are known. */
static bool
read_row(const LocalRoute *route, TermType *const *types, Rows *rows, int number, uint32 *hash,
		 IslInterval *box)
{
	IslKey group_keys[MAX_KEY_TERMS];

	for (int i = 0; i < route->head.nterms; i++)
	{
		AttrNumber column = route->terms[i]->image->column;
		RowKeys	   keys = {.state = KEYS_KNOWN};
		bool	   isnull = true;
		Datum	   value = 0;

		if (rows->map != NULL)
			column = column <= rows->map->maplen ? rows->map->attnums[column - 1] : 0;
		if (column != 0 && column <= rows->columns->natts)
			value = heap_getattr(&rows->tuples[number], column, rows->columns, &isnull);
		if (isnull)
			return false;
		types[i]->kind->read(types[i], value, &keys);
		if (keys.state != KEYS_KNOWN)
			return false;
		if (i < route->head.nkeys)
			group_keys[i] = keys.key;
		else
			box = add_dimensions(box, types[i], &keys);
	}
	*hash = group_hash(route->ref, route->head.nkeys, types, group_keys);
	return true;
}

/* Returns false if the store is no longer the one whose routes we know. */
static bool
prefetch_route(Search *search, const LocalRoute *route, Rows *rows)
{
	StoreMap		  *map = search->reader.map;
	TermType		  *types[MAX_ROUTE_TERMS];
	uint32			   hashes[MAX_ROWS];
	IslInterval		   boxes[MAX_ROWS][ISL_MAX_DIMENSIONS];
	IslRef			   groups[MAX_ROWS];
	const Container	  *containers[MAX_ROWS];
	const IslInterval *their_boxes[MAX_ROWS];
	int				   nrows = 0;
	int				   nfound = 0;
	const Route		  *shared;
	IslSpace		   space;

	for (int i = 0; i < route->head.nterms; i++)
		types[i] = route->terms[i]->type;
	for (int i = 0; i < rows->count; i++)
		nrows += read_row(route, types, rows, i, &hashes[nrows], boxes[nrows]);

	if (!map_lock(map, LW_SHARED))
		return false;
	if (map->store->routes_generation != search->local->routes_generation)
	{
		map_unlock(map);
		return false;
	}
	shared = map_get(map, Route, route->ref);
	links_find_many(map, &map->store->groups, hashes, nrows, groups);
	for (int i = 0; i < nrows; i++)
	{
		/* Equal hashes may be of other keys, which does no harm, or of another route. */
		if (groups[i] == 0 || map_get(map, KeyGroup, groups[i])->route != route->ref)
			continue;
		containers[nfound] = &map_get(map, KeyGroup, groups[i])->container;
		their_boxes[nfound++] = boxes[i];
	}
	container_space(&space, map, &shared->image, types, NULL);
	container_methods[route->head.container].prefetch(&space, containers, their_boxes, nfound);
	map_unlock(map);
	return true;
}

/* Call this after search_row, with the new row as the relation that was written has it. */
void
look_ahead(const TableSearch *part, Relation relation, TupleTableSlot *row)
{
	Search					 *search = part->search;
	BufferHeapTupleTableSlot *stored = (BufferHeapTupleTableSlot *) row;
	Rows					  rows;
	MemoryContext			  caller;

	/* The size is that at the last probe, so a statement of one row never gets further. */
	if (search->store_entries < MIN_ENTRIES || search->local->nroutes > MAX_ROUTES ||
		relation->rd_rel->relam != HEAP_TABLE_AM_OID || !TTS_IS_BUFFERTUPLE(row) ||
		!BufferIsValid(stored->buffer) || --search->rows_ahead > 0)
		return;

	rows.columns = row->tts_tupleDescriptor;
	rows.map = part->map;
	rows.count = 0;
	search->rows_ahead = MAX_ROWS;

	caller = MemoryContextSwitchTo(search->row_context);
	for (int i = 0; i < search->local->nroutes; i++)
	{
		const LocalRoute *route = &search->local->routes[i];

		if (!is_worth_prefetching(search, route))
			continue;
		if (rows.count == 0)
			collect_rows(&rows, stored);
		search->rows_ahead = rows.count;
		if (rows.count < 2 || !prefetch_route(search, route, &rows))
			break;
	}
	MemoryContextSwitchTo(caller);
}
