/*-------------------------------------------------------------------------
 *
 * privileges.c
 *	  Who may do what with rules, and on which tables.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/relation.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/objects.h"
#include "catalog/privileges.h"
#include "common/identity.h"
#include "compat.h"

bool
may_read_rules(Oid table)
{
	bool missing = false;

	return pg_class_aclcheck_ext(table, GetUserId(), ACL_SELECT | ACL_TRIGGER, &missing) ==
		   ACLCHECK_OK;
}

bool
table_exists(Oid table)
{
	return get_rel_relkind(table) != '\0';
}

bool
may_change_rule(Oid table, Oid owner)
{
	return superuser() || (role_exists(owner) && has_privs_of_role(GetUserId(), owner)) ||
		   (table_exists(table) && object_ownercheck(RelationRelationId, table, GetUserId()));
}

/* Its activity, its state and its on_error.  Those of a set are as private as the source. */
bool
may_manage_rule(const Rule *rule)
{
	return rule_is_definition(rule) ? has_privs_of_role(GetUserId(), rule->owner.role)
									: may_change_rule(rule->table, rule->owner.role);
}

/* A rule whose table is missing shows to those who may drop it. */
bool
may_read_rule(Oid table, Oid owner)
{
	return table_exists(table) ? may_read_rules(table) : may_change_rule(table, owner);
}

/* Its definition, that is.  Its rows are as private as the source. */
bool
may_read_set(Oid table, Oid owner)
{
	return may_read_rules(table) || may_change_rule(table, owner);
}

static void
refuse(AclResult result, Oid table)
{
	aclcheck_error(result, get_relkind_objtype(get_rel_relkind(table)), get_rel_name(table));
}

void
require_table_access(Oid table, TableAccess access)
{
	if (access == TO_READ_RULES && !may_read_rules(table))
		refuse(ACLCHECK_NO_PRIV, table);
	if (access == TO_CREATE_RULES &&
		pg_class_aclcheck(table, GetUserId(), ACL_TRIGGER) != ACLCHECK_OK)
		refuse(ACLCHECK_NO_PRIV, table);
	if (access == TO_MANAGE_RULES && !object_ownercheck(RelationRelationId, table, GetUserId()))
		refuse(ACLCHECK_NOT_OWNER, table);
}

/* A set runs as the owner of its source, whoever makes it. */
void
require_set_owner_access(Oid table, Oid owner, const char *name)
{
	if (pg_class_aclcheck(table, owner, ACL_TRIGGER) != ACLCHECK_OK)
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("permission denied for table %s", get_rel_name(table)),
			errdetail("Rule set \"%s\" belongs to the owner of its source, \"%s\", who needs the "
					  "TRIGGER privilege on the table.",
					  name, GetUserNameFromId(owner, false)));
}

static void
require_suitable(Relation table)
{
	const char *name = RelationGetRelationName(table);
	char		kind = table->rd_rel->relkind;

	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("relation \"%s\" cannot have rules", name),
				errdetail_relkind_not_supported(kind));
	if (table->rd_rel->relpersistence == RELPERSISTENCE_TEMP)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("temporary table \"%s\" cannot have rules", name));
	if (RelationGetRelid(table) < FirstNormalObjectId ||
		RelationGetRelid(table) == catalog_get().rules ||
		RelationGetRelid(table) == catalog_get().log ||
		RelationGetRelid(table) == catalog_get().states)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("catalog \"%s\" cannot have rules", name));
}

/* Where every SQL function that is given a table begins.  The lock is to be kept. */
Relation
open_rule_table(Oid relid, TableAccess access)
{
	Relation table;

	catalog_check_version();
	if ((table = try_relation_open(relid, AccessShareLock)) == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE), errmsg("the table does not exist"));
	require_suitable(table);
	require_table_access(relid, access);
	return table;
}

PG_FUNCTION_INFO_V1(islist_may_read);

Datum
islist_may_read(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(may_read_rule(PG_GETARG_OID(0), PG_GETARG_OID(1)));
}
