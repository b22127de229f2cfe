/* A FIB area in plain memory, so that a test needs no privileges. Its first cells are for roots. */
#pragma once

#include "maps/trie.h"

enum {
	ROOT_CELLS = 64
};

static inline struct area plain_fib_open(uint32_t cells)
{
	static const struct area_spec spec = { .record_size = sizeof(struct fib_cell),
					       .largest = TRIE_LARGEST_BLOCK };

	return (struct area){ .spec = &spec,
			      .memory = { -1, xcalloc(cells, sizeof(struct fib_cell)), cells },
			      .fresh = { ROOT_CELLS, cells - ROOT_CELLS } };
}

static inline void plain_fib_close(struct area *fib)
{
	free(fib->memory.base);
	fib->memory.base = NULL;
	area_close(fib);
}
