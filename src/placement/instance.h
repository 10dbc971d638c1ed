/*-------------------------------------------------------------------------
 *
 * instance.h
 *	  Terms with a rule's values put in.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_PLACEMENT_INSTANCE_H
#define ISLIST_PLACEMENT_INSTANCE_H

#include "clause/tree.h"
#include "placement/template.h"

/*
 * What protects a term that may fail.  Guards with values that differ from rule to rule would
 * give each rule a route of its own.  Then the term is only tried, and where it fails, its keys
 * are unknown.
 */
typedef enum Protection
{
	PROTECTION_NONE,
	PROTECTION_GUARDS, /* they are part of its tree */
	PROTECTION_TRIAL
} Protection;

typedef struct TermInstance
{
	Term	  *term;
	char	  *tree; /* as by nodeToString */
	bool	   pure;
	Protection protection;
} TermInstance;

extern TermInstance *term_instantiate(TemplateCache *cache, const Template *template,
									  ParamListInfo values, Term *term, List *guards, bool tried);

#endif /* ISLIST_PLACEMENT_INSTANCE_H */
