/*-------------------------------------------------------------------------
 *
 * template.h
 *	  All that is worked out once for a shape.
 *
 * In a template, each largest part of the condition that does not depend on the row is one
 * parameter.  A rule's "values" are the values of those parameters, computed from its
 * constants when it is filed.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_TEMPLATE_H
#define ISLIST_PLACEMENT_TEMPLATE_H

#include "nodes/execnodes.h"

#include "common/cache.h"
#include "common/identity.h"
#include "condition/shape.h"
#include "keys/key.h"

/* Some parts of an alarm, other than its condition. */
typedef struct AlarmTree
{
	List *exprs;
	char *tree; /* exprs, as by nodeToString */
	bool  pure;
	bool  safe; /* pure, and sure not to fail */
	bool  has_values;
} AlarmTree;

typedef struct Template
{
	Shape		   shape;
	Expr		  *unfolded; /* the condition, whatever the values */
	Bitmapset	  *switches; /* the values whose truth matters to that */
	char		  *facts;	 /* a ValueFact for each value, by which that was folded into: */
	Expr		  *expr;	 /* its columns are VARNO_BARE or VARNO_OLD */
	char		  *tree;	 /* expr, as by nodeToString */
	uint32		   tree_hash;
	StringInfoData image; /* private to store/draft.c */
	List		  *branches;
	List		  *dependencies;
	bool		   pure;
	bool		   is_volatile;
	bool		   names_old;
	bool		   has_custom_order; /* has some term a custom order? */

	/* These have no expressions unless the shape is an alarm's. */
	AlarmTree alarm; /* until, held_for, cooldown and clock */
	AlarmTree per;

	int						 nconstants;
	struct TemplateConstant *constants;
	int						 nvalues;
	struct TemplateValue	*values;
	bool					 needs_settings; /* to read the constants */
	bool			 needs_owner; /* to read the constants, or compute or compare the values */
	struct Template *next;		  /* with the same hash */
	struct Template *next_folded; /* of the same shape, with other facts */
} Template;

/* A table's templates, and what goes into them. */
typedef struct TemplateCache
{
	Cache		 cache;
	HTAB		*templates;
	Template	*latest;
	KeyPool		 keys;
	List		*statistics;	   /* private to selectivity.c */
	List		*token_statistics; /* private to frequency.c */
	ExprContext *econtext;
} TemplateCache;

extern TemplateCache *template_cache_acquire(Oid table, MemoryContext holder);
extern Template		 *template_get(TemplateCache *cache, Relation table, const Shape *shape);
extern Template		 *template_fold(TemplateCache *cache, Template *template, ParamListInfo values);
extern ParamListInfo  template_values(TemplateCache *cache, Template *template, List *constants,
									  const Identity *owner);
extern Expr			 *template_shape_expression(Template *template, Expr *expr);
extern void template_check(Relation table, const StoredCondition *condition, const Identity *owner);
extern void template_pack_values(const Template *template, ParamListInfo values, List *only,
								 StringInfo out);
extern ParamListInfo template_unpack_values(const char *packed, List *types);

#endif /* ISLIST_PLACEMENT_TEMPLATE_H */
