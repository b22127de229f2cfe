#include "isisd-lite/diagnose.h"
#include "isisd-lite/view_parts.h"

static const char *const state_names[] = {
	[ADJACENCY_UP] = "up",
	[ADJACENCY_INITIALIZING] = "initializing",
	[ADJACENCY_DOWN] = "down",
};

static json_t *neighbor_json(const struct isis *isis, const struct circuit *circuit,
			     const struct adjacency *adjacency, const struct diagnosis *diagnosis)
{
	const struct offer *offer = &adjacency->offer;
	bool up = adjacency->state == ADJACENCY_UP;
	bool lan = circuit_is_lan(circuit);
	json_t *object = json_object();

	json_put_text(object, "interface", circuit->config.name);
	json_put_text(object, "system_id", ISIS_SYSTEM_TEXT(offer->system_id));
	json_put_text(object, "hostname", isis_hostname_of(isis, offer->system_id));
	json_put_text(object, "level", isis_levels_name(adjacency->levels));
	json_put_text(object, "type", lan ? "lan" : "point-to-point");
	json_put_text(object, "state", state_names[adjacency->state]);
	json_put(object, "usable",
		 json_boolean(isis_adjacency_usable(isis, adjacency, ISIS_LEVEL_1_2)));
	json_put_text(object, "mac", MAC_TEXT(adjacency->mac));
	json_put_text(object, "address",
		      IN6_IS_ADDR_UNSPECIFIED(&offer->address) ? NULL : IN6_TEXT(&offer->address));
	json_put(object, "areas", isis_areas_json(offer->areas, offer->area_count));
	json_put(object, "multi_topology", json_boolean(offer->ipv6_topology));
	json_put(object, "priority", lan ? json_integer(offer->priority) : json_null());
	json_put(object, "dis",
		 json_boolean(lan && up &&
			      circuit->levels[adjacency->levels >> 1].lan_id >> 8 ==
				      offer->system_id));
	json_put_number(object, "hold_time", offer->hold_time);
	json_put_number(object, "expires_in",
			(adjacency->expires - MIN(adjacency->expires, isis->now)) / MS_PER_SECOND);
	json_put(object, "uptime",
		 up ? json_integer((json_int_t)((isis->now - adjacency->up_since) / MS_PER_SECOND))
		    : json_null());
	json_put_text(object, "problem", diagnosis->problem);
	json_put_text(object, "reason", diagnosis->reason);
	return object;
}

static bool has_adjacency_with(const struct circuit *circuit, const uint8_t mac[MAC_SIZE])
{
	vec_foreach(adjacency, &circuit->adjacencies)
		if (memcmp(adjacency->mac, mac, MAC_SIZE) == 0)
			return true;
	return false;
}

json_t *isis_neighbors_json(const struct isis *isis)
{
	json_t *list = json_array();

	circuit_foreach(circuit, isis) {
		vec_foreach(adjacency, &circuit->adjacencies) {
			struct diagnosis diagnosis =
				isis_diagnose_adjacency(isis, circuit, adjacency);

			json_array_append_new(list,
					      neighbor_json(isis, circuit, adjacency, &diagnosis));
		}
		vec_foreach(refusal, &circuit->refusals) {
			struct diagnosis diagnosis = isis_diagnose_refusal(isis, circuit, refusal);
			struct adjacency stand_in = { .offer = refusal->offer,
						      .levels = refusal->offer.levels,
						      .state = ADJACENCY_DOWN,
						      .expires = refusal->expires };

			memcpy(stand_in.mac, refusal->mac, MAC_SIZE);
			if (!has_adjacency_with(circuit, refusal->mac))
				json_array_append_new(
					list, neighbor_json(isis, circuit, &stand_in, &diagnosis));
		}
	}
	return list;
}
