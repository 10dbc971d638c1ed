/*-------------------------------------------------------------------------
 *
 * islist_ext.c
 *	  The library's entry point.
 *
 * Loading only defines a setting.  Everything else, shared memory included, is set up
 * on first use, so that loading cannot fail.  Preloading only reserves the little fixed memory
 * that leads to the rest.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "compat.h"
#include "store/area.h"

PG_MODULE_MAGIC;

void
_PG_init(void)
{
	DefineCustomIntVariable("islist.max_memory",
							"Sets the maximum shared memory for the rule indexes of all databases.",
							NULL, &max_memory_kb, DEFAULT_MAX_MEMORY_KB, 64, MAX_KILOBYTES,
							PGC_SIGHUP, GUC_UNIT_KB, NULL, NULL, NULL);
	MarkGUCPrefixReserved("islist");
	if (process_shared_preload_libraries_in_progress)
		area_reserve();
}
