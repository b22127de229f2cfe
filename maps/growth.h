/*
 * Replaces areas by larger ones. Making the maps and verifying programs over them takes long and
 * needs nothing that is in the areas, so a thread can do it. Then one step copies and swaps.
 */
#pragma once

#include <pthread.h>

#include "maps/binding.h"

struct growth {
	pthread_t thread;
	bool under_way;
	uint64_t resume_ms; /* after a failure, nothing grows ahead of need until then */

	/* The thread's while it runs, as is `larger` of those areas. */
	uint32_t areas;	 /* a bit for each */
	int counters_fd; /* of the larger counters, or -1 */
	int status;
	struct error error;
};

/* Completes a growth whose thread has ended. */
void growth_maintain(struct dp *dp);
/* Begins in the background, unless one is under way. */
void growth_begin(struct dp *dp, uint32_t areas);
/* These wait for the one that is under way, if any. */
void growth_finish(struct dp *dp);
void growth_cancel(struct dp *dp);
/* A whole one, which blocks. None may be under way. */
int growth_at_once(struct dp *dp, uint32_t areas);
