#include "oam/ipfix.h"

#include "lib/behavior.h"
#include "lib/clock.h"
#include "lib/util.h"
#include "oam/srh.h"

#define TEMPLATE_REFRESH_NS (30 * NS_PER_SECOND)
#define NTP_UNIX_OFFSET 2208988800ULL

enum {
	IPFIX_VERSION = 10,
	MESSAGE_HEADER_SIZE = 16,
	PACKED_SIZE = 1232, /* the UDP payload of a 1280-byte packet */
	OBSERVATION_DOMAIN = 1,
	VARIABLE = 65535,
	SEGMENT_TYPE_UNKNOWN = 0,
	SEGMENT_TYPE_ISIS = 4,
};

enum set_id {
	SET_TEMPLATES = 2,
	SET_OPTIONS_TEMPLATES = 3,
	SET_COPY = 256,
	SET_SID = 257,
	SET_IOAM = 258,
};

struct field {
	uint16_t element;
	uint16_t size;
};

/* Each table is in the order of the function that writes its record. */
static const struct field packet_fields[] = {
	{ 325, 8 }, /* observationTimeNanoseconds */
	{ 10, 4 },  /* ingressInterface */
	{ 27, 16 }, /* sourceIPv6Address */
	{ 28, 16 }, /* destinationIPv6Address */
	{ 31, 4 },  /* flowLabelIPv6 */
	{ 5, 1 },   /* ipClassOfService */
	{ 192, 1 }, /* ipTTL */
	{ 4, 1 },   /* protocolIdentifier */
	{ 2, 4 },   /* packetDeltaCount */
	{ 1, 4 },   /* octetDeltaCount */
};

static const struct field copy_fields[] = {
	{ 492, 1 },	   /* srhFlagsIPv6 */
	{ 493, 2 },	   /* srhTagIPv6 */
	{ 498, 1 },	   /* srhSegmentsIPv6Left */
	{ 495, 16 },	   /* srhActiveSegmentIPv6 */
	{ 500, 1 },	   /* srhIPv6ActiveSegmentType */
	{ 497, VARIABLE }, /* srhSegmentIPv6ListSection */
	{ 499, VARIABLE }, /* srhIPv6Section */
};

/* IANA has no elements for an IOAM trace, so the headers go as they are. */
static const struct field ioam_fields[] = {
	{ 313, VARIABLE }, /* ipHeaderPacketSection */
};

static const struct field sid_fields[] = {
	{ 494, 16 }, /* srhSegmentIPv6: the scope */
	{ 502, 2 },  /* srhSegmentIPv6EndpointBehavior */
	{ 501, 1 },  /* srhSegmentIPv6LocatorLength */
};

static size_t begin_set(struct writer *out, enum set_id id)
{
	size_t at = out->used;

	writer_u16(out, (uint16_t)id);
	writer_u16(out, 0);
	return at;
}

static void end_set(struct writer *out, size_t at)
{
	writer_patch(out, at + 2, out->used - at, 2);
}

static void write_fields(struct writer *out, const struct field *fields, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		writer_u16(out, fields[i].element);
		writer_u16(out, fields[i].size);
	}
}

static void write_template(struct writer *out, enum set_id id, const struct field *fields,
			   size_t count)
{
	writer_u16(out, (uint16_t)id);
	writer_u16(out, (uint16_t)(ARRAY_SIZE(packet_fields) + count));
	write_fields(out, packet_fields, ARRAY_SIZE(packet_fields));
	write_fields(out, fields, count);
}

static void write_templates(struct writer *out)
{
	size_t set = begin_set(out, SET_TEMPLATES);

	write_template(out, SET_COPY, copy_fields, ARRAY_SIZE(copy_fields));
	write_template(out, SET_IOAM, ioam_fields, ARRAY_SIZE(ioam_fields));
	end_set(out, set);

	set = begin_set(out, SET_OPTIONS_TEMPLATES);
	writer_u16(out, SET_SID);
	writer_u16(out, ARRAY_SIZE(sid_fields));
	writer_u16(out, 1); /* scope fields */
	write_fields(out, sid_fields, ARRAY_SIZE(sid_fields));
	end_set(out, set);
}

/* RFC 7011 section 7. */
static void write_variable(struct writer *out, const void *bytes, size_t size)
{
	writer_u8(out, (uint8_t)MIN(size, UINT8_MAX));
	if (size >= UINT8_MAX)
		writer_u16(out, (uint16_t)size);
	writer_bytes(out, bytes, size);
}

static void write_packet(struct writer *out, const struct record *record)
{
	const struct ip_header *header = &record->packet->header;
	uint64_t fraction = (record->time_ns % NS_PER_SECOND) << 32;

	/* In NTP's format, rounded up so that a decoder that rounds down gets the same count. */
	writer_u32(out, (uint32_t)(record->time_ns / NS_PER_SECOND + NTP_UNIX_OFFSET));
	writer_u32(out, (uint32_t)((fraction + NS_PER_SECOND - 1) / NS_PER_SECOND));
	writer_u32(out, record->punt->ifindex);
	writer_bytes(out, &header->source.v6, sizeof(struct in6_addr));
	writer_bytes(out, &header->destination.v6, sizeof(struct in6_addr));
	writer_u32(out, header->flow_label);
	writer_u8(out, header->traffic_class);
	writer_u8(out, header->hop_limit);
	writer_u8(out, record->packet->protocol);
	writer_u32(out, 1);
	writer_u32(out, record->punt->length);
}

static void write_copy(struct writer *out, const struct record *record)
{
	const struct punt *punt = record->punt;
	size_t set = begin_set(out, SET_COPY);
	struct srh srh;

	srh_parse(record->packet, &srh);
	write_packet(out, record);
	writer_u8(out, srh.flags);
	writer_u16(out, srh.tag);
	writer_u8(out, srh.segments_left);
	writer_bytes(out,
		     punt->flags & PUNT_AT_SID ? punt->sid
					       : record->packet->header.destination.bytes,
		     sizeof(struct in6_addr));
	writer_u8(out, record->advertised ? SEGMENT_TYPE_ISIS : SEGMENT_TYPE_UNKNOWN);
	write_variable(out, srh.list.at, srh.list.left);
	write_variable(out, srh.whole.at, srh.whole.left);
	end_set(out, set);
}

static void write_ioam(struct writer *out, const struct record *record)
{
	size_t set = begin_set(out, SET_IOAM);

	write_packet(out, record);
	write_variable(out, record->packet->data, record->packet->payload_at);
	end_set(out, set);
}

static void write_sid(struct writer *out, const struct record *record)
{
	size_t set = begin_set(out, SET_SID);

	writer_bytes(out, record->punt->sid, sizeof(record->punt->sid));
	writer_u16(out, behavior_code(record->punt->behavior, record->punt->flavors));
	writer_u8(out, record->locator_length);
	end_set(out, set);
}

/* True once for each SID between two refreshes of the templates. */
static bool needs_description(struct ipfix *ipfix, const struct punt *punt)
{
	if (!(punt->flags & PUNT_AT_SID) || punt->behavior >= BEHAVIOR_COUNT)
		return false;
	for (size_t i = 0; i < ipfix->described_count; i++)
		if (memcmp(&ipfix->described[i], punt->sid, sizeof(punt->sid)) == 0)
			return false;
	ipfix->described_count %= IPFIX_MAX_DESCRIBED;
	memcpy(&ipfix->described[ipfix->described_count++], punt->sid, sizeof(punt->sid));
	return true;
}

void ipfix_add(struct ipfix *ipfix, const struct record *record)
{
	uint8_t sets[IPFIX_MAX_MESSAGE - MESSAGE_HEADER_SIZE];
	struct writer out = writer_of(sets, sizeof(sets));
	uint32_t records = 1;

	if (!ipfix->templates_ns ||
	    record->time_ns / TEMPLATE_REFRESH_NS != ipfix->templates_ns / TEMPLATE_REFRESH_NS) {
		write_templates(&out);
		ipfix->templates_ns = record->time_ns;
		ipfix->described_count = 0;
	}
	if (needs_description(ipfix, record->punt)) {
		write_sid(&out, record);
		records++;
	}
	if (record->punt->class == PUNT_IOAM)
		write_ioam(&out, record);
	else
		write_copy(&out, record);
	if (out.failed) {
		ipfix_restart(ipfix);
		return;
	}
	if (MESSAGE_HEADER_SIZE + ipfix->used + out.used > PACKED_SIZE)
		ipfix_flush(ipfix);
	memcpy(ipfix->message + MESSAGE_HEADER_SIZE + ipfix->used, sets, out.used);
	ipfix->used += out.used;
	ipfix->records += records;
	ipfix->time_ns = record->time_ns;
}

void ipfix_flush(struct ipfix *ipfix)
{
	struct writer header = writer_of(ipfix->message, MESSAGE_HEADER_SIZE);
	size_t size = MESSAGE_HEADER_SIZE + ipfix->used;

	if (!ipfix->used)
		return;
	writer_u16(&header, IPFIX_VERSION);
	writer_u16(&header, (uint16_t)size);
	writer_u32(&header, (uint32_t)(ipfix->time_ns / NS_PER_SECOND));
	writer_u32(&header, ipfix->sequence);
	writer_u32(&header, OBSERVATION_DOMAIN);
	ipfix->sequence += ipfix->records;
	ipfix->records = 0;
	ipfix->used = 0;
	ipfix->send(ipfix->context, ipfix->message, size);
}

void ipfix_restart(struct ipfix *ipfix)
{
	ipfix->templates_ns = 0;
}
