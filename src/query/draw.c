/*-------------------------------------------------------------------------
 *
 * draw.c
 *	  islist.draw: a picture of a column's lists.
 *
 * A small list is drawn with a line for each level and a column for each endpoint, and the
 * names of an edge's rules written on it.  A large one gets a line of figures for each level.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/table.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/events.h"
#include "common/errors.h"
#include "core/walk.h"
#include "query/results.h"
#include "sync/inspect.h"

#define MAX_DRAWN_ITEMS 16
#define MAX_DRAWN_LISTS 8

typedef struct DrawnNode
{
	IslBound bound;
	int		 height;
	char	*markers[ISL_MAX_LEVELS];
	char	*label;
	int		 x;
} DrawnNode;

/* What is copied from a list under the lock. */
typedef struct Drawing
{
	VisitedList list;
	int64		nitems;
	int			height;
	List	   *nodes; /* if it is small */
	int64		node_counts[ISL_MAX_LEVELS];
	int64		marker_counts[ISL_MAX_LEVELS];
} Drawing;

typedef struct Drawings
{
	List *drawn; /* the largest, in order */
	int64 total;
} Drawings;

static char *
read_set(Drawing *drawing, IslSet set, int level, bool with_names)
{
	char	 *names = NULL;
	IslCursor cursor;

	for (bool more = set != 0 && isl_cursor_open(drawing->list.arena, &cursor, set, NULL); more;
		 more = isl_cursor_advance(drawing->list.arena, &cursor))
	{
		const char *name = with_names ? index_item_name(&drawing->list, cursor.item) : NULL;

		drawing->marker_counts[level]++;
		if (name != NULL)
			names = names ? psprintf("%s,%s", names, name) : pstrdup(name);
	}
	return names;
}

static void
read_node(const IslBound *bound, int height, const IslSet *sets, void *arg)
{
	Drawing	 *drawing = arg;
	bool	  small = drawing->nitems <= MAX_DRAWN_ITEMS;
	DrawnNode node = {.bound = *bound, .height = height};
	IslKey	 *key = &node.bound.key;

	for (int level = 0; level < height; level++)
	{
		node.markers[level] = read_set(drawing, sets[level], level, small);
		drawing->node_counts[level] += bound->side != ISL_BELOW_ALL;
		if (bound->side != ISL_BELOW_ALL || sets[level] != 0)
			drawing->height = Max(drawing->height, level + 1);
	}
	if (!small)
		return;
	if (bound->side != ISL_BELOW_ALL && key->size > 0)
		key->data = memcpy(palloc(key->size), key->data, key->size);
	drawing->nodes = lappend(drawing->nodes, memcpy(palloc(sizeof(node)), &node, sizeof(node)));
}

static void
read_list(const VisitedList *list, void *arg)
{
	Drawings *drawings = arg;
	Drawing	 *drawing;
	int		  place = list_length(drawings->drawn);

	drawings->total++;
	while (place > 0 &&
		   ((Drawing *) list_nth(drawings->drawn, place - 1))->nitems < list->list->nitems)
		place--;
	if (place == MAX_DRAWN_LISTS)
		return;

	drawing = palloc0(sizeof(Drawing));
	drawing->list = *list;
	drawing->nitems = list->list->nitems;
	isl_walk(list->arena, list->list, read_node, drawing);
	drawings->drawn =
		list_truncate(list_insert_nth(drawings->drawn, place, drawing), MAX_DRAWN_LISTS);
}

static int
width_of(const char *text)
{
	int width = 0;

	for (; text != NULL && *text != '\0'; text += pg_mblen(text))
		width += Max(pg_dsplen(text), 0);
	return width;
}

/* Put each node far enough right for its neighbour's label, and for the edges that end at it. */
static void
lay_out(Drawing *drawing)
{
	KeyType	  *key = key_type_create(drawing->list.key_type, drawing->list.key_collation);
	DrawnNode *last[ISL_MAX_LEVELS] = {NULL};
	DrawnNode *end = palloc(sizeof(DrawnNode));
	ListCell  *cell;

	*end = (DrawnNode){.bound = BOUND_ABOVE_ALL, .height = drawing->height};
	drawing->nodes = lappend(drawing->nodes, end);
	foreach(cell, drawing->nodes)
	{
		DrawnNode *node = lfirst(cell);
		IslSide	   side = node->bound.side;

		if (side == ISL_BELOW_ALL || side == ISL_ABOVE_ALL)
			node->label = side == ISL_BELOW_ALL ? "-inf" : "+inf";
		else
			node->label =
				psprintf(side == ISL_BEFORE ? "[%s" : "%s]", key_to_text(key, &node->bound.key));

		node->x = last[0] ? last[0]->x + width_of(last[0]->label) + 2 : 0;
		for (int level = 0; level < node->height; level++)
		{
			if (last[level] != NULL)
				node->x = Max(node->x, last[level]->x + width_of(last[level]->markers[level]) + 4);
			last[level] = node;
		}
	}
}

static void
draw_level(StringInfo out, const Drawing *drawing, int level)
{
	int		  x = 0;
	ListCell *cell;

	appendStringInfo(out, "%2d  ", level);
	foreach(cell, drawing->nodes)
	{
		const DrawnNode *node = lfirst(cell);

		if (node->height <= level && node->bound.side != ISL_BELOW_ALL)
			continue;
		for (; x < node->x; x++)
			appendStringInfoChar(out, x + 1 == node->x ? '>' : '-');
		appendStringInfoChar(out, 'o');
		if (node->markers[level] != NULL)
			appendStringInfo(out, "-%s", node->markers[level]);
		x += 1 + (node->markers[level] != NULL) + width_of(node->markers[level]);
	}
	appendStringInfoChar(out, '\n');
}

static void
draw_small(StringInfo out, Drawing *drawing)
{
	int		  x = -4;
	ListCell *cell;

	lay_out(drawing);
	for (int level = drawing->height - 1; level >= 0; level--)
		draw_level(out, drawing, level);
	foreach(cell, drawing->nodes)
	{
		const DrawnNode *node = lfirst(cell);

		appendStringInfoSpaces(out, node->x - x);
		appendStringInfoString(out, node->label);
		x = node->x + width_of(node->label);
	}
	appendStringInfoChar(out, '\n');
}

static void
draw_large(StringInfo out, const Drawing *drawing)
{
	appendStringInfoString(out, "level  endpoints    markers\n");
	for (int level = drawing->height - 1; level >= 0; level--)
		appendStringInfo(out, "%5d %10lld %10lld\n", level, (long long) drawing->node_counts[level],
						 (long long) drawing->marker_counts[level]);
}

static void
draw_heading(StringInfo out, const Drawing *drawing, const char *column)
{
	const char *separator = ", for ";

	appendStringInfo(out, "%s%s%s: %lld interval%s", out->len > 0 ? "\n" : "",
					 drawing->list.old ? "OLD." : "", column, (long long) drawing->nitems,
					 drawing->nitems == 1 ? "" : "s");
	for (int event = 1; event <= EVENTS_ALL; event <<= 1)
	{
		if (!(drawing->list.events & event))
			continue;
		appendStringInfo(out, "%s%s", separator, event_name(event));
		separator = " and ";
	}
	appendStringInfoString(out, drawing->list.nkeys > 0 ? ", under one equality key\n" : "\n");
}

PG_FUNCTION_INFO_V1(islist_draw);

Datum
islist_draw(PG_FUNCTION_ARGS)
{
	Relation	   table = open_table_argument(fcinfo, TO_READ_RULES);
	Drawings	   drawings = {NIL, 0};
	StringInfoData out;
	char		  *column;
	ListCell	  *cell;

	require_argument(PG_ARGISNULL(1), "column_name");
	column = text_to_cstring(PG_GETARG_TEXT_PP(1));
	index_visit_lists(RelationGetRelid(table), GetActiveSnapshot(), find_column(table, column),
					  read_list, &drawings);
	table_close(table, NoLock);

	initStringInfo(&out);
	foreach(cell, drawings.drawn)
	{
		Drawing *drawing = lfirst(cell);

		draw_heading(&out, drawing, column);
		if (drawing->nodes != NIL)
			draw_small(&out, drawing);
		else
			draw_large(&out, drawing);
	}
	if (drawings.total == 0)
		appendStringInfo(&out, "%s: no intervals\n", column);
	if (drawings.total > MAX_DRAWN_LISTS)
		appendStringInfo(&out, "\nLists not shown, none of them larger: %lld\n",
						 (long long) drawings.total - MAX_DRAWN_LISTS);
	PG_RETURN_TEXT_P(cstring_to_text_with_len(out.data, out.len - 1));
}
