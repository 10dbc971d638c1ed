/*-------------------------------------------------------------------------
 *
 * filter.h
 *	  Telling, without a look at the state table, that a series has no state.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ALARMS_FILTER_H
#define ISLIST_ALARMS_FILTER_H

typedef struct SeriesFilter SeriesFilter;

extern SeriesFilter *filter_create(Oid table, MemoryContext context);
extern bool			 filter_passes(SeriesFilter *filter, int64 hash);
extern void			 filters_note(Oid table, int64 hash);

#endif /* ISLIST_ALARMS_FILTER_H */
