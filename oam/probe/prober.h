/* Sending probes and reading what comes back, on raw sockets. It needs no daemon. */
#pragma once

#include "oam/probe/path.h"
#include "oam/probe/reply.h"

enum {
	PROBE_MIN_DATA = 16, /* an identifier, the sequence number and the time of sending */
	PROBE_MAX_DATA = 9000,
};

struct probe {
	const struct probe_path *path;
	uint32_t sequence;
	uint32_t flow_label;
	size_t data_size;
	uint8_t hop_limit;
	/* ICMPv6 is an echo request. Any but that and UDP is only fit to expire on the way. */
	uint8_t protocol;
	bool o_flag;
	bool srh; /* even for one segment */
};

struct prober_options {
	struct in6_addr source;
	uint16_t source_port; /* 0: any */
	uint16_t port;	      /* 0: traceroute's, or the source port for probes that loop */
	bool loops;
	unsigned int host_ifindex; /* send through the daemon's data plane; 0: through the kernel */
	uint8_t host_mac[MAC_SIZE];
};

struct prober;

/* It also takes over SIGINT and SIGTERM, which then end a wait with -EINTR. */
struct prober *prober_open(const struct prober_options *options, struct error *error);
void prober_close(struct prober *prober);

/* Returns 0 or -errno. */
int prober_send(struct prober *prober, const struct probe *probe);
/* Returns 1 for a reply to one of our probes, 0 at the deadline (monotonic), or -EINTR. */
int prober_wait(struct prober *prober, uint64_t deadline_ns, struct reply *reply);
