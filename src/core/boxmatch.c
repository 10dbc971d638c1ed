/*-------------------------------------------------------------------------
 *
 * boxmatch.c
 *	  Comparing all the entries of a box tree node with limits.
 *
 *-------------------------------------------------------------------------
 */
#include "core/boxmatch.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define USE_AVX2
#include <immintrin.h>
#endif

uint32_t
isl_box_match_portable(const IslBoxNode *node, const int64_t *columns, const int64_t *limits)
{
	const size_t stride = node->capacity;
	uint32_t	 matches = 0;

	/* The outcomes are as good as random, so do not branch on them. */
	for (int i = 0; i < node->count; i++)
	{
		const int64_t *value = &columns[i];
		uint32_t	   within = 1;

		for (int coord = 0; coord < 2 * node->ndims; coord += 2, value += 2 * stride)
			within &= (value[0] <= limits[coord]) & (value[stride] <= limits[coord + 1]);
		matches |= within << i;
	}
	return matches;
}

#ifdef USE_AVX2

/* Reads a column up to its capacity, and then drops the bits of what is not in use. */
__attribute__((target("avx2"))) static uint32_t
match_avx2(const IslBoxNode *node, const int64_t *columns, const int64_t *limits)
{
	const int nvectors = node->capacity / 4;
	__m256i	  beyond[ISL_BOX_FANOUT / 4] = {0};
	uint32_t  misses = 0;

	if (nvectors == 0)
		return isl_box_match_portable(node, columns, limits);
	for (int coord = 0; coord < 2 * node->ndims; coord++, columns += node->capacity)
	{
		__m256i limit = _mm256_set1_epi64x(limits[coord]);

#pragma GCC unroll 4
		for (int i = 0; i < ISL_BOX_FANOUT / 4; i++)
		{
			if (i < nvectors)
				beyond[i] |= _mm256_cmpgt_epi64(
					_mm256_loadu_si256((const __m256i *) &columns[4 * i]), limit);
		}
	}
#pragma GCC unroll 4
	for (int i = 0; i < ISL_BOX_FANOUT / 4; i++)
		misses |= (uint32_t) _mm256_movemask_pd(_mm256_castsi256_pd(beyond[i])) << (4 * i);
	return ~misses & (((uint32_t) 1 << node->count) - 1);
}

static uint32_t
choose_matcher(const IslBoxNode *node, const int64_t *columns, const int64_t *limits)
{
	isl_box_match = __builtin_cpu_supports("avx2") ? match_avx2 : isl_box_match_portable;
	return isl_box_match(node, columns, limits);
}

IslBoxMatcher isl_box_match = choose_matcher;

#else

IslBoxMatcher isl_box_match = isl_box_match_portable;

#endif
