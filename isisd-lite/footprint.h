/* What an LSP will cost in memory, known before it is taken into the database. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* An upper bound on the heap for a valid LSP, its part of a node, and the routes that it gives. */
size_t isis_lsp_footprint(const uint8_t *data, size_t size);
