#include "lib/hash.h"

#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "lib/util.h"

enum {
	FIRST_CAPACITY = 8
};

static char removed_mark;
#define REMOVED ((void *)&removed_mark)

static uint64_t mix(uint64_t value)
{
	unsigned __int128 product = (unsigned __int128)value * 0x9e3779b97f4a7c15;

	return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* Never zero. The flag keeps a start at boot from waiting for entropy. */
static uint64_t new_seed(void)
{
	uint64_t seed;

	if (getrandom(&seed, sizeof(seed), GRND_INSECURE) != sizeof(seed))
		seed = monotonic_ns();
	return seed | 1;
}

uint64_t hash_bytes(const void *data, size_t size)
{
	/* Peers choose many of the keys, so each process hashes in its own way. */
	static uint64_t seed;
	const uint8_t *bytes = data;
	uint64_t state;
	uint64_t word;

	if (!seed)
		seed = new_seed();
	for (state = seed ^ size; size >= sizeof(word); size -= sizeof(word)) {
		memcpy(&word, bytes, sizeof(word));
		bytes += sizeof(word);
		state = mix(state ^ word);
	}
	for (word = 0; size > 0; size--)
		word = word << 8 | bytes[size - 1];
	return mix(mix(state ^ word));
}

static const void *key_of(const struct hash *hash, const void *item)
{
	return (const char *)item + hash->key_offset;
}

/* The slot that holds the key, or else the empty one that ends its chain. */
static void **find_slot(const struct hash *hash, const void *key)
{
	size_t size = hash->key_size;

	for (size_t at = hash_bytes(key, size ? size : strlen(key));; at++) {
		void **slot = &hash->slots[at & (hash->capacity - 1)];

		if (!*slot)
			return slot;
		if (*slot == REMOVED)
			continue;
		if ((size ? memcmp(key_of(hash, *slot), key, size)
			  : strcmp(key_of(hash, *slot), key)) == 0)
			return slot;
	}
}

static void rebuild(struct hash *hash)
{
	struct hash old = *hash;
	void *item;

	for (hash->capacity = FIRST_CAPACITY; hash->capacity < 2 * (hash->count + 1);)
		hash->capacity *= 2;
	hash->slots = xcalloc(hash->capacity, sizeof(*hash->slots));
	hash->used = hash->count;
	hash_foreach(item, &old)
		*find_slot(hash, key_of(hash, item)) = item;
	free(old.slots);
}

void *hash_find(const struct hash *hash, const void *key)
{
	return hash->count ? *find_slot(hash, key) : NULL;
}

void hash_insert(struct hash *hash, void *item)
{
	if (4 * (hash->used + 1) > 3 * hash->capacity)
		rebuild(hash);
	*find_slot(hash, key_of(hash, item)) = item;
	hash->count++;
	hash->used++;
}

void *hash_remove(struct hash *hash, const void *key)
{
	void **slot = hash->count ? find_slot(hash, key) : NULL;
	void *item = slot ? *slot : NULL;

	if (item) {
		*slot = REMOVED;
		hash->count--;
	}
	return item;
}

void hash_clear(struct hash *hash)
{
	free(hash->slots);
	*hash = (struct hash){ .key_offset = hash->key_offset, .key_size = hash->key_size };
}

void hash_free_items(struct hash *hash)
{
	void *item;

	hash_foreach(item, hash)
		free(item);
	hash_clear(hash);
}

void *hash_next(const struct hash *hash, size_t *position)
{
	while (*position < hash->capacity) {
		void *item = hash->slots[(*position)++];

		if (item && item != REMOVED)
			return item;
	}
	return NULL;
}

void **hash_sorted(const struct hash *hash, int (*compare)(const void *, const void *))
{
	void **items = xcalloc(hash->count + 1, sizeof(*items));
	size_t count = 0;
	void *item;

	hash_foreach(item, hash)
		items[count++] = item;
	qsort(items, count, sizeof(*items), compare);
	return items;
}
