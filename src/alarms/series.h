/*-------------------------------------------------------------------------
 *
 * series.h
 *	  Hashing, printing and comparing the values that name a series.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_ALARMS_SERIES_H
#define ISLIST_ALARMS_SERIES_H

#include "fmgr.h"
#include "nodes/pg_list.h"

typedef struct SeriesType SeriesType;

typedef struct Series
{
	SeriesType	  *type;
	NullableDatum *values;
	List		  *texts; /* made on first use */
} Series;

extern SeriesType *series_type_create(List *exprs, Oid owner);
extern int64	   series_hash(Series *series);
extern List		  *series_texts(Series *series);
extern bool		   series_equal(Series *series, List *texts);
extern Series	   series_read(SeriesType *type, List *texts);

#endif /* ISLIST_ALARMS_SERIES_H */
