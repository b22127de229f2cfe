/* The paths that IS-IS predicts between any two routers. */
#include "isisd-lite/agent.h"
#include "isisd-lite/query.h"
#include "isisd-lite/spf.h"

enum {
	HOST_LENGTH = 128,
	MAX_ROUTERS = 256, /* no packet crosses more */
	/* Links of metric 0 can make any number of dead ends. */
	MAX_STEPS = 1000000,
};

/* Goes back from the end of the paths, over the edges that shortest paths use. */
struct walk {
	const struct vertex *root;
	const struct isis_node *routers[MAX_ROUTERS]; /* filled from the end */
	size_t found;
	size_t limit;
	size_t steps;
	void (*visit)(void *context, const struct isis_node *const *routers, size_t count);
	void *context;
};

static bool precedes(const struct walk *walk, const struct vertex *before,
		     const struct vertex *vertex, size_t start)
{
	for (size_t i = start; i < MAX_ROUTERS; i++)
		if (walk->routers[i] == &before->node)
			return false;
	return (before->transit || before == walk->root) &&
	       !(isis_is_pseudonode(before->node.id) && isis_is_pseudonode(vertex->node.id)) &&
	       (uint64_t)before->label.distance + isis_edge(before, vertex->node.id)->metric ==
		       vertex->label.distance;
}

static void walk_back(struct walk *walk, const struct vertex *vertex, size_t start)
{
	if (!start || walk->found == walk->limit || ++walk->steps > MAX_STEPS)
		return;
	if (!isis_is_pseudonode(vertex->node.id))
		walk->routers[--start] = &vertex->node;
	if (vertex == walk->root) {
		walk->found++;
		walk->visit(walk->context, walk->routers + start, MAX_ROUTERS - start);
		return;
	}
	for (size_t i = 0; i < vertex->edge_count; i++)
		if (vertex->edges[i].usable && precedes(walk, vertex->edges[i].to, vertex, start))
			walk_back(walk, vertex->edges[i].to, start);
}

static uint64_t rank_from_root(const struct advert *advert)
{
	uint32_t distance = advert->vertex->label.distance;

	return distance == UNREACHED ? ADVERT_UNUSABLE : isis_advert_rank(advert, distance);
}

static bool has_address(const struct vertex *vertex, const struct in6_addr *address)
{
	vec_foreach(own, &vertex->node.addresses)
		if (in6_equal(own, address))
			return true;
	return false;
}

/* On a subnet the path goes on to the router that has the address, if it is not the last already.
 */
static const struct isis_node *owner_beyond(const struct destination *destination,
					    const struct vertex *last, const struct in6_addr *to)
{
	vec_foreach(advert, &destination->adverts)
		if (!has_address(last, to) && has_address(advert->vertex, to))
			return &advert->vertex->node;
	return NULL;
}

static bool walk_to(struct isis *isis, struct walk *walk, uint64_t from,
		    const struct destination *destination, const struct in6_addr *to)
{
	uint64_t best = ADVERT_UNUSABLE;

	vec_foreach(advert, &destination->adverts)
		best = MIN(best, rank_from_root(advert));
	vec_foreach(advert, &destination->adverts) {
		const struct isis_node *owner;

		if (best == ADVERT_UNUSABLE || rank_from_root(advert) != best)
			continue;
		owner = owner_beyond(destination, advert->vertex, to);
		walk->root =
			isis_vertex(&level_of(isis, advert->vertex->node.level)->graph, from << 8);
		walk->routers[MAX_ROUTERS - 1] = owner;
		walk_back(walk, advert->vertex, MAX_ROUTERS - !!owner);
	}
	return best != ADVERT_UNUSABLE;
}

size_t isis_each_path(struct isis *isis, uint64_t from, const struct in6_addr *to, size_t limit,
		      void (*visit)(void *context, const struct isis_node *const *routers,
				    size_t count),
		      void *context)
{
	struct walk walk = { .limit = limit, .visit = visit, .context = context };
	const struct destination *destination;
	unsigned int length = HOST_LENGTH + 1;

	level_foreach(level, isis)
		isis_spf_search(isis, &level->graph, isis_vertex(&level->graph, from << 8));
	while ((destination = isis_destination_next(&isis->routes, to, &length)) &&
	       !walk_to(isis, &walk, from, destination, to))
		continue;
	return walk.found;
}
