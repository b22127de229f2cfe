/* Reassembly of IPv6 fragments that end at a SID (RFC 8200 section 4.5), in bounded memory. */
#pragma once

#include "maps/drops.h"
#include "maps/punt.h"
#include "oam/icmp.h"

enum {
	REASSEMBLY_MAX_PACKETS = 256,
	REASSEMBLY_MAX_BYTES = 4 << 20,
	REASSEMBLY_MAX_FRAGMENTS = 128, /* of one packet */
	REASSEMBLY_TIMEOUT_MS = 60000,
};

/* Every fragment ends in a completed packet or in one call of drop(). */
struct reassembly_ops {
	/* `punt` is the first fragment's. */
	void (*complete)(void *context, const struct punt *punt, const uint8_t *packet,
			 size_t size);
	void (*drop)(void *context, enum drop_reason reason, size_t size);
	void (*error)(void *context, const struct punt *punt, const struct ip_packet *invoking,
		      struct icmp_header error);
};

struct reassembly;

struct reassembly *reassembly_new(const struct reassembly_ops *ops, void *context);
void reassembly_free(struct reassembly *reassembly);

/* When there is no room, the packet that has waited longest gives way. */
void reassembly_add(struct reassembly *reassembly, const struct punt *punt, const uint8_t *packet,
		    uint64_t now_ms);
bool reassembly_is_idle(const struct reassembly *reassembly);
void reassembly_expire(struct reassembly *reassembly, uint64_t now_ms);
