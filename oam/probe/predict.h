/* Comparing the hops of a traceroute, one at a time, with the paths that IS-IS allows. */
#pragma once

#include "oam/probe/path.h"
#include "oam/probe/routing.h"

struct prediction_place {
	const struct network_node *node;
	size_t segment; /* the one that the packet is heading for */
	bool repeated;	/* the router of the previous hop, at its next SID */
};

struct prediction {
	const struct network *network;
	const struct probe_path *path;
	struct routing routings[EXPAND_MAX_HOPS];
	VEC(struct prediction_place) places; /* where the packet can be after the hops so far */
};

enum prediction_result {
	PREDICTION_MATCHES,
	PREDICTION_UNKNOWN, /* a silent hop, or one that IS-IS says nothing about */
	PREDICTION_DIFFERS, /* after this, every hop is unknown */
};

/* The network must know which router we are. */
void prediction_start(struct prediction *prediction, const struct network *network,
		      const struct probe_path *path);
/* `address` is NULL for a silent hop. Fills `routers` with those that match, or else would. */
enum prediction_result prediction_step(struct prediction *prediction,
				       const struct in6_addr *address, network_nodes *routers);
void prediction_free(struct prediction *prediction);
