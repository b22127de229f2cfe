/* Where the S-BFD requests of a policy's path go, and how they are wrapped to get there. */
#pragma once

#include "loader/routing/policies.h"
#include "oam/sbfd.h"

/* Zeroed where unused, so that two can be compared as memory. */
struct sbfd_target {
	struct in6_addr source;
	struct in6_addr segments[DP_MAX_SEGMENTS];
	struct in6_addr reflector; /* zero: the requests end at the last SID */
	uint32_t segment_count;
	uint32_t reduced;
};

/* False while the path has no segments or no source. */
bool sbfd_target_of(struct sbfd_target *target, const struct policy_path *path,
		    const struct config_sbfd *config);

/*
 * The address that the reflector sees, which the checksum covers. Without IS-IS a last segment may
 * be one SID or a container of several, so there are two readings, which are mostly the same.
 */
void sbfd_target_addresses(const struct daemon *daemon, const struct sbfd_target *target,
			   struct in6_addr readings[2]);
/* What the router with this address advertises in IS-IS, or 0. */
uint32_t sbfd_advertised_discriminator(const struct daemon *daemon, const struct in6_addr *address);

void sbfd_target_send(struct daemon *daemon, const struct sbfd_target *target,
		      const struct in6_addr *address, uint16_t port,
		      const uint8_t request[SBFD_PACKET_SIZE]);
