/* The way that a probe takes: its segment list, and the SIDs that the list's containers hold. */
#pragma once

#include "oam/expand.h"
#include "oam/probe/network.h"

/* What is known of the SIDs' structure. */
struct sid_knowledge {
	const struct network *network;
	/* Unless NULL, has the network take in the routers that may own an address. */
	void (*fetch)(void *context, const struct in6_addr *address);
	void *context;
	struct prefix usid_block; /* its addresses are NEXT-CSID containers; no family for none */
	unsigned int csid_bits;
	bool guess; /* take what looks like one for a container of 16-bit CSIDs in a 32-bit block */
	struct in6_addr own; /* a plain address, wherever it is */
};

struct probe_path {
	struct in6_addr segments[EXPAND_MAX_SEGMENTS]; /* as sent, in the order visited */
	size_t segment_count;
	struct expansion visits; /* the last is the destination */
};

/*
 * `segments` ends with the destination. All but its last `verbatim` entries are compressed as a
 * policy's are, where IS-IS knows their structure.
 */
int probe_path_build(struct probe_path *path, const struct in6_addr *segments, size_t count,
		     size_t verbatim, const struct sid_knowledge *knowledge, struct error *error);

/* Whether an answer about this address is from that hop. */
bool probe_path_is_hop(const struct probe_path *path, size_t hop, const struct in6_addr *address);
bool probe_path_has(const struct probe_path *path, const struct in6_addr *address);
