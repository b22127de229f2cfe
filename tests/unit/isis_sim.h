/*
 * A network of IS-IS agents on a simulated clock. Router N is "rN" with system ID N, the locator
 * 5f00:0:N::/48, its End SID, and the End.X SID 5f00:0:N:e0MM:: for each neighbor M (both in
 * hexadecimal). Its interface on segment S is "eS", with ifindex S and the address fe80::S:N.
 */
#pragma once

#include "isisd-lite/query.h"
#include "isisd-lite/view.h"
#include "lib/hash.h"
#include "tests/unit/isis_wire.h"

enum {
	SIM_MAX_ROUTERS = 64,
	SIM_MAX_SEGMENTS = 128,
	SIM_MAX_DELAY = 64,
	SECONDS = 1000,
};

struct sim_route {
	struct isis_route route;
	struct isis_nexthop nexthops[ISIS_MAX_NEXTHOPS];
};

struct sim_router {
	unsigned int number;
	struct isis_config config; /* change it, then call sim_apply() */
	struct isis *agent;	   /* NULL while it is stopped */
	VEC(struct isis_local_locator) locators;
	VEC(struct isis_local_sid) sids;
	VEC(struct prefix) loopbacks;
	uint32_t sbfd_discriminator;
	uint32_t mtu;
	struct hash routes; /* as the callback left them; they outlast the agent */
	unsigned int route_changes;
	uint64_t deadline;
	uint8_t *saved;
	size_t saved_size;
	bool saves; /* whenever the agent asks */
	char log[16384];
};

struct sim_segment {
	VEC(unsigned int) routers;
	bool down;   /* without carrier */
	bool silent; /* with carrier, losing everything */
};

struct sim_frame {
	unsigned int segment;
	unsigned int router; /* the sender; on its way, the receiver */
	uint64_t time;
	size_t size;
	uint8_t *data;
};

struct sim {
	uint64_t now;
	uint64_t random;
	unsigned int loss;	/* percent */
	unsigned int max_delay; /* frames take 1 ms to this, which reorders them */
	struct sim_router routers[SIM_MAX_ROUTERS + 1];
	struct sim_segment segments[SIM_MAX_SEGMENTS + 1];
	unsigned int segment_count;
	VEC(struct sim_frame) wheel[SIM_MAX_DELAY + 1];
	size_t in_flight;
	bool records;
	VEC(struct sim_frame) sent;
};

extern struct sim sim;

int sim_setup(void **state);
int sim_teardown(void **state);
#define sim_test(name) cmocka_unit_test_setup_teardown(name, sim_setup, sim_teardown)

unsigned int sim_random(unsigned int below);
/* Comes into being at its first use: level 2, in area 49.0001. */
struct sim_router *sim_router(unsigned int number);
#define R(number) sim_router(number)
#define AGENT(number) (sim_router(number)->agent)
void sim_set_area(unsigned int number, uint8_t area, uint8_t levels);
void sim_add_key(unsigned int number, uint16_t id, enum isis_auth algorithm, const char *secret);

/* Both return the segment. A router 0 is nobody, which leaves that end to a scripted neighbor. */
unsigned int sim_link(unsigned int a, unsigned int b, uint32_t metric);
unsigned int sim_lan(const unsigned int *routers, size_t count);
#define SIM_LAN(...) \
	sim_lan((unsigned int[]){ __VA_ARGS__ }, ARRAY_SIZE(((unsigned int[]){ __VA_ARGS__ })))
struct isis_interface_config *sim_interface(unsigned int number, unsigned int segment);
void sim_set_carrier(unsigned int segment, bool up);

/* Starts the router, or gives it its changed settings. */
void sim_apply(unsigned int number);
/* Applies all routers, and runs for a second. */
void sim_start(void);
void sim_save(unsigned int number);
void sim_stop(unsigned int number);
/* Starts with what was saved last, and returns what isis_restore() says. */
int sim_resume(unsigned int number);
void sim_run(uint64_t duration);

/* Hands a PDU to a router as if another had sent it. The router runs at the next sim_run(). */
void sim_inject(unsigned int to, unsigned int segment, unsigned int from, struct bytes pdu);
/* How many PDUs of a type a router has sent on a segment, and the last of them. */
size_t sim_count_sent(unsigned int number, unsigned int segment, uint8_t type);
struct bytes sim_last_sent(unsigned int number, unsigned int segment, uint8_t type);
void sim_forget_sent(void);

const struct isis_route *sim_find_route(unsigned int number, const char *prefix);
/* "METRIC via rN rM", or "none". */
const char *sim_route(unsigned int number, const char *prefix);
#define assert_route(number, prefix, expected) \
	assert_string_equal(sim_route(number, prefix), expected)
/* "rejected.checksum", "events.spf_runs" */
uint64_t sim_counter(unsigned int number, const char *path);

/*
 * Scripted neighbors of r1. Neighbor N is alone with it on segment N - 1, at metric 10, and holds
 * for the longest time. Meeting makes the segment if need be, and starts r1.
 */
void peer_hello(unsigned int neighbor, struct bytes tlvs);
void peer_meet(unsigned int neighbor);
/* Floods an LSP through r2, and runs for long enough that it has its effect. */
void peer_flood(struct lsp_header header, struct bytes tlvs);
/* The same for the next version of r2's first fragment: its identity, its link to r1, and these. */
void peer_advertise(const char *tlvs);
/* Whether r1's level 2 LSPs, as it last sent each, have these octets. */
bool peer_was_told(struct bytes octets);
#define assert_told(...) assert_true(peer_was_told(hex(__VA_ARGS__)))
#define assert_not_told(...) assert_false(peer_was_told(hex(__VA_ARGS__)))
