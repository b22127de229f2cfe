/* The values that several views share. Each is a new reference. */
#pragma once

#include "isisd-lite/agent.h"
#include "isisd-lite/view.h"
#include "lib/json.h"

enum {
	ANY_FRAGMENT = -1,
};

/* NULL if it is unknown. */
const char *isis_hostname_of(const struct isis *isis, uint64_t system_id);
/* "r1", or "r1.02" for a pseudonode. */
json_t *isis_node_name_json(const struct isis *isis, uint64_t node_id);
json_t *isis_areas_json(const struct isis_area *areas, size_t count);
json_t *isis_addresses_json(const struct isis_node *node);
json_t *isis_capability_json(const struct isis_node *node);

/* Those of one fragment, or of ANY_FRAGMENT. */
json_t *isis_prefixes_json(const struct isis_node *node, int fragment);
json_t *isis_locators_json(const struct isis *isis, const struct isis_node *node, int fragment);
/* Adds "msd" and "sids" to the object of a link. */
void isis_put_link_details(json_t *object, const struct isis *isis, const struct isis_node *node,
			   const struct isis_link *link);
