/*-------------------------------------------------------------------------
 *
 * regroup.h
 *	  Keeping the states of an alarm true to the types of its "per".
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ALARMS_REGROUP_H
#define ISLIST_ALARMS_REGROUP_H

#include "catalog/rule.h"

extern void alarm_regroup(const Rule *rule, const Node *statement);

#endif /* ISLIST_ALARMS_REGROUP_H */
