/* A leaf is a flat copy of the trie's node for the third byte. */
#include "maps/dense.h"

#include "maps/trie_node.h"

enum {
	BRANCH_CELLS = sizeof(struct dense_branch) / sizeof(struct fib_cell),
	LEAF_CELLS = sizeof(struct dense_leaf) / sizeof(struct fib_cell),
	LEAF_DEPTH = 2,
	/* A leaf is worth its memory from this many routes on, and stays down to half of them. */
	LEAF_ROUTES = 16,
};

_Static_assert(2 * BRANCH_CELLS <= TRIE_LARGEST_BLOCK, "a leaf and its branches fit in two");

/* 0 also where longer prefixes follow. */
static uint16_t entry_code(const struct trie_entry *entry)
{
	return entry->bits == ENTRY_CHILD ? 0 : shortcut_code(entry->value);
}

static unsigned int count_routes(const struct trie_node *node)
{
	unsigned int count = 0;

	if (!node)
		return 0;
	entry_foreach(entry, node)
		count += entry_code(entry) != 0;
	return count;
}

/* Packets must not see a route that a later entry overrides, so the leaf is first made aside. */
static void write_leaf(struct dense_leaf *leaf, const struct trie_node *node)
{
	struct dense_leaf wanted = { 0 };

	entry_foreach(entry, node) {
		uint16_t code = entry_code(entry);

		for (unsigned int i = 0; i < 256U >> entry_bits(entry); i++)
			wanted.codes[entry->byte + i] = code;
	}
	for (size_t i = 0; i < ARRAY_SIZE(wanted.codes); i++)
		if (leaf->codes[i] != wanted.codes[i])
			publish(leaf->codes[i], wanted.codes[i]);
}

static __u32 *link_in(const struct area *fib, uint32_t branch, uint8_t byte)
{
	return &((struct dense_branch *)area_bytes_at(fib, branch))->next[byte];
}

static uint32_t find_leaf(const struct area *fib, uint32_t block, const uint8_t *address)
{
	for (int depth = 0; depth < LEAF_DEPTH && block; depth++)
		block = *link_in(fib, block, address[depth]);
	return block;
}

/* A new block is zeroed, so packets may reach it at once. */
static uint32_t open_leaf(struct area *fib, __u32 *link, const uint8_t *address)
{
	for (int depth = 0; depth < LEAF_DEPTH; depth++) {
		if (!*link)
			publish(*link, area_take_offset(fib, BRANCH_CELLS));
		link = link_in(fib, *link, address[depth]);
	}
	publish(*link, area_take_offset(fib, LEAF_CELLS));
	return *link;
}

static void drop_block(struct area *fib, __u32 *link, uint32_t cells)
{
	area_retire_offset(fib, *link, cells);
	publish(*link, 0);
}

static void drop_if_empty(struct area *fib, __u32 *link)
{
	static const struct dense_branch empty;

	if (!memcmp(area_bytes_at(fib, *link), &empty, sizeof(empty)))
		drop_block(fib, link, BRANCH_CELLS);
}

static void close_leaf(struct area *fib, __u32 *top, const uint8_t *address)
{
	__u32 *middle = link_in(fib, *top, address[0]);

	drop_block(fib, link_in(fib, *middle, address[1]), LEAF_CELLS);
	drop_if_empty(fib, middle);
	drop_if_empty(fib, top);
}

void dense_follow(struct area *fib, struct dense *dense, const struct trie *trie,
		  const struct prefix *changed)
{
	const uint8_t *address = changed->addr.bytes;
	struct trie_key key = { { address[0], address[1] }, .length = 8 * (LEAF_DEPTH + 1) };
	const struct trie_node *node;
	struct dense_leaf *leaf;
	unsigned int routes;
	uint32_t offset;

	if (changed->length <= 8 * LEAF_DEPTH)
		return;
	node = trie_locate(trie, &key);
	routes = count_routes(node);
	offset = find_leaf(fib, dense->top, address);
	if (!offset && (routes < LEAF_ROUTES || area_room(fib) < 2))
		return;
	leaf = area_bytes_at(fib, offset ?: open_leaf(fib, &dense->top, address));
	dense->count -= leaf->routes;
	if (routes < LEAF_ROUTES / 2) {
		close_leaf(fib, &dense->top, address);
		return;
	}
	write_leaf(leaf, node);
	leaf->routes = routes;
	dense->count += routes;
}
