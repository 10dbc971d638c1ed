/*-------------------------------------------------------------------------
 *
 * cursors.h
 *	  Getting past rules that are of no use to a statement.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_CURSORS_H
#define ISLIST_SEARCH_CURSORS_H

#include "search/question.h"
#include "store/layout.h"

extern void search_exclude(Search *search, int64 id, bool uncount);
extern bool search_can_use(Search *search, const Entry *entry);
extern bool search_open_cursor(Search *search, IslCursor *cursor, IslSet set);
extern bool search_add_set(IslSet set, void *arg);

#endif /* ISLIST_SEARCH_CURSORS_H */
