#include "oam/pcapng.h"

#include <errno.h>

#include "lib/cursor.h"
#include "maps/punt.h"

enum {
	BLOCK_SECTION = 0x0a0d0d0a,
	BLOCK_INTERFACE = 1,
	BLOCK_PACKET = 6,
	BYTE_ORDER_MAGIC = 0x1a2b3c4d,
	OPTION_COMMENT = 1,
	OPTION_INTERFACE_NAME = 2,
	OPTION_APPLICATION = 4,
	OPTION_TIME_RESOLUTION = 9,
	LINKTYPE_IPV6 = 229, /* libpcap 1.10 cannot read two interfaces of LINKTYPE_RAW */
	NANOSECONDS = 9,
	OPTIONS_ROOM = 512,
};

static void write_padded(struct writer *out, const void *data, size_t size)
{
	writer_bytes(out, data, size);
	writer_reserve(out, -size % 4);
}

static void write_option(struct writer *out, uint16_t code, const void *value, size_t size)
{
	writer_u16(out, code);
	writer_u16(out, (uint16_t)size);
	write_padded(out, value, size);
}

static struct writer begin_block(uint32_t type, uint8_t *buffer, size_t size)
{
	struct writer out = writer_of(buffer, size);

	writer_u32(&out, type);
	writer_u32(&out, 0);
	return out;
}

static int end_block(struct writer *out, FILE *file)
{
	writer_u32(out, 0); /* the end of the options */
	writer_u32(out, (uint32_t)out->used + 4);
	writer_patch(out, 4, out->used, 4);
	if (out->failed)
		return -EMSGSIZE;
	return fwrite(out->data, out->used, 1, file) == 1 && fflush(file) == 0 ? 0 : -errno;
}

static int add_interface(struct pcapng *pcapng, const char *name)
{
	uint8_t buffer[OPTIONS_ROOM];
	struct writer out = begin_block(BLOCK_INTERFACE, buffer, sizeof(buffer));

	writer_u16(&out, LINKTYPE_IPV6);
	writer_u16(&out, 0); /* reserved */
	writer_u32(&out, PUNT_MAX_SIZE);
	write_option(&out, OPTION_INTERFACE_NAME, name, strlen(name));
	write_option(&out, OPTION_TIME_RESOLUTION, &(uint8_t){ NANOSECONDS }, 1);
	vec_push(&pcapng->interfaces, xstrdup(name));
	return end_block(&out, pcapng->file);
}

int pcapng_begin(struct pcapng *pcapng, FILE *file)
{
	static const char application[] = "srv6ctl " SRV6_VERSION;
	uint8_t buffer[OPTIONS_ROOM];
	struct writer out = begin_block(BLOCK_SECTION, buffer, sizeof(buffer));
	int result;

	*pcapng = (struct pcapng){ .file = file };
	writer_u32(&out, BYTE_ORDER_MAGIC);
	writer_u16(&out, 1); /* version 1.0 */
	writer_u16(&out, 0);
	writer_u64(&out, UINT64_MAX); /* the length is not known */
	write_option(&out, OPTION_APPLICATION, application, strlen(application));
	result = end_block(&out, file);
	/* libpcap refuses a file that describes no interface. */
	return result ? result : add_interface(pcapng, "unknown");
}

int pcapng_write(struct pcapng *pcapng, const struct pcapng_packet *packet)
{
	uint8_t buffer[PUNT_MAX_SIZE + OPTIONS_ROOM];
	struct writer out = begin_block(BLOCK_PACKET, buffer, sizeof(buffer));
	uint32_t interface = 0;

	while (*packet->interface && interface < pcapng->interfaces.count &&
	       strcmp(pcapng->interfaces.items[interface], packet->interface) != 0)
		interface++;
	if (interface == pcapng->interfaces.count) {
		int result = add_interface(pcapng, packet->interface);

		if (result)
			return result;
	}
	writer_u32(&out, interface);
	writer_u64(&out, packet->time_ns);
	writer_u32(&out, (uint32_t)packet->captured);
	writer_u32(&out, (uint32_t)MAX(packet->length, packet->captured));
	write_padded(&out, packet->data, packet->captured);
	write_option(&out, OPTION_COMMENT, packet->comment, strlen(packet->comment));
	return end_block(&out, pcapng->file);
}

void pcapng_end(struct pcapng *pcapng)
{
	vec_foreach(name, &pcapng->interfaces)
		free(*name);
	vec_free(&pcapng->interfaces);
}
