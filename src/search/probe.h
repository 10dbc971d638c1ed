/*-------------------------------------------------------------------------
 *
 * probe.h
 *	  Finding the filings that a row meets.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_PROBE_H
#define ISLIST_SEARCH_PROBE_H

#include "search/question.h"

extern void probe_row(Search *search);

#endif /* ISLIST_SEARCH_PROBE_H */
