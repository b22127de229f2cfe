/* Turns the entries of a node into the cells that packets read. */
#include "maps/trie_node.h"

enum {
	HALF = 4,
	/* Past this use of the area, sparse nodes are split: a tenth of the size, one step more. */
	THRIFTY_CELLS = (8 << 20) / sizeof(struct fib_cell),
	SPARSE_ENTRIES = 12,
	BLOCK_ALIGNMENT = 4, /* cells: keeps a node's head in one cache line */
};

struct span {
	const struct trie_entry *entries;
	size_t count;
};

/* The bits of the byte that a fib_node indexes by: from `first` up to but not with `last`. */
struct shape {
	unsigned int first;
	unsigned int last;
};

static const struct trie_entry whole_byte = { .bits = 0 };

static unsigned int entry_bits(const struct trie_entry *entry)
{
	return MIN(entry->bits, 8);
}

static struct fib_node *compiled(const struct area *fib, uint32_t offset)
{
	return area_at(fib, offset / sizeof(struct fib_cell));
}

static uint32_t block_size(unsigned int cells)
{
	return roundup(sizeof(struct fib_node) / sizeof(struct fib_cell) + cells, BLOCK_ALIGNMENT);
}

static unsigned int cell_count(struct shape shape)
{
	return 1U << (shape.last - shape.first);
}

static struct shape shape_of(struct span span)
{
	unsigned int differing = span.entries[0].byte ^ span.entries[span.count - 1].byte;
	struct shape shape = { .first = differing ? __builtin_clz(differing) - 24 : 8 };

	for (size_t i = 0; i < span.count; i++) {
		shape.first = MIN(shape.first, entry_bits(&span.entries[i]));
		shape.last = MAX(shape.last, entry_bits(&span.entries[i]));
	}
	return shape;
}

static void write_head(struct fib_node *head, const struct trie_node *node, uint8_t byte,
		       struct shape shape)
{
	struct address key = address_of_bytes(node->key);
	unsigned int byte_shift = 56 - 8 * (node->depth % 8);
	uint64_t word = (node->depth >= 8 ? key.low : key.high) | (uint64_t)byte << byte_shift;

	head->shift = byte_shift + 8 - shape.last;
	head->last = cell_count(shape) - 1;
	head->in_low = node->depth >= 8;
	head->key = word >> head->shift & ~(uint64_t)head->last;
	head->high = head->in_low ? key.high : 0;
}

/* The cell that stands for `child` as a tail, or 0 if it has more than that can hold. */
static uint64_t tail_cell(const struct trie_node *parent, const struct trie_node *child)
{
	const struct trie_entry *visible = &child->entries[child->count - 1];
	unsigned int length = 8 * child->depth + visible->bits;
	uint8_t bytes[TRIE_KEY_SIZE];
	uint32_t tail = TAIL;
	struct address key;
	unsigned int shift;

	if (visible->bits == ENTRY_CHILD || visible->byte != child->entries[0].byte ||
	    visible->bits != child->entries[0].bits)
		return 0;
	memcpy(bytes, child->key, sizeof(bytes));
	bytes[child->depth] = visible->byte;
	key = address_of_bytes(bytes);
	if (parent->depth < 8 && length > 64) {
		if (length < 128 || key.low)
			return 0;
		tail |= TAIL_LOW_IS_ZERO;
		length = 64;
	}
	if (length > 8 * (parent->depth + 1U) + TAIL_BITS)
		return 0;
	shift = (128 - length) % 64;
	tail |= shift << TAIL_SHIFT_AT | (uint32_t)((length > 64 ? key.low : key.high) >> shift)
						 << TAIL_BITS_AT;
	return CELL(visible->value, tail);
}

static bool overlaps(const struct trie_entry *a, const struct trie_entry *b)
{
	return !((a->byte ^ b->byte) >> (8 - MIN(entry_bits(a), entry_bits(b))));
}

/*
 * Writes the cells that `changed` covers, where they differ. In the top of a split node it leaves
 * the children alone.
 */
static void paint(struct fib_node *to, const struct trie_node *node, struct span span,
		  const struct trie_entry *changed, bool is_top)
{
	unsigned int unused_bits = to->shift % 8;
	unsigned int last = 8 - unused_bits;
	uint64_t cells[256];

	memset(cells, 0, (to->last + 1) * sizeof(*cells));
	for (const struct trie_entry *e = span.entries; e < span.entries + span.count; e++) {
		uint64_t *cell = &cells[e->byte >> unused_bits & to->last];

		if (entry_bits(e) > last || !overlaps(e, changed))
			continue;
		if (e->bits == ENTRY_CHILD)
			*cell = (*cell ? 0 : tail_cell(node, e->child))
					?: *cell | CELL(0, e->child->offset);
		else
			for (unsigned int i = 0; i < 1U << (last - e->bits); i++)
				cell[i] = e->value;
	}
	for (unsigned int i = 0; i <= to->last; i++) {
		struct trie_entry range = { .byte = (to->key | i) << unused_bits, .bits = last };
		uint64_t old = to->cells[i].word;
		uint64_t cell = is_top ? CELL((uint32_t)cells[i], old >> 32) : cells[i];

		if (cell != old && overlaps(&range, changed))
			publish(to->cells[i].word, cell);
	}
}

static uint32_t build(struct area *fib, const struct trie_node *node, struct span span,
		      struct shape shape)
{
	uint32_t offset = area_take(fib, block_size(cell_count(shape))) * sizeof(struct fib_cell);

	write_head(compiled(fib, offset), node, span.entries[0].byte, shape);
	paint(compiled(fib, offset), node, span, &whole_byte, false);
	return offset;
}

/* The entries that go under one cell of a split node's top. */
static struct span lower_half(const struct trie_node *node, const struct fib_node *top,
			      unsigned int cell)
{
	struct span span = { 0 };

	for (const struct trie_entry *e = node->entries; e < node->entries + node->count; e++)
		if (e->bits > HALF && (e->byte >> HALF & top->last) == cell && !span.count++)
			span.entries = e;
	return span;
}

static void build_lower_halves(struct area *fib, const struct trie_node *node)
{
	struct fib_node *top = compiled(fib, node->offset);

	for (unsigned int i = 0; i <= top->last; i++) {
		struct span span = lower_half(node, top, i);

		if (span.count)
			top->cells[i].word |= CELL(0, build(fib, node, span, shape_of(span)));
	}
}

static uint32_t lower_offset(const struct fib_node *top, unsigned int cell)
{
	return top->cells[cell].word >> 32;
}

static void repaint(struct area *fib, const struct trie_node *node,
		    const struct trie_entry *changed)
{
	struct fib_node *top = compiled(fib, node->offset);

	paint(top, node, (struct span){ node->entries, node->count }, changed, node->split);
	for (unsigned int i = 0; node->split && i <= top->last; i++)
		if (lower_offset(top, i))
			paint(compiled(fib, lower_offset(top, i)), node, lower_half(node, top, i),
			      changed, false);
}

static void retire_block(struct area *fib, uint32_t offset)
{
	area_retire(fib, offset / sizeof(struct fib_cell),
		    block_size(compiled(fib, offset)->last + 1));
}

void trie_node_retire(struct area *fib, const struct trie_node *node)
{
	const struct fib_node *top = compiled(fib, node->offset);

	if (!node->offset)
		return;
	for (unsigned int i = 0; node->split && i <= top->last; i++)
		if (lower_offset(top, i))
			retire_block(fib, lower_offset(top, i));
	retire_block(fib, node->offset);
}

static bool should_split(const struct area *fib, const struct trie_node *node, struct shape shape)
{
	return fib->used > THRIFTY_CELLS && node->count <= SPARSE_ENTRIES &&
	       shape.last - shape.first > HALF + 1 && node->depth >= FIB_FIRST_SPLIT_BYTE &&
	       node->depth < FIB_FIRST_SPLIT_BYTE + FIB_SPLIT_BYTES;
}

static bool has_shape(const struct area *fib, const struct trie_node *node, struct shape shape)
{
	struct fib_node head = { 0 };

	write_head(&head, node, node->entries[0].byte, shape);
	return node->offset && !node->split &&
	       !memcmp(compiled(fib, node->offset), &head, sizeof(head));
}

void trie_node_compile(struct area *fib, struct trie_node *node, const struct trie_entry *changed)
{
	struct span all = { node->entries, node->count };
	struct shape shape = shape_of(all);
	bool same_entries = node->offset && node->count == node->compiled_count;

	node->compiled_count = node->count;
	/* Only a removal comes here without room, and what is left of a node fits where it is. */
	if (same_entries || has_shape(fib, node, shape) ||
	    area_room(fib) < TRIE_CHANGE_BLOCKS / 4) {
		repaint(fib, node, changed);
		return;
	}
	trie_node_retire(fib, node);
	node->split = should_split(fib, node, shape);
	if (node->split)
		shape.last = HALF;
	node->offset = build(fib, node, all, shape);
	if (node->split)
		build_lower_halves(fib, node);
}
