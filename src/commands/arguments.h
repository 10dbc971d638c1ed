/*-------------------------------------------------------------------------
 *
 * arguments.h
 *	  The arguments of the SQL functions that change rules.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_COMMANDS_ARGUMENTS_H
#define ISLIST_COMMANDS_ARGUMENTS_H

#include "fmgr.h"

#include "catalog/rule.h"

#define MAX_TEXT_BYTES (1024 * 1024)

extern Oid	 begin_command(FunctionCallInfo fcinfo, const char *function);
extern void	 check_argument_size(Datum value, const char *what, Size limit);
extern void	 check_rule_name(const char *name);
extern char *get_text_argument(FunctionCallInfo fcinfo, int number, const char *what);
extern char *get_name_argument(FunctionCallInfo fcinfo, int number);
extern Rule *find_managed_rule(Oid table, const char *name);
extern bool	 get_flag_argument(FunctionCallInfo fcinfo, int number);
extern bool	 get_on_error_argument(FunctionCallInfo fcinfo, int number);

#endif /* ISLIST_COMMANDS_ARGUMENTS_H */
