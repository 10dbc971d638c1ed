/*-------------------------------------------------------------------------
 *
 * paper.cpp
 *	  The measurements of section 6 of Hanson and Johnson's 1994 paper.
 *
 *     paper insert | search | crossover
 *
 * It prints the table of that name; see the script "run".  As in the paper, lists grow by
 * insertion, lower bounds and values are uniform from 1 to 10,000, a fraction "a" of the
 * intervals are points, and the rest have widths from 1 to 1,000.
 *
 *-------------------------------------------------------------------------
 */
#include <malloc.h>
#include <map>
#include <string>

#include "islist.hpp"
#include "scan.hpp"

constexpr uint64_t MAX_VALUE = 10000;
constexpr uint64_t MAX_WIDTH = 1000;

/* Each figure is a median over this many random lists. */
constexpr int LISTS = 15;

/* Too many for the processor to learn the branches that they take. */
constexpr size_t SEARCHES = 20000;

/* An insertion time comes from building lists with this many intervals in all. */
constexpr size_t INSERTIONS = 3000;

static Random generator;

static std::vector<Span>
paper_spans(double a, size_t count)
{
	Shape shape = [a](Random &random, uint64_t)
	{
		uint64_t low = 1 + random() % MAX_VALUE;
		bool	 is_point = std::bernoulli_distribution(a)(random);

		return Span{low, is_point ? low : low + 1 + random() % MAX_WIDTH};
	};

	return make_spans(shape, generator, count);
}

template <class Contestant>
static void
insert_all(Contestant &contestant, const std::vector<Span> &spans)
{
	for (uint32_t id = 0; id < spans.size(); id++)
		contestant.insert(id, spans[id]);
}

static double
time_insertion(double a, size_t count)
{
	std::vector<std::vector<Span>> sets;

	while (sets.size() * count < INSERTIONS)
		sets.push_back(paper_spans(a, count));

	auto build_all = [&]
	{
		for (const std::vector<Span> &spans : sets)
		{
			IsList list(count);

			insert_all(list, spans);
		}
	};

	return cpu_time(build_all) / (sets.size() * count);
}

/* Adds the mean number of matches to "matches". */
template <class Contestant>
static double
time_search(const std::vector<Span> &spans, double &matches)
{
	std::vector<uint64_t> values = make_values(generator, SEARCHES, MAX_VALUE);
	std::vector<uint32_t> handles(spans.size() + HANDLE_SLACK);
	Contestant			  contestant(spans.size());
	size_t				  found = 0;
	auto				  search_all = [&]
	{
		for (uint64_t value : values)
			keep(found += contestant.stab(value, handles.data()));
	};

	insert_all(contestant, spans);
	check_answers(contestant, spans, make_values(generator, 100, MAX_VALUE));

	double time = cpu_time(search_all);

	matches += double(found) / SEARCHES;
	return time / SEARCHES;
}

/* The median time for each size.  Sizes take turns, so that a slow spell bends no curve. */
template <class Measure>
static std::vector<double>
curve(size_t step, size_t points, Measure measure)
{
	std::vector<std::vector<double>> samples(points);
	std::vector<double>				 medians;

	for (int list = 0; list < LISTS; list++)
	{
		for (size_t point = 0; point < points; point++)
			samples[point].push_back(measure(step * (point + 1)));
	}
	for (const std::vector<double> &times : samples)
		medians.push_back(median(times));
	return medians;
}

static void
print_insert()
{
	puts("a\tintervals\tinsert_ns");
	for (double a : {0.0, 0.5, 1.0})
	{
		size_t count = 0;

		for (double time : curve(50, 20, [a](size_t size) { return time_insertion(a, size); }))
			printf("%g\t%zu\t%.0f\n", a, count += 50, time);
	}
}

static void
print_search()
{
	puts("a\tintervals\tsearch_ns\tmatches");
	for (double a : {0.0, 0.5, 1.0})
	{
		std::map<size_t, double> matches;
		size_t					 count = 0;
		auto					 measure = [&](size_t size)
		{ return time_search<IsList>(paper_spans(a, size), matches[size]); };

		for (double time : curve(50, 20, measure))
		{
			count += 50;
			printf("%g\t%zu\t%.1f\t%.2f\n", a, count, time, matches[count] / LISTS);
		}
	}
}

template <class Contestant>
static std::vector<double>
small_curve()
{
	double matches = 0;

	/* Both contestants get the same intervals and values. */
	generator.seed();
	return curve(2, 80,
				 [&](size_t size)
				 { return time_search<Contestant>(paper_spans(0.5, size), matches); });
}

static void
print_crossover()
{
	std::vector<double> list = small_curve<IsList>();
	std::vector<double> scan = small_curve<Scan>();

	puts("intervals\tislist_ns\tscan_ns");
	for (size_t i = 0; i < list.size(); i++)
		printf("%zu\t%.1f\t%.1f\n", 2 * (i + 1), list[i], scan[i]);
}

int
main(int argc, char **argv)
{
	const std::string table = argc == 2 ? argv[1] : "";

	/* Keep freed memory, or the insertion times would be those of page faults. */
	mallopt(M_TRIM_THRESHOLD, 1 << 30);
	mallopt(M_MMAP_THRESHOLD, 1 << 24);

	if (table == "insert")
		print_insert();
	else if (table == "search")
		print_search();
	else if (table == "crossover")
		print_crossover();
	else
		die("usage: paper insert | search | crossover");
}
