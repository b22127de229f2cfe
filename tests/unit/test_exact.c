/* An exact table against a plain list. The look-up is the programs' own code. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "maps/exact.h"
#include "maps/exact_lookup.h"
#include "tests/unit/plain_fib.h"

enum {
	CELLS = 1 << 20,
	MOST_KEYS = 80000, /* more than a table holds */
	LARGEST_HANDLE = 32767,
};

struct rig {
	struct area fib;
	struct exact exact;
	uint64_t stride;
	uint32_t targets[MOST_KEYS];
};

static int open_rig(void **state)
{
	struct rig *rig = *state = xcalloc(1, sizeof(*rig));

	rig->fib = plain_fib_open(CELLS);
	rig->stride = 0x2545f4914f6d;
	return 0;
}

static int close_rig(void **state)
{
	struct rig *rig = *state;

	plain_fib_close(&rig->fib);
	free(rig);
	return 0;
}

static uint64_t key_of(const struct rig *rig, uint32_t number)
{
	return number * rig->stride % (1ULL << EXACT_LENGTH(true));
}

static void set(struct rig *rig, uint32_t number, uint32_t target)
{
	rig->targets[number] = target;
	exact_set(&rig->fib, &rig->exact, key_of(rig, number), target);
	area_reclaim(&rig->fib, rig->fib.retired.count);
}

static uint32_t target_for(uint32_t number)
{
	return TARGET(number % 3 ? KIND_VIA : KIND_POLICY, 1 + number % LARGEST_HANDLE);
}

/* A key may be missing, but is never wrong. Returns how many are there. */
static uint32_t check(const struct rig *rig)
{
	uint32_t count = 0;

	for (uint32_t number = 0; number < MOST_KEYS && rig->exact.directory; number++) {
		uint32_t found = exact_lookup(rig->fib.memory.base, rig->exact.directory,
					      key_of(rig, number));

		if (found)
			assert_int_equal(found, rig->targets[number]);
		count += found > 0;
	}
	assert_int_equal(count, rig->exact.count);
	return count;
}

static void empty(struct rig *rig)
{
	for (uint32_t number = 0; number < MOST_KEYS; number++)
		set(rig, number, 0);
	assert_int_equal(rig->exact.directory, 0);
	assert_int_equal(rig->fib.used, 0);
}

static void nearly_all_keys_are_found_whatever_their_pattern(void **state)
{
	const uint64_t strides[] = { 1, 256, 1ULL << 28, 0x2545f4914f6d };
	struct rig *rig = *state;

	for (size_t i = 0; i < ARRAY_SIZE(strides); i++) {
		rig->stride = strides[i];
		for (uint32_t number = 0; number < 20000; number++)
			set(rig, number, target_for(number));
		assert_in_range(check(rig), 19990, 20000);
		for (uint32_t number = 0; number < 20000; number++)
			set(rig, number, number % 2 ? target_for(number + 1) : 0);
		assert_in_range(check(rig), 9990, 10000);
		empty(rig);
	}
}

static void a_table_that_shrinks_gives_its_blocks_back(void **state)
{
	struct rig *rig = *state;
	uint32_t when_small;

	for (uint32_t number = 0; number < 100; number++)
		set(rig, number, target_for(number));
	when_small = rig->fib.used;
	for (uint32_t number = 100; number < 20000; number++)
		set(rig, number, target_for(number));
	for (uint32_t number = 100; number < 20000; number++)
		set(rig, number, 0);
	assert_int_equal(check(rig), 100);
	assert_int_equal(rig->fib.used, when_small);
}

static void a_target_that_does_not_fit_removes_the_key(void **state)
{
	const uint32_t unfit[] = { TARGET(KIND_VIA, LARGEST_HANDLE + 1), TARGET(KIND_KERNEL, 0),
				   TARGET(KIND_SID, 1), TARGET(KIND_DROP, DROP_BLACKHOLE) };
	struct rig *rig = *state;

	for (size_t i = 0; i < ARRAY_SIZE(unfit); i++) {
		set(rig, 1, TARGET(KIND_POLICY, LARGEST_HANDLE));
		assert_int_equal(check(rig), 1);
		set(rig, 1, unfit[i]);
		assert_int_equal(check(rig), 0);
	}
}

static void a_full_table_leaves_keys_out(void **state)
{
	struct rig *rig = *state;

	for (uint32_t number = 0; number < MOST_KEYS; number++)
		set(rig, number, target_for(number));
	assert_in_range(check(rig), 40000, EXACT_PLACES * EXACT_SLOTS);
	empty(rig);
}

static void so_does_a_full_area(void **state)
{
	struct rig *rig = *state;

	rig->fib.fresh.size = 5 * TRIE_LARGEST_BLOCK;
	for (uint32_t number = 0; number < 2000; number++)
		set(rig, number, target_for(number));
	assert_in_range(check(rig), 1, 5 * EXACT_SLOTS);
	empty(rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(nearly_all_keys_are_found_whatever_their_pattern,
						open_rig, close_rig),
		cmocka_unit_test_setup_teardown(a_target_that_does_not_fit_removes_the_key,
						open_rig, close_rig),
		cmocka_unit_test_setup_teardown(a_table_that_shrinks_gives_its_blocks_back,
						open_rig, close_rig),
		cmocka_unit_test_setup_teardown(a_full_table_leaves_keys_out, open_rig, close_rig),
		cmocka_unit_test_setup_teardown(so_does_a_full_area, open_rig, close_rig),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
