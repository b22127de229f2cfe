/* The "SRv6 OAM" message of draft-spring-srv6-oam-00. docs/oam.md has its layout. */
#pragma once

#include "oam/icmp.h"

enum {
	ICMP6_SRV6_OAM = 200, /* experimental (RFC 4443): the draft was assigned no type */
};

enum oam_code {
	OAM_SID_NOT_IMPLEMENTED = 1,
	OAM_PUNT_AT_TRANSIT = 2,
};

struct oam_message {
	enum oam_code code;
	struct in6_addr sid;
	uint64_t time_ns; /* since the Unix epoch */
};

/* Writes a whole packet for the sender of `invoking`, with as much of that as fits in 1280. */
void oam_message_write(struct writer *writer, const struct ip_addr *source,
		       const struct ip_packet *invoking, const struct oam_message *message);

/* Reads what follows the ICMPv6 header, and leaves `body` at the quoted packet. */
bool oam_message_read(struct icmp_header header, struct cursor *body, struct oam_message *message);
