/*-------------------------------------------------------------------------
 *
 * harness.c
 *	  Runs the tests, or those whose names contain the argument, and prints TAP.
 *
 *-------------------------------------------------------------------------
 */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "harness.h"

#define DEFAULT_SEED 1994

static uint64_t random_state;

void
fail(const char *file, int line, const char *message)
{
	printf("# %s:%d: %s\n", file, line, message);
	fflush(stdout);
	_exit(1);
}

int
random_below(int limit)
{
	random_state = random_state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
	return (int) ((random_state >> 32) * (uint64_t) limit >> 32);
}

void *
allocate_array(size_t count, size_t size)
{
	void *memory = calloc(count + 1, size);

	EXPECT(memory != NULL);
	return memory;
}

static bool
passes(const Test *test)
{
	pid_t child;
	int	  status;

	fflush(stdout);
	child = fork();
	if (child == 0)
	{
		test->run();
		exit(0);
	}
	return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

int
main(int argc, char **argv)
{
	const Test *const suites[] = {arena_tests,	 list_tests, cursor_tests,		failure_tests,
								  check_tests,	 cost_tests, plain_tests,		scale_tests,
								  sieve_tests,	 box_tests,	 box_failure_tests, box_check_tests,
								  box_cost_tests};
	const char		 *seed = getenv("ISLIST_SEED");
	int				  count = 0;
	int				  failed = 0;

	random_state = seed != NULL && *seed != '\0' ? strtoull(seed, NULL, 10) : DEFAULT_SEED;
	printf("# ISLIST_SEED=%" PRIu64 "\n", random_state);
	for (int i = 0; i < lengthof(suites); i++)
	{
		for (const Test *test = suites[i]; test->name != NULL; test++)
		{
			bool ok;

			if (argc > 1 && strstr(test->name, argv[1]) == NULL)
				continue;
			ok = passes(test);
			failed += !ok;
			printf("%s %d - %s\n", ok ? "ok" : "not ok", ++count, test->name);
		}
	}
	printf("1..%d\n", count);
	return failed > 0 || count == 0;
}
