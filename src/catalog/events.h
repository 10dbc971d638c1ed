/*-------------------------------------------------------------------------
 *
 * events.h
 *	  The names of events.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CATALOG_EVENTS_H
#define ISLIST_CATALOG_EVENTS_H

#define EVENT_INSERT	0x01
#define EVENT_UPDATE	0x02
#define EVENT_DELETE	0x04
#define EVENT_ENTER		0x08
#define EVENT_LEAVE		0x10
#define EVENTS_CROSSING (EVENT_ENTER | EVENT_LEAVE)
#define EVENTS_ALL		0x1f

extern const char *event_name(int event);
extern int		   events_from_array(Datum array);

#endif /* ISLIST_CATALOG_EVENTS_H */
