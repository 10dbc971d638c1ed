/*-------------------------------------------------------------------------
 *
 * placement.h
 *	  Where in the index an OR-branch of a rule goes.
 *
 * A branch is filed under up to three terms that it tests for equality, and under the
 * intervals of one more.  The terms are called its path.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_H
#define ISLIST_PLACEMENT_H

#include "condition/template.h"

#define MAX_KEY_TERMS  3
#define MAX_PATH_TERMS (MAX_KEY_TERMS + 1)

/*
 * What protects a term that may fail.  Guards with values that differ from rule to rule would
 * give each rule a path of its own.  Then the term is only tried, and where it fails, all of its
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
	TermInstance *terms[MAX_PATH_TERMS];
	IntervalSet	 *sets[MAX_PATH_TERMS];
	List		 *rest; /* the clauses that the index does not settle */
} Placement;

typedef struct Planner
{
	TemplateCache *cache;
	Relation	   table;
	Template *template;
	ParamListInfo	values;
	const Identity *owner;

	/* May the branch go here?  Asked of the best placement first. */
	bool (*accept)(const Placement *placement, void *arg);
	void *arg;
} Planner;

/* Keys may be compared only between these two. */
extern void planner_enter(const Planner *planner, SavedIdentity *saved);
extern void planner_leave(const Planner *planner, const SavedIdentity *saved);

extern void place_branch(Planner *planner, List *branch, Placement *placement);

/* selectivity.c */
extern double estimate_selectivity(TemplateCache *cache, Relation table, const Term *term,
								   const IntervalSet *set);

#endif /* ISLIST_PLACEMENT_H */
