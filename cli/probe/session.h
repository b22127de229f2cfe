/* What ping, traceroute and monitor share: common options, what the daemon knows, and a prober. */
#pragma once

#include "cli/probe/options.h"
#include "cli/probe/topology.h"
#include "lib/clock.h"
#include "oam/probe/prober.h"

enum {
	FLOW_LABEL_MAX = 0xfffff,
	FLOW_LABEL_UNSET = FLOW_LABEL_MAX + 1,
};

/* Functions that return an int have printed their failure, and return a cli_status. */
struct session {
	const struct cli *cli;

	const char *via;
	const char *otp;
	const char *source_text;
	const char *usid;
	unsigned long csid_bits;
	unsigned long flow_label;
	unsigned long data_size;
	uint64_t timeout_ns;

	struct topology *topology;
	struct sid_knowledge knowledge;
	struct prober_options sockets;
	struct prober *prober;

	/* The list of `via`, then what session_aim() adds. */
	struct in6_addr segments[EXPAND_MAX_SEGMENTS];
	size_t segment_count;
	struct probe_path path;
	int last_send_error;
	bool interrupted; /* in session_wait() */
};

/* Reads the command line, and asks the daemon, if one runs, for its address. */
int session_begin(struct session *session, const struct cli *cli, int argc, char **argv,
		  const struct probe_option *options, const char **operand);
/* Opens the prober, from a source that suits `first_hop`. */
int session_open(struct session *session, const struct in6_addr *first_hop, bool direct);
/* Opens the prober, and builds the path to a destination through `via` and `otp`. */
int session_aim(struct session *session, const char *destination, bool o_flag);
/* Returns `status`. */
int session_end(struct session *session, int status);

/* As for ping(8), a probe that cannot even be tried is no failure of the path. */
#define cannot_probe(...) (cli_fail(__VA_ARGS__), CLI_MISUSE)

/* A probe along the session's path, as the options have it. */
struct probe session_probe(const struct session *session, uint32_t sequence);
/* Says why a probe could not be sent, once for each run of the same failure. */
bool session_send(struct session *session, const struct probe *probe);
/* False at the deadline, and when interrupted. */
bool session_wait(struct session *session, uint64_t deadline_ns, struct reply *reply);

/* The name of the router that has this address, or NULL. It lasts until the next call. */
const char *session_name(const struct session *session, const struct in6_addr *address);
/* Prints "r2 (ADDRESS)", or the address alone. */
void session_print_address(const struct session *session, const struct in6_addr *address);
/* Prints "DESTINATION via LIST from SOURCE". */
void session_print_path(const struct session *session);
/* {destination, source, segments} */
json_t *session_json(const struct session *session);
json_t *address_json(const struct in6_addr *address);
/* As a number of milliseconds. */
json_t *duration_json(uint64_t ns);

static inline double milliseconds(uint64_t ns)
{
	return (double)ns / NS_PER_MS;
}
