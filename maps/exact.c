/* Hash and displace, in blocks that split when a bucket finds no seed. */
#include "maps/exact.h"

#include "maps/exact_lookup.h"
#include "maps/trie.h"

enum {
	DIRECTORY_CELLS = sizeof(struct exact_directory) / sizeof(struct fib_cell),
	BLOCK_CELLS = sizeof(struct exact_block) / sizeof(struct fib_cell),
	MERGE_KEYS = EXACT_SLOTS / 2, /* blocks split at about two thirds */
};

_Static_assert((int)BLOCK_CELLS == TRIE_LARGEST_BLOCK, "what area_room() counts");

static uint64_t hash_of(uint64_t entry)
{
	return exact_hash(entry >> CODE_BITS);
}

/* Where the entry is, if it is in the block. NULL if its bucket's seed gives it no slot. */
static __u64 *home_of(struct exact_block *block, uint64_t entry)
{
	uint64_t hash = hash_of(entry);
	uint64_t slot = exact_slot(hash, block->seeds[exact_bucket(hash)]);

	return slot < EXACT_SLOTS ? &block->slots[slot] : NULL;
}

static bool seed_fits(const struct exact_block *block, const uint64_t *entries, size_t count,
		      unsigned int seed)
{
	uint64_t bucket = exact_bucket(hash_of(entries[0]));

	for (size_t i = 0; i < count; i++) {
		uint64_t slot = exact_slot(hash_of(entries[i]), seed);

		if (slot >= EXACT_SLOTS)
			return false;
		if (block->slots[slot] && exact_bucket(hash_of(block->slots[slot])) != bucket)
			return false;
		for (size_t j = 0; j < i; j++)
			if (exact_slot(hash_of(entries[j]), seed) == slot)
				return false;
	}
	return true;
}

/* A packet that meets a bucket as it moves finds another key or none, and asks the trie. */
static bool insert(struct exact_block *block, uint64_t entry)
{
	uint64_t bucket = exact_bucket(hash_of(entry));
	__u64 *home = home_of(block, entry);
	uint64_t entries[EXACT_SLOTS + 1];
	unsigned int seed = 1;
	size_t count = 0;

	if (home && !*home) {
		publish(*home, entry);
		return true;
	}
	for (size_t i = 0; i < EXACT_SLOTS; i++) {
		entries[count] = block->slots[i];
		count += (exact_bucket(hash_of(entries[count])) == bucket) & !!entries[count];
	}
	entries[count] = entry;
	while (!seed_fits(block, entries, count + 1, seed))
		if (++seed > UINT8_MAX)
			return false;
	for (size_t i = 0; i < count; i++)
		publish(*home_of(block, entries[i]), 0);
	publish(block->seeds[bucket], seed);
	for (size_t i = 0; i <= count; i++)
		publish(*home_of(block, entries[i]), entries[i]);
	return true;
}

static struct exact_directory *directory_of(const struct area *fib, const struct exact *exact)
{
	return area_bytes_at(fib, exact->directory);
}

static struct exact_block *block_of(const struct area *fib, const struct exact *exact,
				    uint64_t entry)
{
	return area_bytes_at(fib, directory_of(fib, exact)->blocks[exact_place(hash_of(entry))]);
}

/* How many places of the directory lead to the same block as this one: a power of two. */
static unsigned int span_at(const struct exact_directory *directory, unsigned int place)
{
	unsigned int span = 1;

	while (span < EXACT_PLACES && directory->blocks[place ^ span] == directory->blocks[place])
		span *= 2;
	return span;
}

/* A bucket's keys may part, but each keeps its seed and its slot. */
static bool split(struct area *fib, struct exact_directory *directory, unsigned int place)
{
	const struct exact_block *old = area_bytes_at(fib, directory->blocks[place]);
	unsigned int span = span_at(directory, place);
	uint32_t halves[2];

	if (span == 1 || area_room(fib) < 2)
		return false;
	for (unsigned int upper = 0; upper < 2; upper++) {
		struct exact_block *block;

		halves[upper] = area_take_offset(fib, BLOCK_CELLS);
		block = area_bytes_at(fib, halves[upper]);
		*block = *old;
		for (size_t i = 0; i < EXACT_SLOTS; i++)
			if (!!(exact_place(hash_of(block->slots[i])) & span / 2) != upper)
				block->slots[i] = 0;
	}
	area_retire_offset(fib, directory->blocks[place], BLOCK_CELLS);
	for (unsigned int i = 0; i < span; i++)
		publish(directory->blocks[(place & -span) + i], halves[i >= span / 2]);
	return true;
}

static unsigned int key_count(const struct exact_block *block)
{
	unsigned int count = 0;

	for (size_t i = 0; i < EXACT_SLOTS; i++)
		count += block->slots[i] != 0;
	return count;
}

/* Undoes a split once few keys are left. */
static bool merge(struct area *fib, struct exact_directory *directory, unsigned int place)
{
	unsigned int span = span_at(directory, place);
	const struct exact_block *other;
	struct exact_block block;
	uint32_t offset;

	if (span == EXACT_PLACES || span_at(directory, place ^ span) != span || !area_room(fib))
		return false;
	block = *(struct exact_block *)area_bytes_at(fib, directory->blocks[place]);
	other = area_bytes_at(fib, directory->blocks[place ^ span]);
	if (key_count(&block) + key_count(other) > MERGE_KEYS)
		return false;
	for (size_t i = 0; i < EXACT_SLOTS; i++)
		if (other->slots[i] && !insert(&block, other->slots[i]))
			return false;
	offset = area_take_offset(fib, BLOCK_CELLS);
	*(struct exact_block *)area_bytes_at(fib, offset) = block;
	area_retire_offset(fib, directory->blocks[place], BLOCK_CELLS);
	area_retire_offset(fib, directory->blocks[place ^ span], BLOCK_CELLS);
	for (unsigned int i = 0; i < 2 * span; i++)
		publish(directory->blocks[(place & -(2 * span)) + i], offset);
	return true;
}

static void open_table(struct area *fib, struct exact *exact)
{
	uint32_t block = area_take_offset(fib, BLOCK_CELLS);

	exact->directory = area_take_offset(fib, DIRECTORY_CELLS);
	for (size_t i = 0; i < EXACT_PLACES; i++)
		directory_of(fib, exact)->blocks[i] = block;
}

static void close_table(struct area *fib, struct exact *exact)
{
	const struct exact_directory *directory = directory_of(fib, exact);

	for (unsigned int place = 0; place < EXACT_PLACES; place += span_at(directory, place))
		area_retire_offset(fib, directory->blocks[place], BLOCK_CELLS);
	area_retire_offset(fib, exact->directory, DIRECTORY_CELLS);
	exact->directory = 0;
}

static void add(struct area *fib, struct exact *exact, uint64_t entry)
{
	if (!exact->directory && area_room(fib) < 2)
		return;
	if (!exact->directory)
		open_table(fib, exact);
	while (!insert(block_of(fib, exact, entry), entry))
		if (!split(fib, directory_of(fib, exact), exact_place(hash_of(entry))))
			return;
	exact->count++;
}

void exact_set(struct area *fib, struct exact *exact, uint64_t key, uint32_t target)
{
	uint64_t entry = key << CODE_BITS | shortcut_code(target);
	__u64 *home = exact->directory ? home_of(block_of(fib, exact, entry), entry) : NULL;
	bool is_there = home && *home && *home >> CODE_BITS == key;

	if (is_there && shortcut_code(target)) {
		publish(*home, entry);
	} else if (is_there) {
		publish(*home, 0);
		if (!--exact->count)
			close_table(fib, exact);
		while (exact->count &&
		       merge(fib, directory_of(fib, exact), exact_place(hash_of(entry))))
			continue;
	} else if (shortcut_code(target)) {
		add(fib, exact, entry);
	}
}
