/* Shortest paths with all their equal-cost first hops (ISO 10589 annex C). */
#pragma once

#include "isisd-lite/graph.h"

/*
 * Called before the edges or the standing of a vertex change. Forgets the paths that lead to it or
 * through it, which are then the only ones that the next run has to find again.
 */
void isis_spf_forget(const struct isis *isis, struct graph *graph, struct vertex *vertex);

/* Touches the destinations of each vertex whose distance or first hops have changed. */
void isis_spf_run(struct isis *isis, struct level *level);
