/*-------------------------------------------------------------------------
 *
 * frequency.h
 *	  How many of a column's values have a token, going by its statistics.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_FREQUENCY_H
#define ISLIST_PLACEMENT_FREQUENCY_H

#include "clause/tree.h"
#include "placement/template.h"

extern void estimate_token_shares(TemplateCache *cache, Relation table, const Term *term,
								  const TokenQuery *query, double *shares);

#endif /* ISLIST_PLACEMENT_FREQUENCY_H */
