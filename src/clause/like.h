/*-------------------------------------------------------------------------
 *
 * like.h
 *	  Taking apart LIKE and ILIKE, and their patterns.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CLAUSE_LIKE_H
#define ISLIST_CLAUSE_LIKE_H

#include "clause/methods.h"

typedef struct Like
{
	Call  call;	  /* negated for NOT LIKE */
	Expr *text;	  /* in which the pattern's literals are found */
	bool  folded; /* is it ILIKE? */
} Like;

typedef struct LikePattern
{
	List *literals;			 /* before, between and after the runs of wildcards; may be empty */
	bool  counts_characters; /* is there a "_" among those? */
} LikePattern;

extern bool	 call_searches_bytes(const Call *call);
extern Expr *make_text_call(Oid function, Expr *text, Oid collation);
extern Expr *call_text(const Call *call);
extern bool	 like_recognise(const Leaf *leaf, Like *like);
extern bool	 like_parse(Datum value, bool folded, Oid collation, LikePattern *pattern);

#endif /* ISLIST_CLAUSE_LIKE_H */
