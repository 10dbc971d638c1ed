/*-------------------------------------------------------------------------
 *
 * verify.c
 *	  Comparing a list's answers and markers with what a linear scan says they must be.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>

#include "model.h"

/* The most values that verify() tries. */
#define MAX_STABS 24

typedef struct Sightings
{
	const Model *model;
	bool		*seen; /* by entry */
} Sightings;

/* What isl_walk says of a node. */
typedef struct Node
{
	int	   cut;
	int	   height;
	IslSet sets[ISL_MAX_LEVELS];
} Node;

typedef struct Picture
{
	const Model *model;
	Node		*nodes;
	int			 nnodes;
} Picture;

void
verify_invariants(const Model *model)
{
	const char *fault = isl_check(&model->env, &model->list);

	if (fault != NULL)
		fail(__FILE__, __LINE__, fault);
}

void
verify_stab(const Model *model, int value)
{
	IslRef	 *expected = allocate_array(model->nentries, sizeof(IslRef));
	int		  count = model_scan(model, value, expected);
	IslCursor cursors[ISL_MAX_LEVELS + 1];
	IslStab	  stab;
	IslMerge  merge;

	model_stab(model, value, &stab);
	for (int i = 0; i < stab.nsets; i++)
		EXPECT(isl_cursor_open(model->env.arena, &cursors[i], stab.sets[i], NULL));
	isl_merge_begin(model->env.arena, &merge, cursors, stab.nsets);
	for (int i = 0; i < count; i++)
		EXPECT(isl_merge_next(model->env.arena, &merge) == expected[i]);
	EXPECT(isl_merge_next(model->env.arena, &merge) == 0);
	EXPECT(isl_merge_next(model->env.arena, &merge) == 0);
	free(expected);
}

static bool
note_items(IslSet set, void *arg)
{
	Sightings *sightings = arg;
	IslCursor  cursor;

	EXPECT(isl_cursor_open(sightings->model->env.arena, &cursor, set, NULL));
	do
		sightings->seen[model_index(sightings->model, cursor.item)] = true;
	while (isl_cursor_advance(sightings->model->env.arena, &cursor));
	return true;
}

void
verify_overlap(const Model *model, const Span *range)
{
	Sightings	sightings = {model, allocate_array(model->nentries, sizeof(bool))};
	Span		span = range != NULL ? *range : (Span){BELOW_ALL, ABOVE_ALL};
	KeyData		data[2];
	IslInterval interval = model_interval(model, span, data);

	EXPECT(isl_overlap(&model->env, &model->list, range != NULL ? &interval : NULL, note_items,
					   &sightings));
	for (int i = 0; i < model->nentries; i++)
	{
		const Entry *entry = &model->entries[i];

		EXPECT(sightings.seen[i] == (entry->present && entry->span.lower < span.upper &&
									 span.lower < entry->span.upper));
	}
	free(sightings.seen);
}

static void
note_node(const IslBound *bound, int height, const IslSet *sets, void *arg)
{
	Picture *picture = arg;
	Node	*node = &picture->nodes[picture->nnodes++];

	node->cut = model_cut(picture->model, bound);
	node->height = height;
	for (int level = 0; level < height; level++)
		node->sets[level] = sets[level];
}

/* Does a span contain the edge of a level that leaves, or passes over, a node? */
static bool
covers_edge(const Picture *picture, Span span, int node, int level)
{
	int from = node;
	int to = node + 1;

	if (level >= picture->nodes[0].height)
		return false;
	while (picture->nodes[from].height <= level)
		from--;
	while (to < picture->nnodes && picture->nodes[to].height <= level)
		to++;
	return span.lower <= picture->nodes[from].cut &&
		   span.upper >= (to < picture->nnodes ? picture->nodes[to].cut : ABOVE_ALL);
}

static void
verify_edge(const Picture *picture, int node, int level)
{
	const Model *model = picture->model;
	Sightings	 sightings = {model, allocate_array(model->nentries, sizeof(bool))};

	if (picture->nodes[node].sets[level] != 0)
		note_items(picture->nodes[node].sets[level], &sightings);
	for (int i = 0; i < model->nentries; i++)
	{
		const Entry *entry = &model->entries[i];

		EXPECT(sightings.seen[i] ==
			   (entry->present && covers_edge(picture, entry->span, node, level) &&
				!covers_edge(picture, entry->span, node, level + 1)));
	}
	free(sightings.seen);
}

/* The papers' invariant, from its definition and without isl_check.  For small lists. */
void
verify_markers(const Model *model)
{
	Picture picture = {model, allocate_array(2 * model->domain + 1, sizeof(Node)), 0};

	isl_walk(model->env.arena, &model->list, note_node, &picture);
	EXPECT((picture.nnodes == 0) == (model->list.nitems == 0));
	for (int node = 0; node < picture.nnodes; node++)
	{
		for (int level = 0; level < picture.nodes[node].height; level++)
			verify_edge(&picture, node, level);
	}
	free(picture.nodes);
}

void
verify(const Model *model)
{
	uint32_t count = 0;

	verify_invariants(model);
	for (int i = 0; i < model->nentries; i++)
	{
		const Entry *entry = &model->entries[i];
		IslInterval	 interval;

		if (!entry->present)
			continue;
		isl_item_interval(model->env.arena, &model->list, entry->item, &interval);
		EXPECT(model_cut(model, &interval.lower) == entry->span.lower);
		EXPECT(model_cut(model, &interval.upper) == entry->span.upper);
		count++;
	}
	EXPECT(model->list.nitems == count);

	for (int i = 0; i < model->domain && i < MAX_STABS; i++)
		verify_stab(model, model->domain <= MAX_STABS ? i : random_below(model->domain));
}
