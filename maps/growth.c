#include "maps/growth.h"

#include <unistd.h>

#include "lib/log.h"
#include "maps/state.h"

enum {
	SMALL_AREA_BYTES = 256 << 10,
	LARGE_AREA_BYTES = 8 << 20,
	RETRY_MS = 60000,
};

#define growing_foreach(area, dp)                                                     \
	for (struct area *area = (dp)->areas; area < (dp)->areas + ALL_AREAS; area++) \
		if ((dp)->growth.areas & 1U << (area - (dp)->areas))

/* Each growth costs a run of the verifier, so the steps are large while memory is no concern. */
static uint32_t next_capacity(const struct area *area)
{
	uint64_t bytes = area_bytes(area);
	uint32_t factor = bytes < SMALL_AREA_BYTES ? 16 : bytes < LARGE_AREA_BYTES ? 4 : 2;

	return MIN(area->memory.capacity * factor, area->spec->limit);
}

static int make_maps(struct dp *dp)
{
	const struct area *names = &dp->areas[AREA_NAMES];

	growing_foreach(area, dp)
	{
		int status = area_map(area, next_capacity(area), &area->larger);

		if (status)
			return status;
	}
	if (!names->larger.base)
		return 0;
	dp->growth.counters_fd = counters_create_map(names->larger.capacity);
	return MIN(dp->growth.counters_fd, 0);
}

static void build(struct dp *dp)
{
	struct growth *growth = &dp->growth;

	growth->status = make_maps(dp);
	if (growth->status)
		error_set(&growth->error, -growth->status, "%s", strerror(-growth->status));
	else if (dp->rebind)
		growth->status = dp->rebind->load(dp->rebind_context, &growth->error);
}

static void *build_in_thread(void *dp)
{
	build(dp);
	return NULL;
}

/* Frees the maps that are no longer wanted: the old ones, or else the new. */
static void clean_up(struct dp *dp)
{
	struct growth *growth = &dp->growth;

	growing_foreach(area, dp) area_unmap(area, &area->larger);
	if (growth->counters_fd >= 0)
		close(growth->counters_fd);
	growth->counters_fd = -1;
	growth->areas = 0;
	growth->under_way = false;
}

static void adopt_maps(struct dp *dp)
{
	int old_fd = dp->counters_fd;

	/* The old programs must not meet a record that only the new maps have. */
	space_reclaim(dp);
	growing_foreach(area, dp)
	{
		area_adopt_larger(area);
		log_debug("the %s table now has room for %u", area->spec->name,
			  area->memory.capacity);
	}
	if (dp->growth.counters_fd < 0)
		return;
	dp->counters_fd = dp->growth.counters_fd;
	dp->growth.counters_fd = old_fd;
	if (dp->rebind)
		counters_absorb(dp, old_fd, dp->areas[AREA_NAMES].larger.capacity);
}

static int swap(struct dp *dp)
{
	struct growth *growth = &dp->growth;
	int status = growth->status;

	if (!status) {
		growing_foreach(area, dp) area_fill_larger(area);
		status = dp->rebind ? dp->rebind->swap(dp->rebind_context, &growth->error) : 0;
	}
	if (status)
		dp_fail(dp, -status, "cannot enlarge the %s table: %s",
			dp->areas[__builtin_ctz(growth->areas)].spec->name, growth->error.text);
	else
		adopt_maps(dp);
	clean_up(dp);
	return status;
}

int growth_at_once(struct dp *dp, uint32_t areas)
{
	dp->growth.areas = areas;
	build(dp);
	return swap(dp);
}

void growth_begin(struct dp *dp, uint32_t areas)
{
	struct growth *growth = &dp->growth;

	if (growth->under_way || monotonic_ms() < growth->resume_ms)
		return;
	growth->areas = areas;
	growth->under_way = !pthread_create(&growth->thread, NULL, build_in_thread, dp);
}

static void complete(struct dp *dp)
{
	if (!swap(dp))
		return;
	log_warn("%s; trying again when it is full, or in a minute", dp_error(dp));
	dp->growth.resume_ms = monotonic_ms() + RETRY_MS;
}

void growth_maintain(struct dp *dp)
{
	if (dp->growth.under_way && !pthread_tryjoin_np(dp->growth.thread, NULL))
		complete(dp);
}

void growth_finish(struct dp *dp)
{
	if (dp->growth.under_way && !pthread_join(dp->growth.thread, NULL))
		complete(dp);
}

void growth_cancel(struct dp *dp)
{
	if (dp->growth.under_way && !pthread_join(dp->growth.thread, NULL))
		clean_up(dp);
}
