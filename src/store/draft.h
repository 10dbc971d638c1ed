/*-------------------------------------------------------------------------
 *
 * draft.h
 *	  Making a rule ready to be filed.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_DRAFT_H
#define ISLIST_STORE_DRAFT_H

#include "placement/placement.h"
#include "store/map.h"

typedef struct DraftBranch
{
	Placement	placement;
	RouteImage *image;
	ColumnMask	rest; /* the columns that it reads outside the index */
	int			nfilings;
} DraftBranch;

/* A rule made ready for filing, without the lock. */
typedef struct Draft
{
	const Rule *rule;
	Relation	table;
	Template *template;
	KeyPool		  *keys;
	bool		   has_values;
	StringInfoData tail;
	StringInfoData condition;
	uint32		   condition_hash;
	StringInfoData action;
	StringInfoData alarm; /* these two have data only for an alarm that has values */
	StringInfoData per;
	int			   nbranches;
	DraftBranch	  *branches;
	List		  *tokens; /* all that it speaks of, as integers */
} Draft;

extern RouteImage *draft_route_image(const Rule		 *rule, const Template *template,
									 const Placement *placement, ColumnMask *rest);
extern Draft *draft_rule(StoreMap *map, TemplateCache *cache, Relation table, const Rule *rule);

#endif /* ISLIST_STORE_DRAFT_H */
