/* Recognizing what comes back for a probe. */
#pragma once

#include "oam/icmp.h"

enum {
	REPLY_NAME_SIZE = 64,
	REPLY_TEXT_SIZE = 96,
};

/* What a probe's data begins with, so that any answer tells which probe it is for. */
struct probe_stamp {
	uint32_t id;
	uint32_t sequence;
	uint64_t sent_ns;
};

enum reply_kind {
	REPLY_ECHO,
	REPLY_PORT_UNREACHABLE,
	REPLY_TIME_EXCEEDED,
	REPLY_ERROR,
	REPLY_NOT_IMPLEMENTED,
	REPLY_AT_TRANSIT,
	REPLY_LOOPED, /* the probe itself */
};

/* From an RFC 5837 object. What it leaves out is zero. */
struct reply_interface {
	uint32_t ifindex;
	struct ip_addr address;
	char name[REPLY_NAME_SIZE]; /* safe to print */
	uint32_t mtu;
	bool present;
};

/* It points into the prober's buffer, until the next one is read. */
struct reply {
	enum reply_kind kind;
	struct icmp_header icmp;
	struct in6_addr from;
	struct in6_addr sid; /* that it is about: the probe's destination where it was answered */
	struct probe_stamp stamp;
	bool udp; /* the probe was */
	uint64_t rtt_ns;
	uint64_t time_ns; /* the clock of the sender of an SRv6 OAM message */
	size_t size;
	uint8_t hop_limit;
	struct ip_packet quote; /* not for an echo reply */
	struct reply_interface interface;
};

void probe_stamp_write(struct writer *writer, const struct probe_stamp *stamp);

/* These fill what the bytes tell, and are false for anything but a probe or an answer to one. */
bool reply_parse_icmp(struct reply *reply, const struct in6_addr *from, struct cursor message);
bool reply_parse_looped(struct reply *reply, struct cursor packet);

/* In the words of ping(8): "Destination unreachable: No route". */
char *reply_describe(const struct reply *reply, char text[REPLY_TEXT_SIZE]);
#define REPLY_TEXT(reply) reply_describe(reply, (char[REPLY_TEXT_SIZE]){ 0 })
