/* The parts of OAM that a lab cannot steer: S-BFD's clock, and paths and names in odd networks. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "oam/probe/routing.h"
#include "oam/sbfd.h"

enum {
	MS = 1000,
};

static const struct sbfd_reflector reflector = { .discriminator = 2, .min_rx_us = MS };

static struct sbfd_initiator ten_by_three(void)
{
	return (struct sbfd_initiator){ 1, 2, 10 * MS, .multiplier = 3 };
}

static void exchange(struct sbfd_initiator *initiator, uint64_t now,
		     const struct sbfd_reflector *peer)
{
	uint8_t request[SBFD_PACKET_SIZE], reply[SBFD_PACKET_SIZE];

	sbfd_request(initiator, now, request);
	if (!peer)
		return;
	assert_true(sbfd_reflect(peer, 49152, cursor_of(request, sizeof(request)), reply));
	assert_true(sbfd_receive(initiator, now, cursor_of(reply, sizeof(reply))));
}

static void a_dead_path_is_found_between_30_and_40_ms_whatever_the_jitter(UNUSED void **state)
{
	for (uint32_t seed = 0; seed < 1000; seed++) {
		struct sbfd_initiator initiator = ten_by_three();
		uint64_t now = MS;

		exchange(&initiator, now, &reflector);
		for (uint32_t random = seed; initiator.state == SBFD_UP; random = random * 31 + 7) {
			assert_in_range(sbfd_delay_us(&initiator, random), 7500, 10 * MS);
			now += sbfd_delay_us(&initiator, random);
			exchange(&initiator, now, NULL);
		}
		assert_in_range(now - MS, 30 * MS, 40 * MS);
	}
}

static void a_pause_of_our_own_is_no_fault(UNUSED void **state)
{
	struct sbfd_initiator initiator = ten_by_three();
	uint8_t request[SBFD_PACKET_SIZE];

	exchange(&initiator, MS, &reflector);
	sbfd_request(&initiator, 5000 * MS, request);
	assert_int_equal(initiator.state, SBFD_UP);
	/* Nor is our own request, come back by a loop, a reply. */
	assert_false(sbfd_receive(&initiator, 5000 * MS, cursor_of(request, sizeof(request))));
}

static void a_new_session_allows_for_a_long_round_trip(UNUSED void **state)
{
	struct sbfd_initiator initiator = ten_by_three();

	for (uint64_t now = MS; now < 1000 * MS; now += 10 * MS)
		exchange(&initiator, now, NULL);
	assert_int_equal(initiator.state, SBFD_STARTING);
	exchange(&initiator, 1001 * MS, NULL);
	assert_int_equal(initiator.state, SBFD_DOWN);
}

static void a_reflector_out_of_service_is_asked_once_a_second(UNUSED void **state)
{
	struct sbfd_initiator initiator = ten_by_three();

	exchange(&initiator, MS, &(struct sbfd_reflector){ 2, MS, .admin_down = true });
	assert_int_equal(initiator.state, SBFD_ADMIN_DOWN);
	assert_int_equal(sbfd_delay_us(&initiator, 0), 1000 * MS);
}

static void add_node(json_t *topology, const char *name, int level, const char *flag)
{
	json_array_append_new(json_object_get(topology, "nodes"),
			      json_pack("{s:s, s:s, s:s, s:i, s:b}", "id", name, "name", name,
					"system_id", name, "level", level, flag, true));
}

static void add_link(json_t *topology, const char *a, const char *b, int level, int there, int back)
{
	for (int way = 0; way < 2; way++)
		json_array_append_new(json_object_get(topology, "links"),
				      json_pack("{s:s, s:s, s:i, s:i, s:b}", "from", way ? b : a,
						"to", way ? a : b, "level", level, "metric",
						way ? back : there, "two_way", true));
}

/* The names of the routers to which the first node sends packets for the second. */
static void expect_next(const json_t *topology, const char *expected)
{
	network_nodes next = { 0 };
	struct network network;
	struct routing routing;
	char names[8] = "";

	network_load(&network, topology);
	routing_to_node(&routing, &network, &network.nodes[1]);
	routing_next(&routing, network.own, &next);
	for (size_t i = 0; i < next.count; i++)
		names[i] = next.items[i]->name[0];
	assert_string_equal(names, expected);
	vec_free(&next);
	routing_free(&routing);
	network_free(&network);
}

static void paths_follow_lans_overload_and_levels(UNUSED void **state)
{
	json_t *topology = json_pack("{s:[], s:[]}", "nodes", "links");

	add_node(topology, "a", 2, "own");
	add_node(topology, "z", 2, "overload");
	add_node(topology, "b", 2, "reachable");
	add_node(topology, "c", 2, "reachable");
	add_node(topology, "lan", 2, "pseudonode");
	add_link(topology, "a", "lan", 2, 10, 0);
	add_link(topology, "b", "lan", 2, 10, 0);
	add_link(topology, "c", "lan", 2, 10, 0);
	add_link(topology, "b", "z", 2, 10, 99);
	add_link(topology, "c", "z", 2, 10, 1);
	expect_next(topology, "bc");

	add_node(topology, "o", 2, "overload");
	add_link(topology, "a", "o", 2, 1, 1);
	add_link(topology, "o", "z", 2, 1, 1);
	expect_next(topology, "bc");

	add_node(topology, "l", 1, "reachable");
	add_link(topology, "a", "l", 1, 500, 500);
	add_link(topology, "l", "z", 1, 500, 500);
	expect_next(topology, "l");
	json_decref(topology);
}

/* A router named "r", with the End SID 5f00:0:N::. */
static void add_namesake(json_t *topology, const char *id, char digit, bool reachable)
{
	char sid[] = "5f00:0:N::", locator[] = "5f00:0:N::/48";

	*strchr(sid, 'N') = *strchr(locator, 'N') = digit;
	json_array_append_new(json_object_get(topology, "nodes"),
			      json_pack("{s:s, s:s, s:s, s:i, s:b, s:[{s:s, s:b, s:[{s:s, s:i}]}]}",
					"id", id, "name", "r", "system_id", id, "level", 2,
					"reachable", reachable, "locators", "prefix", locator,
					"supported", true, "sids", "sid", sid, "code", 1));
}

static void expect_resolved(const json_t *topology, const char *name, const char *expected)
{
	struct network network;
	struct in6_addr sid;
	struct error error;

	network_load(&network, topology);
	if (network_resolve(&network, name, &sid, &error)) {
		assert_string_equal(error.text, expected);
	} else {
		assert_string_equal(IN6_TEXT(&sid), expected);
		assert_ptr_equal(network_find_sid(&network, &sid)->node,
				 network_owner(&network, &sid));
	}
	network_free(&network);
}

static void a_name_means_the_one_reachable_router_that_has_it(UNUSED void **state)
{
	json_t *topology = json_pack("{s:[], s:[]}", "nodes", "links");

	add_namesake(topology, "former", '1', false);
	expect_resolved(topology, "r", "5f00:0:1::");
	/* The LSPs of its former system ID linger, with the same locator. */
	add_namesake(topology, "present", '1', true);
	expect_resolved(topology, "r", "5f00:0:1::");
	add_namesake(topology, "twin", '2', true);
	expect_resolved(topology, "r", "both present and twin are named \"r\"; use a system ID");
	expect_resolved(topology, "twin", "5f00:0:2::");
	json_decref(topology);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_dead_path_is_found_between_30_and_40_ms_whatever_the_jitter),
		cmocka_unit_test(a_pause_of_our_own_is_no_fault),
		cmocka_unit_test(a_new_session_allows_for_a_long_round_trip),
		cmocka_unit_test(a_reflector_out_of_service_is_asked_once_a_second),
		cmocka_unit_test(paths_follow_lans_overload_and_levels),
		cmocka_unit_test(a_name_means_the_one_reachable_router_that_has_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
