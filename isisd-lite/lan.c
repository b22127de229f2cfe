/* The election of a LAN's designated router, the DIS (ISO 10589 section 8.4.5). */
#include "isisd-lite/agent.h"

/* 0 when all 255 are taken; we then stand with the lowest priority, and make no pseudonode. */
static uint8_t free_pseudonode(const struct isis *isis)
{
	bool taken[UINT8_MAX + 1] = { 0 };

	circuit_foreach(circuit, isis)
		taken[circuit->pseudonode] = true;
	for (unsigned int number = 1; number <= UINT8_MAX; number++)
		if (!taken[number])
			return (uint8_t)number;
	return 0;
}

static uint64_t standing(uint8_t priority, const uint8_t mac[MAC_SIZE])
{
	struct cursor octets = cursor_of(mac, MAC_SIZE);

	return (uint64_t)priority << 48 | cursor_number(&octets, MAC_SIZE);
}

/* The LAN ID that the winner gives. There is none while we are alone, or the winner is silent. */
static uint64_t elect(const struct isis *isis, const struct circuit *circuit, uint8_t level)
{
	uint64_t best = standing(circuit->pseudonode ? circuit->config.priority : 0, circuit->mac);
	uint64_t lan_id = our_node_id(isis) | circuit->pseudonode;

	vec_foreach(adjacency, &circuit->adjacencies) {
		const struct offer *offer = &adjacency->offer;

		if (!adjacency_is_up(adjacency, level) ||
		    standing(offer->priority, adjacency->mac) < best)
			continue;
		best = standing(offer->priority, adjacency->mac);
		lan_id = offer->lan_id >> 8 == offer->system_id ? offer->lan_id : 0;
	}
	return isis_count_up(circuit, level) && isis_is_pseudonode(lan_id) ? lan_id : 0;
}

void isis_lan_elect(struct isis *isis, struct circuit *circuit)
{
	if (!circuit->election_due || !circuit_is_lan(circuit) || !circuit_speaks(circuit))
		return;
	circuit->election_due = false;
	if (!circuit->pseudonode)
		circuit->pseudonode = free_pseudonode(isis);
	for (unsigned int level = 1; level <= LEVEL_COUNT; level++) {
		struct circuit_level *state = &circuit->levels[level - 1];
		uint64_t lan_id = elect(isis, circuit, level);

		if (lan_id == state->lan_id)
			continue;
		state->lan_id = lan_id;
		state->is_dis = lan_id >> 8 == isis->config.system_id;
		state->flooding.next_csnp = 0;
		circuit->hello_wanted = true;
		isis_adjacencies_changed(isis);
		if (lan_id)
			isis_event(isis, EVENT_DIS_CHANGES, LOG_INFO, "%s: the level %u DIS is %s",
				   circuit->config.name, level,
				   state->is_dis ? "this router" : ISIS_SYSTEM_TEXT(lan_id >> 8));
	}
}
