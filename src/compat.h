/*-------------------------------------------------------------------------
 *
 * compat.h
 *	  The differences between the versions of PostgreSQL that we support.
 *
 * The rest of the code is written for the newest version.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMPAT_H
#define ISLIST_COMPAT_H

#include "access/attmap.h"
#include "access/genam.h"
#include "access/heapam.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "parser/parse_type.h"
#include "rewrite/rewriteHandler.h"
#include "storage/lock.h"
#include "utils/acl.h"
#include "utils/pg_locale.h"
#include "utils/regproc.h"

#if PG_VERSION_NUM < 150000
#error "islist_ext needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#if PG_VERSION_NUM < 160000

extern PGDLLEXPORT void _PG_init(void);

#define object_ownercheck(classid, oid, role)		pg_class_ownercheck(oid, role)
#define member_can_set_role(member, role)			is_member_of_role(member, role)
#define build_attrmap_by_name(in, out, missing_ok)	build_attrmap_by_name(in, out)
#define stringToQualifiedNameList(text, errors)		stringToQualifiedNameList(text)
#define parseTypeString(text, type, typmod, errors) parseTypeString(text, type, typmod, false)

static inline AclResult
object_aclcheck(Oid classid, Oid oid, Oid role, AclMode mode)
{
	Assert(classid == TypeRelationId || classid == ProcedureRelationId);
	return (classid == TypeRelationId ? pg_type_aclcheck : pg_proc_aclcheck)(oid, role, mode);
}

static inline TM_Result
update_heap_tuple(Relation rel, ItemPointer tid, HeapTuple tuple, CommandId command)
{
	TM_FailureData failure;
	LockTupleMode  mode;

	return heap_update(rel, tid, tuple, command, InvalidSnapshot, true, &failure, &mode);
}

#else

static inline TM_Result
update_heap_tuple(Relation rel, ItemPointer tid, HeapTuple tuple, CommandId command)
{
	TM_FailureData	 failure;
	LockTupleMode	 mode;
	TU_UpdateIndexes indexes;

	return heap_update(rel, tid, tuple, command, InvalidSnapshot, true, &failure, &mode, &indexes);
}

#endif

/*
 * Does the planner turn "x <@ constant" into false for an empty range, and into true for an
 * unbounded one?  A WHEN clause then says so even of a null x, and we must agree with it.
 */
#define TRIVIAL_RANGES_IGNORE_NULL (PG_VERSION_NUM >= 170000)

#if PG_VERSION_NUM < 160000
#define check_plan_permissions(plan) ExecCheckRTPerms((plan)->rtable, true)
#else
#define check_plan_permissions(plan) ExecCheckPermissions((plan)->rtable, (plan)->permInfos, true)
#endif

static inline void
init_range_table(EState *estate, const PlannedStmt *plan)
{
#if PG_VERSION_NUM < 160000
	ExecInitRangeTable(estate, plan->rtable);
#elif PG_VERSION_NUM < 180000
	ExecInitRangeTable(estate, plan->rtable, plan->permInfos);
#else
	ExecInitRangeTable(estate, plan->rtable, plan->permInfos, plan->unprunableRelids);
#endif
}

#if PG_VERSION_NUM < 170000
#define AT_SetExpression					 ((AlterTableType) -1)
#define LockHeldByMe(tag, mode, or_stronger) LockHeldByMe(tag, mode)
#define my_local_transaction()				 (MyProc->lxid)
#else
#define my_local_transaction() (MyProc->vxid.lxid)
#endif

#if PG_VERSION_NUM < 180000
#define ExecutorRun(query, direction, count)			 ExecutorRun(query, direction, count, false)
#define pg_noreturn										 pg_attribute_noreturn()
#define collation_is_c(collation)						 lc_collate_is_c(collation)
#define expand_generated_columns_in_expr(node, rel, rti) (node)
#define has_virtual_columns(constraints)				 false
#define index_beginscan(table, index, snapshot, instrument, nkeys, norderbys)                      \
	index_beginscan(table, index, snapshot, nkeys, norderbys)
#define F_REVERSE_TEXT				F_REVERSE
#define ATTRIBUTE_GENERATED_VIRTUAL 'v'
#else
#define collation_is_c(collation)		 (pg_newlocale_from_collation(collation)->collate_is_c)
#define has_virtual_columns(constraints) ((constraints)->has_generated_virtual)
#endif

/* Is it JSON_VALUE or the like, before analysis?  Its path is printed without a type. */
#if PG_VERSION_NUM >= 170000
#define is_json_path_call(node) IsA(node, JsonFuncExpr)
#else
#define is_json_path_call(node) false
#endif

#endif /* ISLIST_COMPAT_H */
