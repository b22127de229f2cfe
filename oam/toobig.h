/* Reading a Packet Too Big, and telling which segment lists it can be about. */
#pragma once

#include "oam/ip.h"

struct too_big {
	uint32_t mtu;
	struct ip_packet quote;
};

/*
 * `message` starts at the ICMPv6 header. False for another type, an MTU below 1280 (RFC 8201
 * section 4), or a quote that is no tunneled packet larger than that MTU.
 */
bool too_big_parse(struct too_big *report, struct cursor message);

/*
 * How large the headend's packets may be, or 0 if the quoted one cannot have been sent along
 * these segments. They are in the order visited, and compressed.
 */
uint32_t too_big_path_mtu(const struct too_big *report, const struct in6_addr *source,
			  const struct in6_addr *segments, size_t count, bool reduced);
