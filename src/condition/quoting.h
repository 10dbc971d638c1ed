/*-------------------------------------------------------------------------
 *
 * quoting.h
 *	  Quoting the names in SQL that the server has printed.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_QUOTING_H
#define ISLIST_CONDITION_QUOTING_H

typedef enum Quoting
{
	QUOTE_ALL,		/* for any version of the server */
	QUOTE_AS_NEEDED /* for people, and this version */
} Quoting;

extern char *requote(const char *text, Quoting quoting);

#endif /* ISLIST_CONDITION_QUOTING_H */
