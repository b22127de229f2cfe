/* A dense table against a search of every prefix. The look-up is the programs' own code. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "maps/dense.h"
#include "maps/dense_lookup.h"
#include "tests/unit/plain_fib.h"

enum {
	CELLS = 1 << 18,
	MAX_ROUTES = 200,
	CHANGES = 3000,
	LARGEST_HANDLE = 32767,
	TEN = 10 << 24,
};

struct route {
	uint32_t address;
	unsigned int length;
	enum dp_layer layer;
	uint32_t target;
};

/* The two have an area each, so that a test can fill or measure that of the dense table. */
struct rig {
	struct area trie_fib;
	struct area fib;
	struct trie trie;
	struct dense dense;
	struct route routes[MAX_ROUTES];
	size_t count;
	unsigned short seed[3];
};

static int open_rig(void **state)
{
	struct rig *rig = *state = xcalloc(1, sizeof(*rig));

	rig->trie_fib = plain_fib_open(CELLS);
	rig->fib = plain_fib_open(CELLS);
	return 0;
}

static int close_rig(void **state)
{
	struct rig *rig = *state;

	trie_forget(&rig->trie);
	plain_fib_close(&rig->trie_fib);
	plain_fib_close(&rig->fib);
	free(rig);
	return 0;
}

/* The target 0 removes. */
static void set(struct rig *rig, struct route route)
{
	struct prefix prefix =
		prefix_of(AF_INET, &(uint32_t){ htonl(route.address) }, route.length);
	struct trie_key key = trie_key_of_prefix(&prefix, route.layer);

	for (size_t i = 0; i < rig->count; i++)
		if (!memcmp(&rig->routes[i], &route, offsetof(struct route, target)))
			rig->routes[i] = rig->routes[--rig->count];
	if (route.target)
		rig->routes[rig->count++] = route;
	trie_set(&rig->trie_fib, &rig->trie, &key, route.target);
	dense_follow(&rig->fib, &rig->dense, &rig->trie, &prefix);
	area_reclaim(&rig->trie_fib, rig->trie_fib.retired.count);
	area_reclaim(&rig->fib, rig->fib.retired.count);
}

static void remove_route(struct rig *rig, size_t index)
{
	struct route route = rig->routes[index];

	route.target = 0;
	set(rig, route);
}

static void add_24(struct rig *rig, uint32_t start, uint32_t number)
{
	set(rig, (struct route){ start | number << 8, 24, .target = TARGET(KIND_VIA, 1 + number) });
}

static uint32_t lookup(const struct rig *rig, uint32_t address)
{
	struct address key = { (uint64_t)address << 32, 0 };

	return rig->dense.top ? dense_lookup(rig->fib.memory.base, rig->dense.top, key) : 0;
}

static uint32_t longest_match(const struct rig *rig, uint32_t address)
{
	struct route best = { 0 };

	for (const struct route *r = rig->routes; r < rig->routes + rig->count; r++)
		if (!((address ^ r->address) >> (32 - r->length)) &&
		    (r->length > best.length ||
		     (r->length == best.length && r->layer > best.layer)))
			best = *r;
	return best.target;
}

static uint32_t below(struct rig *rig, uint32_t limit)
{
	return nrand48(rig->seed) % limit;
}

/* In four /16s of two /8s. */
static uint32_t any_address(struct rig *rig)
{
	return (TEN + (below(rig, 2) << 31)) | below(rig, 1 << 17);
}

/* A few targets have no code. */
static struct route any_route(struct rig *rig)
{
	const enum target_kind kinds[] = { KIND_VIA, KIND_VIA, KIND_POLICY, KIND_POLICY,
					   KIND_DROP };
	unsigned int length = below(rig, 4) ? 20 + below(rig, 5) : 14 + below(rig, 19);

	return (struct route){ any_address(rig) >> (32 - length) << (32 - length), length,
			       below(rig, 2) ? DP_LAYER_ROUTE : DP_LAYER_STEER,
			       TARGET(kinds[below(rig, ARRAY_SIZE(kinds))],
				      1 + below(rig, LARGEST_HANDLE + 2000)) };
}

static void an_answer_is_the_longest_match_while_routes_come_and_go(void **state)
{
	struct rig *rig = *state;
	unsigned int answers = 0;

	for (int change = 0; change < CHANGES; change++) {
		bool filling = change / (CHANGES / 10) % 2 == 0;

		if (rig->count == MAX_ROUTES || (rig->count && below(rig, 8) < (filling ? 1 : 7)))
			remove_route(rig, below(rig, rig->count));
		else
			set(rig, any_route(rig));
		for (size_t i = 0; i < 2 * rig->count; i++) {
			uint32_t address = i % 2 ? any_address(rig) : rig->routes[i / 2].address;
			uint32_t found = lookup(rig, address);

			if (found)
				assert_int_equal(found, longest_match(rig, address));
			answers += found > 0;
		}
	}
	assert_true(answers > 10 * CHANGES);
	while (rig->count)
		remove_route(rig, 0);
	assert_int_equal(rig->dense.count, 0);
	assert_int_equal(rig->dense.top, 0);
	assert_int_equal(rig->fib.used, 0);
}

static void a_leaf_comes_with_16_routes_and_stays_down_to_8(void **state)
{
	struct rig *rig = *state;

	while (rig->count < 15)
		add_24(rig, TEN, rig->count);
	assert_int_equal(rig->fib.used, 0);
	set(rig, (struct route){ TEN | 0x8000, 17, .target = TARGET(KIND_POLICY, LARGEST_HANDLE) });
	assert_int_equal(lookup(rig, TEN | 0xffff), TARGET(KIND_POLICY, LARGEST_HANDLE));
	assert_int_equal(lookup(rig, TEN | 0x7fff), 0);
	for (; rig->count >= 8; remove_route(rig, rig->count - 1)) {
		assert_int_equal(rig->dense.count, rig->count);
		assert_int_equal(lookup(rig, TEN | 0x0207), TARGET(KIND_VIA, 3));
	}
	assert_int_equal(rig->fib.used, 0);
}

static void a_full_area_leaves_routes_out_until_their_next_change(void **state)
{
	struct rig *rig = *state;
	uint32_t room = rig->fib.fresh.size;

	rig->fib.fresh.size = TRIE_LARGEST_BLOCK;
	while (rig->count < 20)
		add_24(rig, TEN, rig->count);
	assert_int_equal(lookup(rig, TEN), 0);
	rig->fib.fresh.size = room;
	add_24(rig, TEN, rig->count);
	assert_int_equal(lookup(rig, TEN), TARGET(KIND_VIA, 1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(
			an_answer_is_the_longest_match_while_routes_come_and_go, open_rig,
			close_rig),
		cmocka_unit_test_setup_teardown(a_leaf_comes_with_16_routes_and_stays_down_to_8,
						open_rig, close_rig),
		cmocka_unit_test_setup_teardown(
			a_full_area_leaves_routes_out_until_their_next_change, open_rig, close_rig),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
