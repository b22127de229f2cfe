#include "oam/probe/routing.h"

#define UNREACHED UINT64_MAX

struct routing_entry {
	uint64_t distance;
	bool origin;
	bool queued;
};

static void begin(struct routing *routing, const struct network *network)
{
	routing->network = network;
	for (size_t level = 0; level < ARRAY_SIZE(routing->levels); level++) {
		routing->levels[level] =
			xcalloc(network->node_count + 1, sizeof(struct routing_entry));
		for (size_t i = 0; i < network->node_count; i++)
			routing->levels[level][i].distance = UNREACHED;
	}
}

static bool carries(const struct routing_entry *entries, const struct network_node *node)
{
	const struct routing_entry *entry = &entries[node->index];

	return entry->distance != UNREACHED && (entry->origin || !node->overload);
}

/* Bellman-Ford with a queue, backwards from the origins. */
static void spread(const struct network *network, struct routing_entry *entries, unsigned int level)
{
	network_nodes queue = { 0 };

	for (size_t i = 0; i < network->node_count; i++)
		if (entries[i].origin)
			vec_push(&queue, &network->nodes[i]);
	for (size_t head = 0; head < queue.count; head++) {
		const struct network_node *node = queue.items[head];

		entries[node->index].queued = false;
		if (!carries(entries, node))
			continue;
		vec_foreach(link, &node->links_in) {
			uint64_t distance = entries[node->index].distance + link->metric;
			struct routing_entry *peer = &entries[link->peer->index];

			if (link->level != level || peer->origin || distance >= peer->distance)
				continue;
			peer->distance = distance;
			if (!peer->queued)
				vec_push(&queue, link->peer);
			peer->queued = true;
		}
	}
	vec_free(&queue);
}

static void finish(struct routing *routing)
{
	for (unsigned int level = 1; level <= ARRAY_SIZE(routing->levels); level++)
		spread(routing->network, routing->levels[level - 1], level);
}

void routing_to_address(struct routing *routing, const struct network *network,
			const struct in6_addr *address)
{
	unsigned int longest = 0;

	begin(routing, network);
	vec_foreach(entry, &network->prefixes)
		if (entry->level && prefix_contains_in6(&entry->prefix, address))
			longest = MAX(longest, entry->prefix.length);
	vec_foreach(entry, &network->prefixes) {
		struct routing_entry *origin;

		if ((entry->level != 1 && entry->level != 2) || entry->prefix.length != longest ||
		    !prefix_contains_in6(&entry->prefix, address))
			continue;
		origin = &routing->levels[entry->level - 1][entry->node->index];
		origin->origin = true;
		origin->distance = MIN(origin->distance, entry->metric);
	}
	finish(routing);
}

void routing_to_node(struct routing *routing, const struct network *network,
		     const struct network_node *node)
{
	begin(routing, network);
	for (size_t level = 0; level < ARRAY_SIZE(routing->levels); level++)
		routing->levels[level][node->index] = (struct routing_entry){ .origin = true };
	finish(routing);
}

void routing_free(struct routing *routing)
{
	free(routing->levels[0]);
	free(routing->levels[1]);
}

/* Level 1 is preferred whatever its metric (RFC 1195 section 3.10). */
static unsigned int level_at(const struct routing *routing, const struct network_node *node)
{
	return routing->levels[0][node->index].distance != UNREACHED ? 1 : 2;
}

bool routing_ends_at(const struct routing *routing, const struct network_node *node)
{
	return routing->levels[level_at(routing, node) - 1][node->index].origin;
}

static bool is_shortest(const struct routing *routing, const struct network_node *node,
			const struct network_link *link, unsigned int level)
{
	const struct routing_entry *entries = routing->levels[level - 1];

	return link->level == level && carries(entries, link->peer) &&
	       entries[link->peer->index].distance + link->metric == entries[node->index].distance;
}

void routing_next(const struct routing *routing, const struct network_node *node,
		  network_nodes *next)
{
	unsigned int level = level_at(routing, node);

	if (routing_ends_at(routing, node))
		return;
	vec_foreach(link, &node->links_out) {
		if (!is_shortest(routing, node, link, level))
			continue;
		if (!link->peer->pseudonode) {
			network_nodes_add(next, link->peer);
			continue;
		}
		vec_foreach(onward, &link->peer->links_out)
			if (is_shortest(routing, link->peer, onward, level))
				network_nodes_add(next, onward->peer);
	}
}

void network_nodes_add(network_nodes *nodes, const struct network_node *node)
{
	vec_foreach(member, nodes)
		if (*member == node)
			return;
	vec_push(nodes, node);
}
