/*-------------------------------------------------------------------------
 *
 * activity.h
 *	  Counting the firings and errors of each rule.
 *
 * A set is counted as one, under the id of its definition.  Call activity_open() before the others.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_STORE_ACTIVITY_H
#define ISLIST_STORE_ACTIVITY_H

#include "datatype/timestamp.h"

typedef struct Activity
{
	int64		fired;
	TimestampTz last_fired; /* if it has */
	int64		errors;
	char	   *last_error; /* or NULL */
} Activity;

extern void		activity_open(void);
extern void		activity_note_firing(int64 rule, TimestampTz time);
extern void		activity_note_error(int64 rule, const char *message);
extern void		activity_report(void);
extern Activity activity_read(int64 rule);
extern void		activity_sweep(void);

#endif /* ISLIST_STORE_ACTIVITY_H */
