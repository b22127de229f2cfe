/* Hellos, adjacencies, the election of the DIS, and what is said when they fail. */
#include "tests/unit/isis_sim.h"

enum {
	LEVEL_2_LAN_HELLO = 16,
};

#define USABLE IDENTITY "e8{<fe80::2>}"
#define US "000000000001 00000001"

#define assert_neighbors(number, path, expected) \
	assert_view(isis_neighbors_json(AGENT(number)), path, expected)

static void start_alone(void)
{
	sim_link(1, 0, 10);
	sim_start();
}

static void assert_same(struct bytes sent, struct bytes expected)
{
	assert_int_equal(sent.size, expected.size);
	assert_memory_equal(sent.data, expected.data, sent.size);
}

static void our_hellos_have_the_octets_of_the_standards(void **state UNUSED)
{
	sim_interface(1, sim_link(1, 0, 10))->no_padding = true;
	sim_interface(1, SIM_LAN(1, 3))->no_padding = true;
	sim_start();
	assert_memory_equal(sim.sent.items[0].data,
			    hex("09002b000005 020000000101 0039 fefe03").data, 17);
	assert_same(sim_last_sent(1, 1, P2P_HELLO),
		    hex("83 14 01 00 11 01 00 00 02 000000000001 001e 0036 01" IDENTITY
			"e8{<fe80::1:1>} f0{02 00000001}"));
	peer_hello(2, hex(USABLE "f0{02 00000007}"));
	assert_same(sim_last_sent(1, 1, P2P_HELLO),
		    hex("83 14 01 00 11 01 00 00 02 000000000001 001e 0040 01" IDENTITY
			"e8{<fe80::1:1>} f0{01 00000001 000000000002 00000007}"));
	assert_same(
		sim_last_sent(1, 2, LEVEL_2_LAN_HELLO),
		hex("83 1b 01 00 10 01 00 00 02 000000000001 001e 003e 40 00000000000301" IDENTITY
		    "e8{<fe80::2:1>} 06{020000000203}"));
}

static void the_handshake_follows_rfc_5303(void **state UNUSED)
{
	static const char *const steps[][2] = {
		{ "00 00000007" US, "down" },	   { "02 00000007", "initializing" },
		{ "02 00000007", "initializing" }, { "00 00000007" US, "up" },
		{ "01 00000007" US, "up" },	   { "00 00000007" US, "up" },
		{ "02 00000007", "initializing" }, { "01 00000007" US, "up" },
		{ "00 00000008" US, "down" },	   { "01 00000008" US, "up" },
	};

	start_alone();
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		peer_hello(2, hex(USABLE "f0{%s}", steps[i][0]));
		assert_neighbors(1, "0.state", steps[i][1]);
	}
}

static void a_hello_for_another_router_or_circuit_is_refused(void **state UNUSED)
{
	start_alone();
	peer_hello(2, hex(USABLE "f0{01 00000007 000000000009 00000001}"));
	peer_hello(2, hex(USABLE "f0{01 00000007 000000000001 00000009}"));
	assert_neighbors(1, "*.state", "[down]");
	assert_int_equal(sim_counter(1, "rejected.three_way"), 2);
	peer_hello(2, hex(USABLE));
	assert_neighbors(1, "*.state", "[up]");
}

static void a_silent_neighbor_is_dropped_at_its_hold_time(void **state UNUSED)
{
	sim_interface(2, sim_link(1, 2, 10))->hello_multiplier = 4;
	sim_start();
	sim.segments[1].silent = true;
	sim_run(10900);
	assert_route(1, "5f00:0:2::/48", "10 via r2");
	sim_run(200);
	assert_route(1, "5f00:0:2::/48", "none");
	assert_holds(R(1)->log, "is down: its hold time ran out");
}

static void hellos_fill_any_mtu(void **state UNUSED)
{
	start_alone();
	for (uint32_t mtu = 1280; mtu <= 9500; mtu += mtu < 1800 ? 1 : 100) {
		const struct sim_frame *frame;
		size_t at = 17 + 20;

		sim_forget_sent();
		R(1)->mtu = mtu;
		sim_apply(1);
		sim_run(100);
		frame = &sim.sent.items[0];
		assert_int_equal(frame->size, 14 + mtu);
		assert_int_equal(number_at(frame->data, 12, 2), mtu > 1500 ? 0x8870 : mtu);
		while (at < frame->size)
			at += 2 + frame->data[at + 1];
		assert_int_equal(at, frame->size);
	}
}

static void frames_of_both_kinds_are_accepted(void **state UNUSED)
{
	static const struct {
		uint16_t type;
		bool accepted;
	} cases[] = { { 0x0004, true }, { 1508, true }, { 0x8870, true }, { 0x86dd, false } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct bytes frame = hex("09002b000005 020000000002 %04x fefe03 83", cases[i].type);

		assert_int_equal(isis_frame_pdu(frame.data, &frame.size) != NULL,
				 cases[i].accepted);
	}
}

static void bad_pdus_are_counted_and_logged_within_a_limit(void **state UNUSED)
{
	size_t lines = 0;

	peer_meet(2);
	sim_inject(1, 1, 2, hex("83 14 02 00 11 01 00 00 03 000000000002 001e 0014 01"));
	sim_inject(1, 1, 2, hex("83 14 01 08 11 01 00 00 03 000000000002 001e 0014 01"));
	sim_inject(1, 1, 2, hex("83 14 01 00 11 01 00 04 03 000000000002 001e 0014 01"));
	sim_inject(1, 1, 2, hex("83 14 01 00 11 01 00 00 03 000000000002 001e 0018 01 07{0001}"));
	sim_inject(1, 1, 2, hex("83 14 01 00 11 01 00 00 03 000000000002 001e 0017 01 81 05 8e"));
	sim_inject(1, 9, 2, hex("83 14 01 00 11 01 00 00 03 000000000002 001e 0014 01"));
	for (int i = 0; i < 100; i++)
		sim_inject(1, 1, 2, hex("83 14 01 00 11 01 00 00 03 000000000002 001e 0015 01"));
	assert_int_equal(sim_counter(1, "rejected.unsupported_pdu"), 2);
	assert_int_equal(sim_counter(1, "rejected.max_areas"), 1);
	assert_int_equal(sim_counter(1, "rejected.other_instance"), 1);
	assert_int_equal(sim_counter(1, "rejected.inactive_interface"), 1);
	assert_int_equal(sim_counter(1, "rejected.malformed_pdu"), 101);
	assert_neighbors(1, "*.state", "[up]");
	for (const char *at = R(1)->log; (at = strstr(at, "malformed PDU")); at++)
		lines++;
	assert_int_equal(lines, 2);
	sim_run(10 * SECONDS);
	sim_inject(1, 1, 2, hex("83"));
	assert_holds(R(1)->log,
		     "e1: refused a PDU from 02:00:00:00:01:02: malformed PDU (and 99 more");
}

/* r1 names the problem and has no route, until r2 gets r1's settings. */
static void expect_problem(const char *problem, const char *words)
{
	sim_start();
	sim_run(4 * SECONDS);
	assert_neighbors(1, "0.problem", problem);
	assert_neighbors(1, "*.usable", "[false]");
	assert_holds(pick(isis_neighbors_json(AGENT(1)), "0.reason"), words);
	assert_route(1, "5f00:0:2::/48", "none");
	isis_config_free(&R(2)->config);
	isis_config_copy(&R(2)->config, &R(1)->config);
	R(2)->config.system_id = 2;
	R(2)->mtu = R(1)->mtu;
	sim_start();
	sim_run(4 * SECONDS);
	assert_neighbors(1, "*.problem", "[null]");
	assert_route(1, "5f00:0:2::/48", "10 via r2");
}

static void another_area_is_named(void **state UNUSED)
{
	sim_link(1, 2, 10);
	sim_set_area(1, 1, ISIS_LEVEL_1);
	sim_set_area(2, 2, ISIS_LEVEL_1_2);
	expect_problem("area", "it is in 49.0002 and we are in 49.0001");
}

static void another_level_is_named(void **state UNUSED)
{
	SIM_LAN(1, 2);
	sim_set_area(1, 1, ISIS_LEVEL_1);
	expect_problem("level", "it runs level 2 here and we run level 1");
}

static void another_mtu_is_named(void **state UNUSED)
{
	sim_link(1, 2, 10);
	R(1)->mtu = 1600;
	expect_problem("mtu", "our MTU of 1600, while its own fill 1500");
}

static void another_key_is_named(void **state UNUSED)
{
	sim_link(1, 2, 10);
	sim_add_key(1, 1, ISIS_AUTH_MD5, "one");
	sim_add_key(2, 1, ISIS_AUTH_MD5, "other");
	expect_problem("key", "its hellos are authenticated with another secret");
}

static void a_key_that_we_lack_is_named(void **state UNUSED)
{
	sim_link(1, 2, 10);
	sim_add_key(2, 1, ISIS_AUTH_MD5, "other");
	expect_problem("key", "its hellos are authenticated and ours are not");
}

static void another_topology_is_named(void **state UNUSED)
{
	sim_link(1, 2, 10);
	R(2)->config.multi_topology = true;
	expect_problem("topology", "we are in single-topology mode and it routes IPv6 in multi");
}

static void another_circuit_type_is_named(void **state UNUSED)
{
	sim_interface(2, sim_link(1, 2, 10))->point_to_point = false;
	expect_problem("circuit-type", "it treats the link as a LAN");
}

static void our_own_system_id_is_named(void **state UNUSED)
{
	sim_link(1, 2, 10);
	R(2)->config.system_id = 1;
	expect_problem("duplicate-id", "it has our system ID");
}

static void a_one_way_link_is_named(void **state UNUSED)
{
	start_alone();
	peer_hello(2, hex(USABLE "f0{02 00000007}"));
	assert_neighbors(1, "*.problem", "[one-way]");
}

static void a_neighbor_without_ipv6_gets_no_link_and_no_sid(void **state UNUSED)
{
	static const char *const offers[] = { "01{{490001}} 81{cc} e8{<fe80::2>}",
					      IDENTITY "e8{<2001:db8::2>}" };

	start_alone();
	for (size_t i = 0; i < ARRAY_SIZE(offers); i++) {
		peer_hello(2, hex(USABLE));
		assert_told("<5f00:0:1:e002::>");
		peer_hello(2, hex("%s", offers[i]));
		assert_neighbors(1, "*.problem", "[ipv6]");
		assert_not_told("00000000000200");
	}
	assert_int_equal(sim_counter(1, "events.adjacency_changes"), 1);
}

static void stray_hellos_leave_an_adjacency_alone(void **state UNUSED)
{
	peer_meet(2);
	sim_inject(1, 1, 2,
		   hex("83 1b 01 00 10 01 00 00 03 000000000002 001e 001b 40 00000000000000"));
	sim_inject(1, 1, 9, hex("83 14 01 00 11 01 00 00 03 000000000009 001e 0014 01"));
	sim_run(1);
	assert_neighbors(1, "*.problem", "[null,limit]");
	assert_int_equal(sim_counter(1, "events.adjacency_changes"), 1);
}

static void a_router_that_leaves_says_so(void **state UNUSED)
{
	sim_link(1, 2, 10);
	SIM_LAN(1, 2);
	sim_start();
	assert_route(1, "5f00:0:2::/48", "10 via r2 r2");
	R(2)->config.interfaces.count = 1;
	sim_apply(2);
	sim_run(200);
	assert_route(1, "5f00:0:2::/48", "none");
	sim_run(1 * SECONDS);
	assert_neighbors(1, "", "[]");
}

static const char *pseudonodes(unsigned int number)
{
	json_t *all = isis_topology_json(AGENT(number)), *names = json_array(), *node;
	size_t i;

	json_array_foreach(json_object_get(all, "nodes"), i, node)
		if (json_is_true(json_object_get(node, "pseudonode")))
			json_array_append(names, json_object_get(node, "name"));
	json_decref(all);
	return pick(names, "");
}

static void the_dis_is_elected_by_priority_and_then_mac(void **state UNUSED)
{
	unsigned int changes;

	SIM_LAN(1, 2, 3);
	sim_start();
	assert_string_equal(pseudonodes(2), "[r3.01]");
	assert_neighbors(1, "*.dis", "[false,true]");
	changes = R(2)->route_changes;
	sim_interface(1, 1)->priority = 65;
	sim_apply(1);
	sim_run(1 * SECONDS);
	assert_string_equal(pseudonodes(2), "[r1.01]");
	assert_told("0000000000010100");
	assert_told("03 16{00000000000100 000000 {}} 16{00000000000200 000000 {}}"
		    "16{00000000000300 000000 {}}");
	assert_int_equal(R(2)->route_changes, changes);
}

static void a_lan_outlives_its_dis(void **state UNUSED)
{
	SIM_LAN(2, 3, 4);
	sim_link(1, 2, 10);
	sim_start();
	sim_stop(4);
	sim_run(31 * SECONDS);
	assert_route(1, "5f00:0:3::/48", "20 via r2");
	assert_route(1, "5f00:0:4::/48", "none");
}

static void a_large_lan_forms(void **state UNUSED)
{
	unsigned int routers[45];

	sim.records = false;
	for (unsigned int i = 0; i < ARRAY_SIZE(routers); i++)
		routers[i] = i + 1;
	sim_lan(routers, ARRAY_SIZE(routers));
	sim_start();
	for (unsigned int i = 0; i < ARRAY_SIZE(routers); i++)
		assert_int_equal(R(routers[i])->routes.count, ARRAY_SIZE(routers) - 1);
}

static void a_lan_takes_no_more_neighbors_than_a_hello_lists(void **state UNUSED)
{
	char secret[ISIS_MAX_SECRET + 1] = "";

	memset(secret, 'x', ISIS_MAX_SECRET);
	sim_add_key(1, 1, ISIS_AUTH_TEXT, secret);
	R(1)->mtu = 1280;
	SIM_LAN(1, 0);
	sim_start();
	sim_forget_sent();
	for (unsigned int from = 2; from < 202; from++)
		sim_inject(1, 1, from,
			   hex("83 1b 01 00 10 01 00 00 02 %012x 001e 011c 40 00000000000000 0a{01 "
			       "'%s'}",
			       from, secret));
	sim_run(1);
	assert_int_equal(sim_counter(1, "rejected.adjacency_limit"), 50);
	assert_int_equal(sim_last_sent(1, 1, LEVEL_2_LAN_HELLO).size, 1277);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		sim_test(our_hellos_have_the_octets_of_the_standards),
		sim_test(the_handshake_follows_rfc_5303),
		sim_test(a_hello_for_another_router_or_circuit_is_refused),
		sim_test(a_silent_neighbor_is_dropped_at_its_hold_time),
		sim_test(hellos_fill_any_mtu),
		sim_test(frames_of_both_kinds_are_accepted),
		sim_test(bad_pdus_are_counted_and_logged_within_a_limit),
		sim_test(another_area_is_named),
		sim_test(another_level_is_named),
		sim_test(another_mtu_is_named),
		sim_test(another_key_is_named),
		sim_test(a_key_that_we_lack_is_named),
		sim_test(another_topology_is_named),
		sim_test(another_circuit_type_is_named),
		sim_test(our_own_system_id_is_named),
		sim_test(a_one_way_link_is_named),
		sim_test(a_neighbor_without_ipv6_gets_no_link_and_no_sid),
		sim_test(stray_hellos_leave_an_adjacency_alone),
		sim_test(a_router_that_leaves_says_so),
		sim_test(the_dis_is_elected_by_priority_and_then_mac),
		sim_test(a_lan_outlives_its_dis),
		sim_test(a_large_lan_forms),
		sim_test(a_lan_takes_no_more_neighbors_than_a_hello_lists),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
