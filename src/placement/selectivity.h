/*-------------------------------------------------------------------------
 *
 * selectivity.h
 *	  The share of a table's rows whose term lies in a set of keys.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_SELECTIVITY_H
#define ISLIST_PLACEMENT_SELECTIVITY_H

#include "clause/tree.h"
#include "placement/template.h"

extern HeapTuple column_statistics(Relation table, AttrNumber column);
extern double	 estimate_selectivity(TemplateCache *cache, Relation table, const Term *term,
									  const IntervalSet *set);

#endif /* ISLIST_PLACEMENT_SELECTIVITY_H */
