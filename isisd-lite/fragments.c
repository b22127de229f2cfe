#include "isisd-lite/fragments.h"

#include "isisd-lite/encode.h"

enum {
	UNPLACED = -1,
};

/* A TLV is looked for by its whole content, and then by the neighbor or prefix that it is about. */
enum likeness {
	SAME_CONTENT,
	SAME_SUBJECT,
	LIKENESS_COUNT,
};

struct hint {
	uint64_t key; /* a hash: a collision only misplaces a TLV */
	int fragment;
};

static uint64_t key_of(const struct tlv *tlv, enum likeness likeness)
{
	struct cursor part = likeness == SAME_CONTENT ? tlv->value : isis_tlv_subject(tlv);

	return hash_bytes(part.at, part.left) + (uint64_t)tlv->type * LIKENESS_COUNT + likeness;
}

static void learn_hints(struct hash *hints, const struct lsp *lsp)
{
	struct cursor tlvs = lsp_tlvs(lsp);
	struct tlv tlv;

	while (tlv_next(&tlvs, &tlv)) {
		for (enum likeness likeness = 0; likeness < LIKENESS_COUNT; likeness++) {
			struct hint hint = { key_of(&tlv, likeness), (uint8_t)lsp->version.id };

			if (!hash_find(hints, &hint.key))
				hash_insert(hints, xmemdup(&hint, sizeof(hint)));
		}
	}
}

static bool place(struct layout *layout, struct piece *piece, int fragment, size_t room)
{
	if (layout->sizes[fragment] + piece->tlv.left > room)
		return false;
	layout->sizes[fragment] += piece->tlv.left;
	piece->fragment = fragment;
	return true;
}

static void follow_hints(struct layout *layout, const struct hash *hints, enum likeness likeness,
			 size_t room)
{
	vec_foreach(piece, &layout->pieces) {
		struct cursor rest = piece->tlv;
		const struct hint *hint;
		struct tlv tlv;

		if (piece->fragment != UNPLACED || !tlv_next(&rest, &tlv))
			continue;
		hint = hash_find(hints, &(uint64_t){ key_of(&tlv, likeness) });
		if (hint)
			place(layout, piece, hint->fragment, room);
	}
}

/* Gives each piece that is left the first fragment with room for it. */
static void fill_gaps(struct layout *layout, size_t room)
{
	layout->overflowed = false;
	vec_foreach(piece, &layout->pieces) {
		for (int i = 0; piece->fragment == UNPLACED && i < FRAGMENT_COUNT; i++)
			place(layout, piece, i, room);
		layout->overflowed |= piece->fragment == UNPLACED;
	}
}

static void cut(struct layout *layout, const struct advertisement *advertisement, size_t room)
{
	struct cursor rest = cursor_of(advertisement->tlvs.items, advertisement->tlvs.count);
	struct tlv tlv;

	*layout = (struct layout){ 0 };
	for (const uint8_t *start = rest.at; tlv_next(&rest, &tlv); start = rest.at) {
		struct piece *piece = vec_add(&layout->pieces);

		*piece = (struct piece){ cursor_of(start, (size_t)(rest.at - start)), UNPLACED };
		if (start < advertisement->tlvs.items + advertisement->pinned)
			place(layout, piece, 0, room);
	}
}

void isis_fragments_plan(struct layout *layout, const struct advertisement *advertisement,
			 struct database *database, uint64_t node_id, size_t room)
{
	struct hash hints = HASH_OF(struct hint, key);

	for (size_t i = isis_database_seek(database, node_id << 8);
	     i < database->slots.count && database->slots.items[i].id >> 8 == node_id; i++)
		learn_hints(&hints, database->slots.items[i].lsp);
	cut(layout, advertisement, room);
	follow_hints(layout, &hints, SAME_CONTENT, room);
	follow_hints(layout, &hints, SAME_SUBJECT, room);
	hash_free_items(&hints);
	fill_gaps(layout, room);
	if (layout->overflowed) {
		/* Start afresh, so that it is leaked routes, which come last, that are left out. */
		vec_free(&layout->pieces);
		cut(layout, advertisement, room);
		fill_gaps(layout, room);
	}
}
