/*-------------------------------------------------------------------------
 *
 * kindlist.h
 *	  The kinds of clause that can be indexed.
 *
 * To add one, write a file in this folder that defines a ClauseKind named NAME_clause, and add a
 * line here.  Each is asked in turn about every leaf of a condition, and the earlier have the
 * better claim.  There is no include guard, because the list is read with several meanings of
 * CLAUSE_KIND.
 *
 *-------------------------------------------------------------------------
 */

CLAUSE_KIND(pattern)   /* s LIKE 'ab%', s ILIKE '%ab', s ~ '^ab' */
CLAUSE_KIND(substring) /* s LIKE '%ab%', strpos(s, 'ab') > 0 */
CLAUSE_KIND(within)	   /* x <@ int4range(1, 5), ip << '10.0.0.0/8' */
CLAUSE_KIND(range)	   /* span && int4range(1, 5) */
CLAUSE_KIND(geometry)  /* p <@ circle '<(0,0),5>' */
CLAUSE_KIND(postgis)   /* ST_DWithin(geom, 'POINT(0 0)', 5) */
CLAUSE_KIND(compare)   /* x < 5, x IN (1, 5) */
CLAUSE_KIND(gin)	   /* tags @> '{a}', body ? 'k', doc @@ 'a & b' */
CLAUSE_KIND(boolean)   /* flag, x IS NULL, OLD.x IS DISTINCT FROM NEW.x */
