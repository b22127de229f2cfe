/* Encoding records as IPFIX messages for UDP (RFC 7011), with the elements of RFC 9487. */
#pragma once

#include "oam/record.h"

enum {
	IPFIX_MAX_MESSAGE = 4096, /* for the largest record; others are packed to fit any link */
	IPFIX_MAX_DESCRIBED = 64,
};

typedef void ipfix_send_fn(void *context, const uint8_t *message, size_t size);

/* Set the first two members and zero the rest. */
struct ipfix {
	ipfix_send_fn *send;
	void *context;

	uint8_t message[IPFIX_MAX_MESSAGE];
	size_t used;
	uint32_t sequence; /* data records in earlier messages */
	uint32_t records;  /* in this one */
	uint64_t time_ns;
	uint64_t templates_ns;				/* when they were sent; 0 for never */
	struct in6_addr described[IPFIX_MAX_DESCRIBED]; /* SIDs whose behavior was sent since */
	size_t described_count;
};

/* Sends a message when one is full. */
void ipfix_add(struct ipfix *ipfix, const struct record *record);
void ipfix_flush(struct ipfix *ipfix);
/* Has the templates sent with the next record, for a collector that may have missed them. */
void ipfix_restart(struct ipfix *ipfix);
