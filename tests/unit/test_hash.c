/* The hash table against an array, while it grows, churns and shrinks. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/hash.h"
#include "lib/util.h"

enum {
	KEYS = 5000,
	STEPS = 8 * KEYS,
};

static struct item {
	uint32_t key;
	bool present;
} items[KEYS];

static void check(const struct hash *hash)
{
	bool seen[KEYS] = { 0 };
	const struct item *item;
	size_t count = 0;

	hash_foreach(item, hash) {
		assert_false(seen[item->key]);
		seen[item->key] = true;
		count++;
	}
	assert_int_equal(hash->count, count);
	for (uint32_t key = 0; key < KEYS; key++) {
		assert_int_equal(seen[key], items[key].present);
		assert_ptr_equal(hash_find(hash, &key), seen[key] ? &items[key] : NULL);
	}
}

static void set(struct hash *hash, uint32_t key, bool present)
{
	if (!present)
		assert_ptr_equal(hash_remove(hash, &key), items[key].present ? &items[key] : NULL);
	else if (!items[key].present)
		hash_insert(hash, memcpy(&items[key], &(struct item){ key, true }, sizeof(*items)));
	items[key].present = present;
}

static void test_random_changes(UNUSED void **state)
{
	static const int percent_present[] = { 95, 50, 1, 30, 100, 0, 60 };
	struct hash hash = HASH_OF(struct item, key);
	size_t checks_while_moving = 0;

	srandom(1);
	for (size_t phase = 0; phase < ARRAY_SIZE(percent_present); phase++) {
		for (size_t step = 0; step < STEPS; step++) {
			set(&hash, random() % KEYS, random() % 100 < percent_present[phase]);
			if (hash.old.items && step % 8 == 0) {
				check(&hash);
				checks_while_moving++;
			}
		}
		check(&hash);
	}
	assert_true(checks_while_moving);
	hash_clear(&hash);
}

static void test_a_walk_may_remove_while_items_move(UNUSED void **state)
{
	struct hash hash = HASH_OF(struct item, key);
	const struct item *item;

	memset(items, 0, sizeof(items));
	for (uint32_t key = 0; key < KEYS / 2 || !hash.old.items || hash.moved < KEYS / 4; key++)
		set(&hash, key, true);
	hash_foreach(item, &hash)
		set(&hash, item->key, false);
	assert_int_equal(hash.count, 0);
	check(&hash);
	hash_clear(&hash);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_random_changes),
		cmocka_unit_test(test_a_walk_may_remove_while_items_move),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
