/* Shortest paths with all their equal-cost first hops (ISO 10589 annex C). */
#pragma once

#include "isisd-lite/graph.h"

/* From us. Touches the destinations of each vertex whose distance or first hops have changed. */
void isis_spf_run(struct isis *isis, struct level *level);
/* From any router, into the labels of the vertices alone. */
void isis_spf_search(struct isis *isis, struct graph *graph, struct vertex *root);
