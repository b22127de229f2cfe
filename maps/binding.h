/* What loading programs over a data plane's maps takes. */
#pragma once

#include "maps/dataplane.h"

/* By the name after "srv6_"; -ENOENT for one that the library does not keep. */
int dp_map_fd(const struct dp *dp, const char *name);
/* One mask for each area of layout.h. */
void dp_area_masks(const struct dp *dp, uint32_t *masks);
/* Ties the maps that only the next daemon reads to a program. */
int dp_bind_records(const struct dp *dp, int program_fd);

/*
 * From this call on, packets may be reading the maps. `rebind` is called when one was replaced by
 * a larger one: it must swap in programs that use the new map, or fail with the old ones in place.
 */
void dp_on_growth(struct dp *dp, int (*rebind)(void *context, struct error *error), void *context);

/* The maps of an earlier daemon that hold its counts. */
struct dp_heritage {
	int version_fd;
	int names_fd;
	int counters_fd;
};

/* Adds them to ours, once no packet is left in its programs. -EPROTO for an unknown format. */
int dp_inherit(struct dp *dp, const struct dp_heritage *heritage);
