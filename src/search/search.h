/*-------------------------------------------------------------------------
 *
 * search.h
 *	  Finding the rules that match a row.
 *
 * A search serves one statement, row after row, and ends when its memory context does.
 * After search_row or search_range, search_next gives the matches in firing order, and then
 * NULL.  It finds them as they are asked for; "expected" is how many will be, or zero.
 *
 * The operation is EVENT_INSERT, EVENT_UPDATE or EVENT_DELETE, or zero to ignore events and
 * the rules that name OLD.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_SEARCH_H
#define ISLIST_SEARCH_SEARCH_H

#include "executor/tuptable.h"
#include "utils/snapshot.h"

#include "search/question.h"

extern Search *search_create(Oid table, MemoryContext context);
extern void	   search_only_set(Search *search, int64 set);
extern bool	   search_pass_over(Search *search, Snapshot snapshot, int operation);
extern void	   search_row(Search *search, Snapshot snapshot, int operation, TupleTableSlot *old_row,
						  TupleTableSlot *new_row, int expected);
extern void	   search_range(Search *search, Snapshot snapshot, const RangeQuestion *question,
							int expected);
extern const Match *search_next(Search *search);
extern int64		search_rule_in_test(const Search *search);

#endif /* ISLIST_SEARCH_SEARCH_H */
