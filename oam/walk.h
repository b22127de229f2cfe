/* Following a packet's destination from SID to SID, as the endpoints change it (RFC 9800). */
#pragma once

#include "lib/addr.h"
#include "lib/behavior.h"
#include "lib/cursor.h"

struct segment_walk {
	struct in6_addr destination;
	struct cursor list; /* as in the SRH; empty when there is none */
	unsigned int segments_left;
};

/*
 * Does what the SID of `length` bits at the destination would. False, with no change, when the
 * path ends there.
 */
bool segment_walk_step(struct segment_walk *walk, unsigned int flavors, unsigned int block,
		       unsigned int length);
