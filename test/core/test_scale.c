/*-------------------------------------------------------------------------
 *
 * test_scale.c
 *	  A scale never goes back on how it has rounded a key.
 *
 *-------------------------------------------------------------------------
 */
#include "core/scale.h"
#include "boxmodel.h"

#define NUM_KEYS 600

static bool
note(BoxModel *model, IslRef *scale, int value, uint32_t spacing, IslReading *reading)
{
	KeyData	 data;
	IslBound bound = make_bound(model->keys[0], model->domain, BEFORE(value), &data);

	return isl_scale_note(model->space.arena, &model->space.orders[0], scale, &bound.key, spacing,
						  reading);
}

static IslReading
read_value(const BoxModel *model, IslRef scale, int value)
{
	KeyData	 data;
	IslBound bound = make_bound(model->keys[0], model->domain, BEFORE(value), &data);

	return isl_scale_read(model->space.arena, &model->space.orders[0], scale, &bound.key);
}

static void
finish(BoxModel *model, IslRef scale)
{
	EXPECT(isl_scale_check(model->space.arena, &model->space.orders[0], scale) == NULL);
	isl_scale_free(model->space.arena, scale);
	boxes_finish(model);
}

/* A query at a bound must still meet it; or just inside, if the bound was taken as open. */
static void
verify_reading(const BoxModel *model, IslRef scale, int value, IslReading then)
{
	IslReading now = read_value(model, scale, value);

	EXPECT(now.down >= then.down && now.up <= then.up);
	EXPECT(read_value(model, scale, value + 1).down >= then.down + then.on_tick);
	EXPECT(read_value(model, scale, value - 1).up <= then.up - then.on_tick);
}

/* Runs up and down that stumble, repeat themselves and jump, with memory that sometimes fails. */
static void
readings_stay_true(void)
{
	for (int round = 0; round < 40; round++)
	{
		BoxModel  *model = boxes_create(round % 2 == 0 ? "a" : "s", 100000, 1);
		IslRef	   scale = 0;
		int		   values[NUM_KEYS];
		IslReading readings[NUM_KEYS];
		int		   value = 50000;
		int		   direction = round % 4 < 2 ? 1 : -1;

		for (int i = 0; i < NUM_KEYS; i++)
		{
			if (random_below(80) == 0)
			{
				value = 49000 + random_below(2000);
				direction = -direction;
			}
			values[i] = value += direction * (random_below(8) - 2);
			model->pool.allocations = light_fuse(random_below(8), true);
			if (!note(model, &scale, value, round % 5, &readings[i]))
			{
				model->pool.allocations = (Fuse){0};
				EXPECT(note(model, &scale, value, round % 5, &readings[i]));
			}
		}
		for (int i = 0; i < NUM_KEYS; i++)
			verify_reading(model, scale, values[i], readings[i]);
		finish(model, scale);
	}
}

/* Between two keys that came first, so that the run is not at an end of the scale. */
static void
sorted_runs_are_rounded_closely(void)
{
	for (int direction = -1; direction <= 1; direction += 2)
	{
		BoxModel  *model = boxes_create("a", 100000, 1);
		IslRef	   scale = 0;
		IslReading readings[5000];
		int		   nloose = 0;

		EXPECT(note(model, &scale, 1, 0, readings) && note(model, &scale, 99999, 0, readings));
		for (int i = 0; i < lengthof(readings); i++)
			EXPECT(note(model, &scale, 50000 + direction * i, 10, &readings[i]));
		for (int i = 0; i < lengthof(readings); i++)
			nloose += read_value(model, scale, 50000 + direction * i + 25).up <= readings[i].up ||
					  read_value(model, scale, 50000 + direction * i - 25).down >= readings[i].down;
		EXPECT(nloose <= 100);
		finish(model, scale);
	}
}

static void
scale_fills_up(void)
{
	BoxModel *model = boxes_create("a", 2 * ISL_MAX_TICKS, 1);
	IslRef	  scale = 0;
	uint64_t  previous = 0;

	for (int value = 0; value < ISL_MAX_TICKS + 100; value++)
	{
		IslReading reading;

		EXPECT(note(model, &scale, value, 0, &reading));
		EXPECT(reading.on_tick == (value < ISL_MAX_TICKS) && reading.down > previous);
		EXPECT(reading.up == (reading.on_tick ? reading.down : UINT64_MAX));
		previous = reading.on_tick ? reading.down : previous;
	}
	finish(model, scale);
}

const Test scale_tests[] = {
	{"scale: readings stay true as ticks come and drift", readings_stay_true},
	{"scale: sorted runs are rounded closely", sorted_runs_are_rounded_closely},
	{"scale: it fills up", scale_fills_up},
	{NULL, NULL},
};
