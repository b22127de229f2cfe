/*
 * A hash table of pointers to the caller's structures, each of which holds its own key: a field
 * without padding that is compared as memory, or a char array compared as a string.
 * It grows a little with each insertion, so that none takes long.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct hash_slots {
	void **items;
	size_t capacity;
};

struct hash {
	struct hash_slots slots;
	struct hash_slots old; /* while its items move to `slots` */
	size_t moved;	       /* of the old slots */
	size_t count;
	size_t used; /* items and the marks left by removals */
	size_t key_offset;
	size_t key_size; /* 0 for a string */
};

#define HASH_OF(type, key) \
	((struct hash){ .key_offset = offsetof(type, key), .key_size = sizeof(((type *)0)->key) })
#define HASH_OF_NAME(type, key) ((struct hash){ .key_offset = offsetof(type, key) })

void *hash_find(const struct hash *hash, const void *key);
/* The item's key must not be in the table yet. */
void hash_insert(struct hash *hash, void *item);
/* Returns the item that was removed, or NULL. */
void *hash_remove(struct hash *hash, const void *key);
/* Empties the table, which stays usable; the items are the caller's. */
void hash_clear(struct hash *hash);
/* The same, and calls free() on each item. */
void hash_free_items(struct hash *hash);

void *hash_next(const struct hash *hash, size_t *position);

/* Assigns each item to the pointer `item`. The body may remove items, and must not insert any. */
#define hash_foreach(item, hash) \
	for (size_t item##_at = 0; ((item) = hash_next(hash, &item##_at)) != NULL;)

/* The items and then NULL, in an array to be freed. `compare` gets pointers into it. */
void **hash_sorted(const struct hash *hash, int (*compare)(const void *, const void *));

uint64_t hash_bytes(const void *data, size_t size);
