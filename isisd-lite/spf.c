#include "isisd-lite/spf.h"

#include "isisd-lite/agent.h"

struct candidate {
	uint32_t distance;
	struct vertex *vertex;
};

struct search {
	struct hop_pool *pool;
	const struct vertex *root;
	VEC(struct candidate) heap; /* a vertex may be in it more than once */
};

static void push(struct search *search, struct candidate candidate)
{
	size_t at = search->heap.count;
	struct candidate *heap;

	if (at == search->heap.capacity)
		vec_add(&search->heap);
	search->heap.count = at + 1;
	for (heap = search->heap.items; at && heap[(at - 1) / 2].distance > candidate.distance;
	     at = (at - 1) / 2)
		heap[at] = heap[(at - 1) / 2];
	heap[at] = candidate;
}

static struct vertex *pop(struct search *search)
{
	struct candidate *heap = search->heap.items;
	struct vertex *nearest = heap[0].vertex;
	size_t count = --search->heap.count;
	struct candidate last = heap[count];
	size_t at = 0;

	for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
		child += child + 1 < count && heap[child + 1].distance < heap[child].distance;
		if (last.distance <= heap[child].distance)
			break;
		heap[at] = heap[child];
	}
	heap[at] = last;
	return nearest;
}

static void reach(struct search *search, struct vertex *vertex, uint64_t distance,
		  const struct hop_set *hops)
{
	struct label *label = &vertex->label;

	if (distance > label->distance || distance > MAX_PATH_METRIC || !vertex->routes ||
	    vertex == search->root)
		return;
	if (distance == label->distance) {
		hops = isis_hops_join(search->pool, label->hops, hops);
		if (hops == label->hops)
			return;
		label->hops = hops;
		/* Over an edge of metric 0 a vertex gains hops late, and must hand them on. */
		if (!label->settled)
			return;
	}
	*label = (struct label){ hops, (uint32_t)distance, false };
	push(search, (struct candidate){ label->distance, vertex });
}

static struct search begin(struct isis *isis, const struct graph *graph, struct vertex *root)
{
	vec_foreach(vertex, &graph->list)
		(*vertex)->label = (struct label){ .distance = UNREACHED };
	if (root)
		root->label.distance = 0;
	return (struct search){ .pool = &isis->routes.hops, .root = root };
}

static void finish(struct search *search)
{
	while (search->heap.count) {
		struct vertex *vertex = pop(search);
		struct label label = vertex->label;

		if (label.settled || !vertex->transit)
			continue;
		vertex->label.settled = true;
		for (size_t i = 0; i < vertex->edge_count; i++) {
			const struct edge *edge = &vertex->edges[i];

			if (edge->usable)
				reach(search, edge->to, (uint64_t)label.distance + edge->metric,
				      label.hops);
		}
	}
	vec_free(&search->heap);
}

static void reach_as_first_hop(struct search *search, struct vertex *vertex, uint32_t distance)
{
	const struct isis_nexthop hop = { .system_id = isis_node_system_id(&vertex->node) };

	reach(search, vertex, distance, isis_hops_of(search->pool, &hop));
}

void isis_spf_search(struct isis *isis, struct graph *graph, struct vertex *root)
{
	struct search search = begin(isis, graph, root);

	for (size_t i = 0; root && i < root->edge_count; i++) {
		const struct edge *edge = &root->edges[i];
		struct vertex *next = edge->to;

		if (!edge->usable)
			continue;
		if (!isis_is_pseudonode(edge->neighbor)) {
			reach_as_first_hop(&search, next, edge->metric);
			continue;
		}
		next->label.distance = edge->metric;
		next->label.settled = true;
		for (size_t j = 0; j < next->edge_count; j++)
			if (next->edges[j].usable)
				reach_as_first_hop(&search, next->edges[j].to,
						   edge->metric + next->edges[j].metric);
	}
	finish(&search);
}

/*
 * First hops come from the adjacencies and not from our LSP, so a link that fails is out at once.
 * On a LAN the adjacency is proof enough, which keeps routes while the DIS changes.
 */
static void start_from_circuit(struct isis *isis, struct search *search, const struct level *level,
			       const struct circuit *circuit)
{
	if (circuit->config.metric >= ISIS_MAX_LINK_METRIC)
		return;
	vec_foreach(adjacency, &circuit->adjacencies) {
		struct vertex *neighbor =
			isis_vertex(&level->graph, adjacency->offer.system_id << 8);
		struct isis_nexthop hop = isis_adjacency_nexthop(circuit, adjacency);
		const struct edge *back;

		if (!neighbor || !isis_adjacency_usable(isis, adjacency, level->number))
			continue;
		back = isis_edge(neighbor, circuit_is_lan(circuit)
						   ? circuit->levels[level->number - 1].lan_id
						   : our_node_id(isis));
		if (back ? back->metric < ISIS_MAX_LINK_METRIC : circuit_is_lan(circuit))
			reach(search, neighbor, circuit->config.metric,
			      isis_hops_of(search->pool, &hop));
	}
}

void isis_spf_run(struct isis *isis, struct level *level)
{
	struct graph *graph = &level->graph;
	struct vertex *root = isis->config.system_id ? isis_vertex(graph, our_node_id(isis)) : NULL;

	graph->paths_stale = false;
	isis->report.events[EVENT_SPF_RUNS] += graph->list.count > 0;
	if (isis->capture) {
		isis_spf_search(isis, graph, root);
	} else {
		struct search search = begin(isis, graph, root);

		circuit_foreach(circuit, isis)
			start_from_circuit(isis, &search, level, circuit);
		finish(&search);
	}
	vec_foreach(each, &graph->list) {
		struct vertex *vertex = *each;
		bool reachable = vertex->label.distance != UNREACHED;
		uint32_t distance = reachable ? vertex->label.distance : 0;

		if (vertex->hops == vertex->label.hops && vertex->node.reachable == reachable &&
		    vertex->node.distance == distance)
			continue;
		vertex->hops = vertex->label.hops;
		vertex->node.reachable = reachable;
		vertex->node.distance = distance;
		isis_routes_touch_vertex(&isis->routes, vertex);
	}
}
