/*-------------------------------------------------------------------------
 *
 * options.h
 *	  What an OR-branch of a rule says of each of its terms.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_OPTIONS_H
#define ISLIST_PLACEMENT_OPTIONS_H

#include "placement/placement.h"

/* Above this, a term is not worth a step of its own. */
#define USELESS_SELECTIVITY 0.9

/* The keys that a branch admits for one term. */
typedef struct Option
{
	Term		*term;
	IntervalSet *set; /* NULL if it says nothing after all */
	double		 selectivity;
	bool		 can_be_key;
} Option;

extern List *options_gather(Placer *placer, List *branch);
extern int	 compare_terms(const Term *a, const Term *b);
extern List *options_rank(Placer *placer, List *options);

#endif /* ISLIST_PLACEMENT_OPTIONS_H */
