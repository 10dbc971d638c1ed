/*-------------------------------------------------------------------------
 *
 * placement.h
 *	  Where in the index an OR-branch of a rule goes.
 *
 * A branch is filed under up to three terms that it tests for equality, and under the
 * intervals of one more.  The terms are called its route.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_PLACEMENT_H
#define ISLIST_PLACEMENT_PLACEMENT_H

#include "clause/tree.h"
#include "keys/intervals.h"
#include "placement/template.h"

#define MAX_KEY_TERMS	3
#define MAX_ROUTE_TERMS (MAX_KEY_TERMS + 1)

/*
 * What protects a term that may fail.  Guards with values that differ from rule to rule would
 * give each rule a route of its own.  Then the term is only tried, and where it fails, all of its
 * rules are rechecked.
 */
typedef enum Protection
{
	PROTECTION_NONE,
	PROTECTION_GUARDS, /* they are part of its tree */
	PROTECTION_TRIAL
} Protection;

/* A term with a rule's values put in. */
typedef struct TermInstance
{
	Term	  *term;
	char	  *tree; /* as by nodeToString */
	bool	   pure;
	Protection protection;
} TermInstance;

typedef struct Placement
{
	bool		  never;	  /* can the branch not be true at all? */
	const Term	 *empty_term; /* if so, the term that admits no key, if any */
	int			  nterms;	  /* zero if it is unindexed; the last is the one with intervals */
	TermInstance *terms[MAX_ROUTE_TERMS];
	IntervalSet	 *sets[MAX_ROUTE_TERMS];
	List		 *rest; /* the clauses that the index does not settle */
} Placement;

typedef struct Placer
{
	TemplateCache *cache;
	Relation	   table;
	Template *template;
	ParamListInfo	values;
	const Identity *owner;

	/* May the branch go here?  Asked of the best placement first. */
	bool (*accept)(const Placement *placement, void *arg);
	void *arg;
} Placer;

extern void placer_enter(const Placer *placer, SavedIdentity *saved);
extern void placer_leave(const Placer *placer, const SavedIdentity *saved);
extern void place_branch(Placer *placer, List *branch, Placement *placement);

#endif /* ISLIST_PLACEMENT_PLACEMENT_H */
