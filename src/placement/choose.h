/*-------------------------------------------------------------------------
 *
 * choose.h
 *	  Choosing the route along which an OR-branch is filed.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_CHOOSE_H
#define ISLIST_PLACEMENT_CHOOSE_H

#include "placement/placement.h"

extern void placer_enter(const Placer *placer, SavedIdentity *saved);
extern void placer_leave(const Placer *placer, const SavedIdentity *saved);
extern void place_branch(Placer *placer, List *branch, Placement *placement);

#endif /* ISLIST_PLACEMENT_CHOOSE_H */
