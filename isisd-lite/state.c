/*
 * The state that lets a restart go unseen. All numbers are big-endian:
 *   magic, version, time of saving, system ID
 *   the circuits, each with its adjacencies that are up
 *   for each level: when its overload ends, and its LSPs
 *   SHA-256 of all that precedes
 */
#include <errno.h>
#include <nettle/sha2.h>

#include "isisd-lite/agent.h"
#include "isisd-lite/auth.h"
#include "isisd-lite/update.h"

static const char magic[] = "srv6d-isis";

enum {
	FORMAT_VERSION = 1,
	/* No less than what each of these takes. */
	RECORD_ROOM = 160,
	LSP_RECORD_ROOM = 32,
	/* How long the owner may take to save, once it has been asked to. */
	SAVE_SLACK_MS = 5000,
};

static void save_adjacency(struct writer *writer, const struct adjacency *adjacency)
{
	const struct offer *offer = &adjacency->offer;

	writer_bytes(writer, adjacency->mac, MAC_SIZE);
	writer_u8(writer, adjacency->levels);
	writer_u64(writer, adjacency->up_since);
	writer_number(writer, offer->system_id, SYSTEM_ID_SIZE);
	writer_number(writer, offer->lan_id, NODE_ID_SIZE);
	writer_bytes(writer, &offer->address, sizeof(offer->address));
	writer_u32(writer, offer->circuit_id);
	writer_u16(writer, offer->hold_time);
	writer_u8(writer, offer->levels);
	writer_u8(writer, offer->priority);
	writer_u8(writer, offer->has_circuit_id);
	writer_u8(writer, offer->ipv6);
	writer_u8(writer, offer->standard_topology);
	writer_u8(writer, offer->ipv6_topology);
	writer_u8(writer, offer->area_count);
	for (size_t i = 0; i < offer->area_count; i++) {
		writer_u8(writer, offer->areas[i].size);
		writer_bytes(writer, offer->areas[i].bytes, offer->areas[i].size);
	}
}

static struct adjacency load_adjacency(struct cursor *from)
{
	struct adjacency adjacency = { .state = ADJACENCY_UP };
	struct offer *offer = &adjacency.offer;

	cursor_copy(from, adjacency.mac, MAC_SIZE);
	adjacency.levels = cursor_u8(from);
	adjacency.up_since = cursor_u64(from);
	offer->system_id = cursor_number(from, SYSTEM_ID_SIZE);
	offer->lan_id = cursor_number(from, NODE_ID_SIZE);
	cursor_copy(from, &offer->address, sizeof(offer->address));
	offer->circuit_id = cursor_u32(from);
	offer->hold_time = cursor_u16(from);
	offer->levels = cursor_u8(from);
	offer->priority = cursor_u8(from);
	offer->has_circuit_id = cursor_u8(from);
	offer->ipv6 = cursor_u8(from);
	offer->standard_topology = cursor_u8(from);
	offer->ipv6_topology = cursor_u8(from);
	offer->area_count = cursor_u8(from);
	from->failed |= offer->area_count > ISIS_MAX_AREAS;
	for (size_t i = 0; !from->failed && i < offer->area_count; i++)
		from->failed |= !isis_area_read(from, &offer->areas[i]);
	return adjacency;
}

static void save_circuit(struct writer *writer, const struct circuit *circuit)
{
	char name[IFNAMSIZ] = "";

	copy_text(name, sizeof(name), circuit->config.name);
	writer_bytes(writer, name, sizeof(name));
	writer_u32(writer, (uint32_t)circuit->ifindex);
	writer_u8(writer, circuit->config.point_to_point);
	writer_u8(writer, circuit->config.levels);
	writer_u8(writer, circuit->pseudonode);
	writer_u16(writer, circuit_hold_time(circuit));
	writer_u16(writer, (uint16_t)isis_count_up(circuit, ISIS_LEVEL_1_2));
	vec_foreach(adjacency, &circuit->adjacencies)
		if (adjacency->state == ADJACENCY_UP)
			save_adjacency(writer, adjacency);
}

static void save_level(struct writer *writer, const struct isis *isis, const struct level *level)
{
	writer_u64(writer, level->full_until);
	writer_u32(writer, (uint32_t)level->database.slots.count);
	vec_foreach(slot, &level->database.slots) {
		const struct lsp *lsp = slot->lsp;

		writer_u64(writer, lsp->expires);
		writer_u64(writer, lsp->foreign ? 0 : lsp->reissue_at);
		writer_u16(writer, lsp->size);
		writer_bytes(writer, lsp->data, lsp->size);
		isis_auth_hide(&isis->config, writer->data + writer->used - lsp->size, lsp->size);
	}
}

static void digest_of(const uint8_t *data, size_t size, uint8_t digest[SHA256_DIGEST_SIZE])
{
	struct sha256_ctx hash;

	sha256_init(&hash);
	sha256_update(&hash, size, data);
	sha256_digest(&hash, SHA256_DIGEST_SIZE, digest);
}

uint8_t *isis_save(const struct isis *isis, size_t *size)
{
	uint8_t digest[SHA256_DIGEST_SIZE];
	size_t room = RECORD_ROOM;
	struct writer writer;

	circuit_foreach(circuit, isis)
		room += (1 + circuit->adjacencies.count) * RECORD_ROOM;
	level_foreach(level, isis)
		room += level->database.bytes + level->database.slots.count * LSP_RECORD_ROOM;
	writer = writer_of(xcalloc(room, 1), room);
	writer_bytes(&writer, magic, sizeof(magic));
	writer_u16(&writer, FORMAT_VERSION);
	writer_u64(&writer, isis->now);
	writer_number(&writer, isis->config.system_id, SYSTEM_ID_SIZE);
	writer_u16(&writer, (uint16_t)isis->circuits.count);
	circuit_foreach(circuit, isis)
		save_circuit(&writer, circuit);
	level_foreach(level, isis)
		save_level(&writer, isis, level);
	digest_of(writer.data, writer.used, digest);
	writer_bytes(&writer, digest, sizeof(digest));
	*size = writer.used;
	return writer.data;
}

/* The state is read twice: first only to check it. */
struct loading {
	struct isis *isis;
	struct cursor from;
	bool applies;
	uint64_t age;
	bool remembered; /* some neighbor may still hold its adjacency with us */
};

static void load_circuit(struct loading *loading)
{
	struct cursor *from = &loading->from;
	char name[IFNAMSIZ + 1] = "";
	struct circuit *circuit;
	uint8_t pseudonode;
	bool usable;

	cursor_copy(from, name, IFNAMSIZ);
	circuit = isis_circuit_named(loading->isis, name);
	usable = circuit && circuit_speaks(circuit);
	usable = cursor_u32(from) == (usable ? (uint32_t)circuit->ifindex : 0) && usable;
	usable = cursor_u8(from) == (usable && circuit->config.point_to_point) && usable;
	usable = cursor_u8(from) == (usable ? circuit->config.levels : 0) && usable;
	pseudonode = cursor_u8(from);
	/* A daemon that was killed may have sent hellos for a while after it last saved. */
	if (loading->age > cursor_u16(from) * MS_PER_SECOND + SAVE_INTERVAL_MS + SAVE_SLACK_MS)
		usable = false;
	else
		loading->remembered = true;
	if (usable && loading->applies)
		circuit->pseudonode = pseudonode;
	for (size_t count = cursor_u16(from); count && !from->failed; count--) {
		struct adjacency adjacency = load_adjacency(from);

		/* Hellos are not saved, so the neighbor gets a whole hold time to be heard. */
		adjacency.expires = loading->isis->now + adjacency.offer.hold_time * MS_PER_SECOND;
		if (usable && loading->applies)
			vec_push(&circuit->adjacencies, adjacency);
	}
}

static void load_lsp(struct loading *loading, struct level *level)
{
	struct isis *isis = loading->isis;
	uint64_t expires = cursor_u64(&loading->from);
	uint64_t reissue_at = cursor_u64(&loading->from);
	struct cursor saved = cursor_sub(&loading->from, cursor_u16(&loading->from));
	uint8_t *data = isis->frame;
	size_t size = saved.left;
	struct lsp *lsp;

	if (!loading->applies || !(isis->config.levels & level->number))
		return;
	cursor_copy(&saved, data, size);
	/* One whose password is no longer configured is left for the neighbors to send again. */
	if (!isis_auth_reveal(&isis->config, data, size))
		return;
	lsp = isis_lsp_install(isis, level, data, size);
	lsp->expires = expires;
	lsp->reissue_at = reissue_at;
	level->database.next_expiry = MIN(level->database.next_expiry, expires);
}

static bool load(struct loading *loading)
{
	struct cursor *from = &loading->from;

	for (size_t count = cursor_u16(from); count && !from->failed; count--)
		load_circuit(loading);
	level_foreach(level, loading->isis) {
		uint64_t full_until = cursor_u64(from);

		if (loading->applies && loading->isis->config.levels & level->number)
			level->full_until = full_until;
		for (size_t count = cursor_u32(from); count && !from->failed; count--)
			load_lsp(loading, level);
	}
	return !from->failed && !from->left;
}

static int open_state(const uint8_t *state, size_t size, struct cursor *body, struct error *error)
{
	uint8_t digest[SHA256_DIGEST_SIZE];
	const uint8_t *start;
	uint16_t version;

	*body = cursor_of(state, size - MIN(size, sizeof(digest)));
	start = cursor_take(body, sizeof(magic));
	version = cursor_u16(body);
	if (body->failed || memcmp(start, magic, sizeof(magic)) != 0)
		return error_set(error, EBADMSG, "it is not saved state of IS-IS");
	if (version != FORMAT_VERSION)
		return error_set(error, EPROTO, "its format has version %u, and ours %d", version,
				 FORMAT_VERSION);
	digest_of(state, size - sizeof(digest), digest);
	if (memcmp(digest, state + size - sizeof(digest), sizeof(digest)) != 0)
		return error_set(error, EBADMSG, "it is damaged: its checksum is wrong");
	return 0;
}

int isis_restore(struct isis *isis, const uint8_t *state, size_t size, uint64_t now,
		 struct error *error)
{
	struct loading loading = { .isis = isis }, check;
	int result = open_state(state, size, &loading.from, error);
	uint64_t saved_at, system_id;

	if (result)
		return result;
	saved_at = cursor_u64(&loading.from);
	system_id = cursor_number(&loading.from, SYSTEM_ID_SIZE);
	loading.age = now - saved_at;
	check = loading;
	if (!load(&check))
		return error_set(error, EBADMSG, "it is damaged: its records do not add up");
	if (system_id != isis->config.system_id)
		return error_set(error, ESTALE, "it is of the system ID %s",
				 ISIS_SYSTEM_TEXT(system_id));
	if (saved_at > now || !check.remembered)
		return error_set(error, ESTALE,
				 "no neighbor can have kept its adjacency this long");
	isis->now = now;
	loading.applies = true;
	load(&loading);
	isis_adjacencies_changed(isis);
	return 0;
}
