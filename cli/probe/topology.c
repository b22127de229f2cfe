#include "cli/probe/topology.h"

#include "cli/isis.h"

struct topology *topology_new(const struct cli *cli)
{
	struct topology *topology = xcalloc(1, sizeof(*topology));

	topology->cli = cli;
	topology->asked = json_object();
	topology->fetched = json_pack("{s:[], s:[]}", "nodes", "links");
	return topology;
}

void topology_free(struct topology *topology)
{
	if (!topology)
		return;
	network_free(&topology->network);
	json_decref(topology->asked);
	json_decref(topology->fetched);
	free(topology);
}

static void rebuild(struct topology *topology, const json_t *from)
{
	network_free(&topology->network);
	network_load(&topology->network, from);
}

const struct network *topology_whole(struct topology *topology)
{
	json_t *whole;

	if (topology->cli &&
	    !isis_fetch_topology(topology->cli, NULL, &whole, &(struct error){ 0 })) {
		rebuild(topology, whole);
		json_decref(whole);
	}
	topology->cli = NULL;
	return &topology->network;
}

/* Adds the routers that have this name or may have this address. False if that brings no news. */
static bool fetch(struct topology *topology, const char *about)
{
	const char *key;
	json_t *part, *list;

	/* A key must be UTF-8, as every router's name is. */
	if (!topology->cli || json_object_get(topology->asked, about) ||
	    json_object_set_new(topology->asked, about, json_true()))
		return false;
	if (isis_fetch_topology(topology->cli, about, &part, &(struct error){ 0 })) {
		topology->cli = NULL;
		return false;
	}
	json_object_foreach(part, key, list)
		json_array_extend(json_object_get(topology->fetched, key), list);
	json_decref(part);
	rebuild(topology, topology->fetched);
	return true;
}

void topology_fetch_address(void *topology, const struct in6_addr *address)
{
	fetch(topology, IN6_TEXT(address));
}

const struct network_node *topology_owner(struct topology *topology, const struct in6_addr *address)
{
	topology_fetch_address(topology, address);
	return network_owner(&topology->network, address);
}

int topology_resolve(struct topology *topology, const char *name, struct in6_addr *sid,
		     struct error *error)
{
	char *names = xstrdup(name), *rest = names;
	int result;

	while (rest)
		fetch(topology, strsep(&rest, ">"));
	free(names);
	/* A SID may turn out to be another router's too. */
	do
		result = network_resolve(&topology->network, name, sid, error);
	while (!result && fetch(topology, IN6_TEXT(sid)));
	return result;
}
