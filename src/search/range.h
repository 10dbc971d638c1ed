/*-------------------------------------------------------------------------
 *
 * range.h
 *	  Finding the rules that admit some value of a column within a range.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_RANGE_H
#define ISLIST_SEARCH_RANGE_H

#include "search/state.h"

extern void probe_range(Search *search);
extern bool range_admits(Search *search, Candidate *candidate);

#endif /* ISLIST_SEARCH_RANGE_H */
