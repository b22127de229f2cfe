/*
 * An exact table of layout.h. It only saves packets a walk in a trie, so nothing here can fail:
 * a key for which there is no room is left out.
 */
#pragma once

#include "maps/area.h"

/* A zeroed one is empty. */
struct exact {
	uint32_t directory; /* an offset in the FIB area, while there are keys */
	uint32_t count;
};

/* A target that an entry cannot hold, such as 0, removes the key. */
void exact_set(struct area *fib, struct exact *exact, uint64_t key, uint32_t target);
