/*-------------------------------------------------------------------------
 *
 * insert.h
 *	  Running an INSERT for one firing after another, in an executor that is started once.
 *
 * Whoever calls insert_run must call inserts_flush before it returns to the server, and
 * inserts_end before its statement ends.  After an error neither is needed.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_FIRE_INSERT_H
#define ISLIST_FIRE_INSERT_H

#include "nodes/params.h"
#include "utils/resowner.h"

#include "common/identity.h"
#include "fire/plan.h"

extern bool insert_run(Insert *insert, const Identity *owner, ParamListInfo parameters,
					   ResourceOwner statement);
extern void inserts_flush(void);
extern bool inserts_are_started(void);
extern void inserts_end(void);

#endif /* ISLIST_FIRE_INSERT_H */
