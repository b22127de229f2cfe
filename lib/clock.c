#include "lib/clock.h"

#include <time.h>

#include "lib/util.h"

enum {
	STEP_NS = 100000,
};

uint64_t realtime_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

/*
 * The two clocks differ by a constant until the wall clock is set. Keeping that constant, rather
 * than each noisy reading of it, keeps the order and the distances of the times exact.
 */
uint64_t realtime_of(uint64_t monotonic)
{
	static uint64_t offset;
	uint64_t before, wall, after;

	do {
		before = monotonic_ns();
		wall = realtime_ns();
		after = monotonic_ns();
		if (before + offset <= wall + STEP_NS && wall <= after + offset + STEP_NS)
			return monotonic + offset;
	} while (after - before > STEP_NS);
	offset = wall - (before + (after - before) / 2);
	return monotonic + offset;
}
