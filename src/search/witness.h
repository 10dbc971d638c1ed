/*-------------------------------------------------------------------------
 *
 * witness.h
 *	  Finding some rule of a group or a route that a snapshot sees.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_SEARCH_WITNESS_H
#define ISLIST_SEARCH_WITNESS_H

#include "sync/reader.h"

extern const char *group_witness(Reader *reader, const KeyGroup *group);
extern const char *route_witness(Reader *reader, const Route *route);

#endif /* ISLIST_SEARCH_WITNESS_H */
