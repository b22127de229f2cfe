/*
 * Decides how a SID answers a ping or a traceroute: by RFC 9259 for a packet that ends at it, and
 * by draft-spring-srv6-oam-00 sections 3.1.2 and 3.3.2 for an allowed source's O-flag and End.OTP.
 */
#pragma once

#include "maps/dataplane.h"
#include "oam/ip.h"

enum answer_kind {
	ANSWER_NONE,
	ANSWER_ECHO_REPLY,
	ANSWER_PORT_UNREACHABLE,
	ANSWER_NOT_IMPLEMENTED,
	ANSWER_AT_TRANSIT,
	ANSWER_KIND_COUNT,
};

struct answer {
	enum answer_kind kind;
	struct in6_addr sid;   /* that it is about, and the source of an echo reply */
	enum drop_reason drop; /* for a packet that goes no further and gets no answer */
};

struct sid_finder {
	/* The local SID that packets to this address reach. */
	bool (*find)(void *context, const struct in6_addr *address, struct dp_sid *sid);
	void *context;
};

/* For PUNT_LOCAL, PUNT_SBFD, PUNT_OTP and PUNT_COPY. */
struct answer answer_choose(const struct punt *punt, const struct ip_packet *packet,
			    const struct sid_finder *sids);

void echo_reply_write(struct writer *writer, const struct in6_addr *source,
		      const struct ip_packet *request);
