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
#include "store/containers.h"

extern void search_exclude(Search *search, int64 id, bool uncount);
extern bool search_can_use(Search *search, const Entry *entry);
extern void search_add_array(const IslRef *filings, size_t count, bool cut_short, void *arg);
extern ContainerQuery search_query(Search *search, const Route *route);
extern void			  search_clear_cursors(Search *search);

#endif /* ISLIST_SEARCH_CURSORS_H */
