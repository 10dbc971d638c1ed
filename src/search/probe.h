/*-------------------------------------------------------------------------
 *
 * probe.h
 *	  Finding the filings that a row meets.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_PROBE_H
#define ISLIST_SEARCH_PROBE_H

#include "search/state.h"

/* Write a term's part of a row's box, infinite if it is unknown, and return where that ends. */
static inline IslInterval *
add_dimensions(IslInterval *box, const TermType *type, const RowKeys *keys)
{
	for (int i = 0; i < type->ndims; i++)
	{
		if (keys->state == KEYS_UNKNOWN)
			*box++ = (IslInterval){BOUND_BELOW_ALL, BOUND_ABOVE_ALL};
		else
			*box++ = keys->box ? keys->box[i]
							   : (IslInterval){{keys->key, ISL_BEFORE}, {keys->key, ISL_AFTER}};
	}
	return box;
}

/* Can a route have rules that answer the question? */
static inline bool
route_applies(const Search *search, const RouteImage *route)
{
	switch (search->operation)
	{
		case EVENT_INSERT:
			return route->events & (EVENT_INSERT | EVENT_ENTER);
		case EVENT_UPDATE:
			return route->events & (EVENT_UPDATE | EVENTS_CROSSING);
		case EVENT_DELETE:
			return route->events & (EVENT_DELETE | EVENT_LEAVE);
		default:
			return route->events != 0 && !route->names_old && route->set == search->set;
	}
}

extern void probe_row(Search *search);

#endif /* ISLIST_SEARCH_PROBE_H */
