#include "isisd-lite/pdu.h"

#include <linux/if_ether.h>

#include "isisd-lite/auth.h"
#include "isisd-lite/isis.h"

enum {
	PROTOCOL_VERSION = 1,
	COMMON_HEADER_SIZE = 8,
	TYPE_AT = 4,
	TYPE_MASK = 0x1f,
	CHECKED_FROM = 12, /* the checksum starts at the LSP ID */
	FLETCHER_MODULUS = 255,
};

const uint8_t isis_group_macs[3][MAC_SIZE] = {
	{ 0x09, 0x00, 0x2b, 0x00, 0x00, 0x05 },
	{ 0x01, 0x80, 0xc2, 0x00, 0x00, 0x14 },
	{ 0x01, 0x80, 0xc2, 0x00, 0x00, 0x15 },
};

static const struct format {
	uint8_t type;
	enum pdu_kind kind;
	uint8_t level;
	uint8_t header_size;
	uint8_t length_at;
} formats[] = {
	{ 15, PDU_HELLO, 1, 27, 17 },
	{ 16, PDU_HELLO, 2, 27, 17 },
	{ 17, PDU_HELLO, LEVEL_OF_P2P_HELLO, 20, 17 },
	{ 18, PDU_LSP, 1, LSP_HEADER_SIZE, 8 },
	{ 20, PDU_LSP, 2, LSP_HEADER_SIZE, 8 },
	{ 24, PDU_CSNP, 1, 33, 8 },
	{ 25, PDU_CSNP, 2, 33, 8 },
	{ 26, PDU_PSNP, 1, 17, 8 },
	{ 27, PDU_PSNP, 2, 17, 8 },
};

static const struct format *format_of(uint8_t type)
{
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		if (formats[i].type == (type & TYPE_MASK))
			return &formats[i];
	return NULL;
}

const char *isis_pdu_name(enum pdu_kind kind)
{
	static const char *const names[PDU_KIND_COUNT] = { "hello", "LSP", "CSNP", "PSNP" };

	return names[kind];
}

enum rejection isis_pdu_parse(const uint8_t *data, size_t size, struct pdu *pdu)
{
	struct cursor header = cursor_of(data, size);
	uint8_t discriminator = cursor_u8(&header);
	uint8_t header_size = cursor_u8(&header);
	uint8_t extension = cursor_u8(&header);
	uint8_t id_size = cursor_u8(&header);
	const struct format *format = format_of(cursor_u8(&header));
	uint8_t version = cursor_u8(&header);
	uint8_t max_areas = (uint8_t)cursor_u16(&header);
	struct cursor length = cursor_of(data, size);

	if (header.failed || discriminator != ISIS_DISCRIMINATOR)
		return REJECT_MALFORMED_PDU;
	if (!format || extension != PROTOCOL_VERSION || version != PROTOCOL_VERSION ||
	    (id_size && id_size != SYSTEM_ID_SIZE))
		return REJECT_UNSUPPORTED_PDU;
	cursor_skip(&length, format->length_at);
	*pdu = (struct pdu){ .data = data,
			     .size = cursor_u16(&length),
			     .kind = format->kind,
			     .level = format->level,
			     .max_areas = max_areas ?: ISIS_MAX_AREAS };
	if (header_size != format->header_size || pdu->size < header_size || pdu->size > size)
		return REJECT_MALFORMED_PDU;
	pdu->fields = cursor_sub(&header, header_size - COMMON_HEADER_SIZE);
	pdu->tlvs = cursor_sub(&header, pdu->size - header_size);
	return ACCEPTED;
}

void isis_pdu_begin(struct writer *writer, enum pdu_kind kind, uint8_t level)
{
	const struct format *format = formats;

	while (format->kind != kind || format->level != level)
		format++;
	/* Zeros stand for the usual ID length and maximum of areas. */
	writer_bytes(writer,
		     (uint8_t[COMMON_HEADER_SIZE]){ ISIS_DISCRIMINATOR, format->header_size,
						    PROTOCOL_VERSION, 0, format->type,
						    PROTOCOL_VERSION },
		     COMMON_HEADER_SIZE);
}

struct fletcher {
	int64_t sum;
	int64_t weighted;
};

static struct fletcher fletcher_of(const uint8_t *lsp, size_t size)
{
	struct fletcher sums = { 0 };

	for (size_t i = CHECKED_FROM; i < size; i++) {
		sums.sum += lsp[i];
		sums.weighted += sums.sum;
	}
	return (struct fletcher){ sums.sum % FLETCHER_MODULUS, sums.weighted % FLETCHER_MODULUS };
}

static uint8_t check_octet(int64_t value)
{
	value %= FLETCHER_MODULUS;
	return (uint8_t)(value > 0 ? value : value + FLETCHER_MODULUS);
}

/* ISO 8473 annex C, over an LSP whose checksum is still zero. */
static uint16_t checksum_of(const uint8_t *lsp, size_t size)
{
	struct fletcher sums = fletcher_of(lsp, size);
	int64_t behind = (int64_t)size - LSP_CHECKSUM_AT;

	return (uint16_t)(check_octet((behind - 1) * sums.sum - sums.weighted) << 8 |
			  check_octet(sums.weighted - behind * sums.sum));
}

void isis_pdu_finish(struct writer *writer, const struct isis_key *key)
{
	const struct format *format;
	struct pdu pdu;

	if (writer->failed)
		return;
	format = format_of(writer->data[TYPE_AT]);
	writer_patch(writer, format->length_at, writer->used, 2);
	if (key && isis_pdu_parse(writer->data, writer->used, &pdu) == ACCEPTED)
		isis_auth_sign(key, &pdu, writer->data);
	if (format->kind == PDU_LSP)
		writer_patch(writer, LSP_CHECKSUM_AT, checksum_of(writer->data, writer->used), 2);
}

struct lsp_version isis_version_read(struct cursor *from)
{
	struct lsp_version version;

	version.lifetime = cursor_u16(from);
	version.id = cursor_u64(from);
	version.sequence = cursor_u32(from);
	version.checksum = cursor_u16(from);
	return version;
}

struct lsp_version isis_version_of(const uint8_t *lsp)
{
	struct cursor header = cursor_of(lsp + LSP_LIFETIME_AT, LSP_HEADER_SIZE - LSP_LIFETIME_AT);

	return isis_version_read(&header);
}

void isis_version_write(struct writer *writer, const struct lsp_version *version)
{
	writer_u16(writer, version->lifetime);
	writer_u64(writer, version->id);
	writer_u32(writer, version->sequence);
	writer_u16(writer, version->checksum);
}

int isis_version_compare(const struct lsp_version *a, const struct lsp_version *b)
{
	if (a->sequence != b->sequence)
		return a->sequence > b->sequence ? 1 : -1;
	if (!a->lifetime || !b->lifetime)
		return !a->lifetime - !b->lifetime;
	/* Two contents under one number: either one spreads, until its source replaces both. */
	return a->checksum - b->checksum;
}

enum rejection isis_lsp_read_header(const struct pdu *pdu, struct lsp_version *version)
{
	struct fletcher sums;

	*version = isis_version_of(pdu->data);
	if (!version->lifetime)
		return ACCEPTED;
	sums = fletcher_of(pdu->data, pdu->size);
	if (!version->checksum || sums.sum || sums.weighted)
		return REJECT_CHECKSUM;
	return version->sequence ? ACCEPTED : REJECT_MALFORMED_PDU;
}

void isis_frame_header(uint8_t *frame, const uint8_t to[MAC_SIZE], const uint8_t from[MAC_SIZE],
		       size_t pdu_size)
{
	struct writer writer = writer_of(frame, FRAME_HEADER_SIZE);
	size_t length = LLC_SIZE + pdu_size;

	writer_bytes(&writer, to, MAC_SIZE);
	writer_bytes(&writer, from, MAC_SIZE);
	writer_u16(&writer, length > ETH_DATA_LEN ? ISIS_ETHERTYPE_JUMBO : (uint16_t)length);
	writer_u24(&writer, ISIS_LLC);
}

const uint8_t *isis_frame_pdu(const uint8_t *frame, size_t *size)
{
	struct cursor rest = cursor_of(frame, *size);
	struct cursor first;
	uint16_t type;

	cursor_skip(&rest, MAC_SIZE + MAC_SIZE);
	type = cursor_u16(&rest);
	/* The PDU has its own length, so that of the frame may even be one of 1501 to 1535. */
	if ((type >= ETH_P_802_3_MIN && type != ISIS_ETHERTYPE_JUMBO) ||
	    cursor_u24(&rest) != ISIS_LLC)
		return NULL;
	first = rest;
	if (cursor_u8(&first) != ISIS_DISCRIMINATOR)
		return NULL;
	*size = rest.left;
	return rest.at;
}

void isis_write_identity(struct writer *writer, const struct isis_config *config,
			 uint16_t topology_flags)
{
	size_t mark = tlv_open(writer, TLV_AREAS);

	for (size_t i = 0; i < config->area_count; i++) {
		writer_u8(writer, config->areas[i].size);
		writer_bytes(writer, config->areas[i].bytes, config->areas[i].size);
	}
	counted_close(writer, mark);
	tlv_write_number(writer, TLV_PROTOCOLS, PROTOCOL_IPV6, 1);
	if (config->multi_topology)
		tlv_write_number(writer, TLV_TOPOLOGIES, topology_flags | ISIS_TOPOLOGY_IPV6, 2);
}

bool isis_area_read(struct cursor *from, struct isis_area *area)
{
	struct cursor bytes = counted_take(from);

	*area = (struct isis_area){ .size = (uint8_t)bytes.left };
	return bytes.left && bytes.left <= ISIS_MAX_AREA_SIZE &&
	       cursor_copy(&bytes, area->bytes, area->size);
}
