#include "oam/probe/predict.h"

static void add_place(struct prediction *prediction, struct prediction_place place)
{
	vec_foreach(other, &prediction->places) {
		if (other->node == place.node && other->segment == place.segment) {
			other->repeated &= place.repeated;
			return;
		}
	}
	vec_push(&prediction->places, place);
}

void prediction_start(struct prediction *prediction, const struct network *network,
		      const struct probe_path *path)
{
	*prediction = (struct prediction){ .network = network, .path = path };
	for (size_t i = 0; i < path->visits.hop_count; i++)
		routing_to_address(&prediction->routings[i], network, &path->visits.hops[i].sid);
	add_place(prediction, (struct prediction_place){ .node = network->own });
}

/* Adds the places one hop after `from`. False if IS-IS cannot tell where the packet goes. */
static bool advance(struct prediction *prediction, struct prediction_place from)
{
	const struct probe_path *path = prediction->path;
	network_nodes next = { 0 };
	size_t segment = from.segment;
	bool known;

	for (; routing_ends_at(&prediction->routings[segment], from.node); segment++) {
		const struct network_sid *sid =
			network_find_sid(prediction->network, &path->visits.hops[segment].sid);

		if (segment + 1 == path->visits.hop_count || !sid || sid->leaked)
			return false;
		/* Each SID lowers the hop limit, so a router with two of them shows twice. */
		if (segment > from.segment || from.node == prediction->network->own)
			add_place(prediction,
				  (struct prediction_place){ from.node, segment, true });
		if (sid->neighbor) {
			add_place(prediction,
				  (struct prediction_place){ sid->neighbor, segment + 1, false });
			return true;
		}
	}
	routing_next(&prediction->routings[segment], from.node, &next);
	vec_foreach(node, &next)
		add_place(prediction, (struct prediction_place){ *node, segment, false });
	known = next.count > 0;
	vec_free(&next);
	return known;
}

static bool advance_all(struct prediction *prediction)
{
	__typeof__(prediction->places) before = prediction->places;
	bool known = before.count > 0;

	memset(&prediction->places, 0, sizeof(prediction->places));
	vec_foreach(place, &before)
		known &= advance(prediction, *place);
	vec_free(&before);
	return known;
}

enum prediction_result prediction_step(struct prediction *prediction,
				       const struct in6_addr *address, network_nodes *routers)
{
	bool known = advance_all(prediction);
	size_t kept = 0;

	routers->count = 0;
	if (!address || !network_find_prefix(prediction->network, address)) {
		if (!known)
			prediction->places.count = 0;
		return PREDICTION_UNKNOWN;
	}
	vec_foreach(place, &prediction->places) {
		if (network_may_own(prediction->network, place->node, address)) {
			network_nodes_add(routers, place->node);
			prediction->places.items[kept++] = *place;
		}
	}
	vec_foreach(place, &prediction->places)
		if (!kept && known && !place->repeated)
			network_nodes_add(routers, place->node);
	prediction->places.count = kept;
	if (kept)
		return PREDICTION_MATCHES;
	return known ? PREDICTION_DIFFERS : PREDICTION_UNKNOWN;
}

void prediction_free(struct prediction *prediction)
{
	for (size_t i = 0; i < prediction->path->visits.hop_count; i++)
		routing_free(&prediction->routings[i]);
	vec_free(&prediction->places);
}
