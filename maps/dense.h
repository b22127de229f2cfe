/*
 * A dense table of layout.h. It only saves packets a walk in a trie, so nothing here can fail:
 * a /16 for which there is no room is left out.
 */
#pragma once

#include "maps/trie.h"

/* A zeroed one is empty. */
struct dense {
	uint32_t top;	/* an offset in the FIB area, while there are leaves */
	uint32_t count; /* of the routes in them */
};

/* Call after `changed` came, went or changed in this IPv4 trie. */
void dense_follow(struct area *fib, struct dense *dense, const struct trie *trie,
		  const struct prefix *changed);
