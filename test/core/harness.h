/*-------------------------------------------------------------------------
 *
 * harness.h
 *	  What every test uses: assertions, random numbers and the lists of tests.
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_TEST_HARNESS_H
#define ISLIST_TEST_HARNESS_H

#include <stddef.h>
#include <stdint.h>

#define lengthof(array) ((int) (sizeof(array) / sizeof((array)[0])))

/* Each test runs in a process of its own, which ends at the first failure. */
#define EXPECT(condition) ((condition) ? (void) 0 : fail(__FILE__, __LINE__, #condition))

typedef struct Test
{
	const char *name; /* NULL ends a list */
	void (*run)(void);
} Test;

extern const Test arena_tests[];
extern const Test box_tests[];
extern const Test box_check_tests[];
extern const Test box_cost_tests[];
extern const Test box_failure_tests[];
extern const Test check_tests[];
extern const Test cost_tests[];
extern const Test cursor_tests[];
extern const Test failure_tests[];
extern const Test list_tests[];
extern const Test plain_tests[];
extern const Test scale_tests[];
extern const Test sieve_tests[];

extern _Noreturn void fail(const char *file, int line, const char *message);

/* A number from zero to limit - 1.  Each test starts from the seed. */
extern int random_below(int limit);

/* Zeroed memory from the C library; never NULL. */
extern void *allocate_array(size_t count, size_t size);

#endif /* ISLIST_TEST_HARNESS_H */
