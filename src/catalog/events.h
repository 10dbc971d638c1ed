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

/*
 * An alarm is searched for like any rule on insert and update, and has those events.  These say
 * which moves of its series run its action.  It has at least one.
 */
#define ALARM_ENTER	 0x20
#define ALARM_LEAVE	 0x40
#define ALARM_REPEAT 0x80
#define EVENTS_ALARM (ALARM_ENTER | ALARM_LEAVE | ALARM_REPEAT)

#define EVENTS_ALL 0xff

#define ALARM_DEFAULT_EVENTS (EVENT_INSERT | EVENT_UPDATE | ALARM_ENTER | ALARM_LEAVE)

extern const char *event_name(int event);
extern int		   events_from_array(Datum array);
extern int		   alarm_events_from_array(Datum array);
extern int		   events_listed(int events);
extern void		   refuse_once_alarm(bool once, int events);

#endif /* ISLIST_CATALOG_EVENTS_H */
