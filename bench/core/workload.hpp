/*-------------------------------------------------------------------------
 *
 * workload.hpp
 *	  The intervals that are measured, and what a contestant must do with them.
 *
 * A contestant is a class that is made with the number of intervals, and has:
 *
 *     load(spans)              take the intervals; an interval's id is its position
 *     insert(id, span)
 *     remove(id, span)
 *     stab(value, handles)     write a handle for each match, and return how many
 *     id(handle)               read the id from the interval's own record
 *     first(value)             the least id among the matches, or NO_ID
 *
 *-------------------------------------------------------------------------
 */
#ifndef ISLIST_BENCH_WORKLOAD_HPP
#define ISLIST_BENCH_WORKLOAD_HPP

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <functional>
#include <random>
#include <vector>

constexpr uint32_t NO_ID = UINT32_MAX;
constexpr uint64_t UNBOUNDED = UINT64_MAX;

/* A contestant may write this many handles beyond the last match. */
constexpr size_t HANDLE_SLACK = 1;

/* A closed interval. */
struct Span
{
	uint64_t low;
	uint64_t high;

	bool
	contains(uint64_t value) const
	{
		return (low <= value) & (value <= high);
	}
};

using Random = std::mt19937_64;

/* Makes the interval with a given serial number.  Those after the load replace others. */
using Shape = std::function<Span(Random &, uint64_t serial)>;

inline std::vector<Span>
make_spans(const Shape &shape, Random &random, size_t count, uint64_t first_serial = 0)
{
	std::vector<Span> spans(count);

	for (size_t i = 0; i < count; i++)
		spans[i] = shape(random, first_serial + i);
	return spans;
}

/* Values from 1 to "domain". */
inline std::vector<uint64_t>
make_values(Random &random, size_t count, uint64_t domain)
{
	std::vector<uint64_t> values(count);

	for (uint64_t &value : values)
		value = 1 + random() % domain;
	return values;
}

[[noreturn]] inline void
die(const char *message)
{
	fprintf(stderr, "%s\n", message);
	exit(1);
}

/* The CPU time that some work takes, in nanoseconds. */
template <class Work>
double
cpu_time(Work work)
{
	timespec start;
	timespec end;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &start);
	work();
	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
	return (end.tv_sec - start.tv_sec) * 1e9 + (end.tv_nsec - start.tv_nsec);
}

inline double
median(std::vector<double> samples)
{
	std::sort(samples.begin(), samples.end());
	return samples[samples.size() / 2];
}

/* Make the compiler produce a result, and all that has been written to memory. */
inline void
keep(uint64_t result)
{
	asm volatile("" : : "r"(result) : "memory");
}

/* Stop unless a contestant finds exactly the intervals that contain each value. */
template <class Contestant>
void
check_answers(Contestant &contestant, const std::vector<Span> &spans,
			  const std::vector<uint64_t> &values)
{
	std::vector<uint32_t> handles(spans.size() + HANDLE_SLACK);

	for (uint64_t value : values)
	{
		std::vector<bool> found(spans.size());
		size_t			  count = contestant.stab(value, handles.data());
		uint32_t		  first = NO_ID;

		for (size_t i = 0; i < count; i++)
		{
			uint32_t id = contestant.id(handles[i]);

			if (found.at(id) || !spans[id].contains(value))
				die("a contestant found an interval that it should not have");
			found[id] = true;
			first = std::min(first, id);
		}
		for (const Span &span : spans)
			count -= span.contains(value);
		if (count != 0 || contestant.first(value) != first)
			die("a contestant missed an interval");
	}
}

#endif /* ISLIST_BENCH_WORKLOAD_HPP */
