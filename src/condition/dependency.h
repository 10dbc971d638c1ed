/*-------------------------------------------------------------------------
 *
 * dependency.h
 *	  The objects that an expression uses.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_CONDITION_DEPENDENCY_H
#define ISLIST_CONDITION_DEPENDENCY_H

#include "catalog/objectaddress.h"
#include "nodes/primnodes.h"

extern Oid	 class_named_by_type(Oid type);
extern bool	 has_dependency(List *addresses, const ObjectAddress *object);
extern List *add_dependency(List *addresses, Oid class_id, Oid object_id, int sub_id);
extern List *component_types(Oid type);
extern List *expression_dependencies(Expr *expr, Oid table);

#endif /* ISLIST_CONDITION_DEPENDENCY_H */
