/*-------------------------------------------------------------------------
 *
 * batch.h
 *	  Copying candidates out of the store, a batch at a time.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_BATCH_H
#define ISLIST_SEARCH_BATCH_H

#include "search/question.h"

extern void batch_start(Search *search, int expected);
extern void batch_fetch(Search *search);

#endif /* ISLIST_SEARCH_BATCH_H */
