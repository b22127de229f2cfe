/*
 * What the daemon's IS-IS knows, fetched as far as a command needs it: the whole of a large network
 * takes seconds.
 */
#pragma once

#include "cli/cli.h"
#include "oam/probe/network.h"

/* Every function here may rebuild `network`, until the whole has been fetched. */
struct topology {
	struct network network;
	const struct cli *cli; /* NULL when there is nothing more to ask for */
	json_t *asked;	       /* its keys are the names and addresses */
	json_t *fetched;
};

/* `cli` is NULL if no daemon runs. */
struct topology *topology_new(const struct cli *cli);
void topology_free(struct topology *topology);

const struct network *topology_whole(struct topology *topology);
/* For struct sid_knowledge. */
void topology_fetch_address(void *topology, const struct in6_addr *address);

/* As network_owner() and network_resolve() on the whole. */
const struct network_node *topology_owner(struct topology *topology,
					  const struct in6_addr *address);
int topology_resolve(struct topology *topology, const char *name, struct in6_addr *sid,
		     struct error *error);
