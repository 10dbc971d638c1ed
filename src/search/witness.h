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

/* The id is zero and the name empty if there is a rule, but it was not worth finding. */
typedef struct Witness
{
	int64 id; /* of the rule, or of its set */
	char  name[FLEXIBLE_ARRAY_MEMBER];
} Witness;

extern Witness *group_witness(Reader *reader, const KeyGroup *group, MemoryContext context);
extern Witness *route_witness(Reader *reader, const Route *route, MemoryContext context);

#endif /* ISLIST_SEARCH_WITNESS_H */
