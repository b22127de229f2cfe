/* Room in the areas: how large they are, when they grow, and when records are used again. */
#include <unistd.h>

#include "lib/log.h"
#include "maps/state.h"

enum {
	SMALL_AREA_BYTES = 256 << 10,
	LARGE_AREA_BYTES = 16 << 20,
	FIRST_CELL = (ROOT_COUNT + 7) / 8 * 8,
};

#define SPEC(name, type, initial, limit, reserved, largest)                         \
	{                                                                           \
		name, #type, sizeof(struct type), initial, limit, reserved, largest \
	}
#define RECORDS(name, type, initial, limit) SPEC(name, type, initial, limit, 1, 1)

/* Limits are twice what is promised, as a change takes new records before it frees the old. */
static const struct area_spec specs[ALL_AREAS] = {
	[AREA_FIB] = SPEC("fib", fib_cell, 1 << 16, 1 << 25, FIRST_CELL, TRIE_LARGEST_BLOCK),
	[AREA_HANDLES] = RECORDS("handles", handle_record, 1 << 12, 1 << 21),
	[AREA_NEXTHOPS] = RECORDS("nexthops", nexthop_record, 1 << 10, 1 << 20),
	[AREA_GROUPS] = RECORDS("groups", group_record, 1 << 7, 1 << 16),
	[AREA_SIDS] = RECORDS("sids", sid_record, 1 << 9, 2 * DP_MAX_SIDS),
	[AREA_PATHS] = RECORDS("paths", path_record, 1 << 8, 2 * DP_MAX_PATHS),
	[AREA_PORTS] = RECORDS("ports", port_record, 1 << 8, 2 * DP_MAX_PORTS),
	[AREA_TABLES] = RECORDS("tables", table_record, DP_MAX_TABLES, DP_MAX_TABLES),
	[AREA_COPIES] = RECORDS("copies", copy_record, 1 << 9, 1 << 20),
	[AREA_MROUTES] = RECORDS("mroutes", mroute_record, 1 << 7, 2 * DP_MAX_MROUTES),
	[AREA_SOURCES] = RECORDS("sources", source_record, 1 << 9, 2 * DP_MAX_SIDS),
	[AREA_SETTINGS] = RECORDS("settings", settings, 1, 1),
	[AREA_NAMES] = RECORDS("names", counter_name, 1 << 10, 1 << 20),
};

int space_open(struct dp *dp)
{
	int status = grace_open(&dp->grace);

	for (int id = 0; id < ALL_AREAS && !status; id++)
		status = area_open(&dp->areas[id], &specs[id]);
	return status;
}

void space_close(struct dp *dp)
{
	grace_close(&dp->grace);
	for (int id = 0; id < ALL_AREAS; id++)
		area_close(&dp->areas[id]);
}

static void reclaim_all(struct dp *dp)
{
	if (dp->rebind)
		grace_wait(&dp->grace);
	for (int id = 0; id < ALL_AREAS; id++)
		area_reclaim(&dp->areas[id], dp->areas[id].retired.count);
}

void space_maintain(struct dp *dp)
{
	bool ended = grace_ended(&dp->grace);
	bool any = false;

	for (struct area *area = dp->areas; area < dp->areas + ALL_AREAS; area++) {
		if (ended)
			area_reclaim(area, area->cooling);
		any |= area->retired.count > 0;
	}
	if (!any || dp->grace.running || !grace_start(&dp->grace))
		return;
	for (struct area *area = dp->areas; area < dp->areas + ALL_AREAS; area++)
		area->cooling = area->retired.count;
}

static void swap_maps(struct dp *dp, struct area *area, struct area_memory *memory,
		      int *counters_fd)
{
	struct area_memory old = area->memory;
	int old_fd = dp->counters_fd;

	area->memory = *memory;
	*memory = old;
	if (*counters_fd >= 0) {
		dp->counters_fd = *counters_fd;
		*counters_fd = old_fd;
	}
}

/* Leaves in its arguments the maps that are no longer wanted: the old ones, or else the new. */
static int switch_to(struct dp *dp, struct area *area, struct area_memory *memory, int *counters_fd)
{
	int status;

	swap_maps(dp, area, memory, counters_fd);
	status = dp->rebind ? dp->rebind(dp->rebind_context, &dp->error) : 0;
	if (status) {
		swap_maps(dp, area, memory, counters_fd);
		error_prefix(&dp->error, "cannot enlarge the %s table: ", area->spec->name);
		return status;
	}
	/* The old programs must not meet an index that is beyond their maps. */
	reclaim_all(dp);
	area_extend(area, memory->capacity);
	if (*counters_fd >= 0 && dp->rebind)
		counters_absorb(dp, *counters_fd, memory->capacity);
	log_debug("the %s table now has room for %u", area->spec->name, area->memory.capacity);
	return 0;
}

/* Growing stalls the daemon while the programs are verified again, so do it seldom. */
static uint32_t growth_factor(const struct area *area)
{
	if (area_bytes(area) < SMALL_AREA_BYTES)
		return 16;
	return area_bytes(area) < LARGE_AREA_BYTES ? 4 : 2;
}

static int grow(struct dp *dp, struct area *area)
{
	uint32_t capacity = MIN(area->memory.capacity * growth_factor(area), area->spec->limit);
	struct area_memory memory = { 0 };
	int counters_fd = -1;
	int status = area_map(area, capacity, &memory);

	if (!status && area == &dp->areas[AREA_NAMES]) {
		counters_fd = counters_create_map(capacity);
		status = MIN(counters_fd, 0);
	}
	if (status)
		dp_fail(dp, -status, "cannot enlarge the %s table: %s", area->spec->name,
			strerror(-status));
	else
		status = switch_to(dp, area, &memory, &counters_fd);
	area_unmap(area, &memory);
	if (counters_fd >= 0)
		close(counters_fd);
	return status;
}

static int make_room(struct dp *dp, struct area *area, uint32_t blocks)
{
	bool at_limit = area->memory.capacity == area->spec->limit;

	if (area->retired_size > area->memory.capacity / 2 || (at_limit && area->retired_size))
		reclaim_all(dp);
	while (area_room(area) < blocks) {
		int status;

		if (area->memory.capacity == area->spec->limit)
			return dp_fail(dp, ENOSPC, "the %s table is full", area->spec->name);
		status = grow(dp, area);
		if (status)
			return status;
	}
	return 0;
}

int dp_reserve_all(struct dp *dp, const uint32_t needs[ALL_AREAS])
{
	for (int id = 0; id < ALL_AREAS; id++) {
		struct area *area = &dp->areas[id];
		uint32_t blocks = needs[id] * (id == AREA_FIB ? TRIE_CHANGE_BLOCKS : 1);
		int status;

		if (!blocks)
			continue;
		if (!dp->rebind)
			area_reclaim(area, area->retired.count);
		status = area_room(area) < blocks ? make_room(dp, area, blocks) : 0;
		if (status)
			return status;
	}
	return 0;
}

bool dp_usage(const struct dp *dp, unsigned int index, struct dp_usage *usage)
{
	const struct area *area;

	if (index >= AREA_SETTINGS)
		index++;
	if (index >= ALL_AREAS)
		return false;
	area = &dp->areas[index];
	*usage = (struct dp_usage){ .name = area->spec->name,
				    .used = area->used,
				    .capacity = area->memory.capacity,
				    .limit = area->spec->limit,
				    .bytes = area_bytes(area) };
	if (index == AREA_NAMES) {
		usage->name = "counters";
		usage->bytes +=
			usage->capacity * (sizeof(void *) + dp->cpus * sizeof(struct counter));
	}
	return true;
}

void dp_area_masks(const struct dp *dp, uint32_t *masks)
{
	for (int id = 0; id < AREA_COUNT; id++)
		masks[id] = (dp->areas[id].memory.capacity - 1) * MASK_UNIT(specs[id].record_size);
}

void dp_on_growth(struct dp *dp, int (*rebind)(void *context, struct error *error), void *context)
{
	dp->rebind = rebind;
	dp->rebind_context = context;
}
