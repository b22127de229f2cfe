#include "cli/isis_capture.h"

#include <errno.h>
#include <linux/if_ether.h>
#include <pcap/pcap.h>
#include <stdio.h>

#include "lib/cursor.h"

enum {
	HDLC_OSI = 0xfefe,
	JUNIPER_MAGIC = 0x4d4743,
	JUNIPER_HAS_EXTENSIONS = 0x80,
	JUNIPER_NO_LINK_HEADER = 0x02,
	COOKED_BEFORE_PROTOCOL = 14,
	COOKED2_AFTER_PROTOCOL = 18,
};

/* Each of these steps over the headers of a frame, and says whether an OSI PDU follows. */

static bool skip_llc(struct cursor *frame, uint16_t type)
{
	while (type == ETH_P_8021Q || type == ETH_P_8021AD) {
		cursor_u16(frame);
		type = cursor_u16(frame);
	}
	/* A cooked capture has ETH_P_802_2 for the length, so the length is not used. */
	return (type <= ETH_DATA_LEN || type == ISIS_ETHERTYPE_JUMBO) &&
	       cursor_u24(frame) == ISIS_LLC;
}

static bool skip_ethernet(struct cursor *frame)
{
	cursor_skip(frame, ETH_ALEN + ETH_ALEN);
	return skip_llc(frame, cursor_u16(frame));
}

static bool skip_cooked(struct cursor *frame)
{
	cursor_skip(frame, COOKED_BEFORE_PROTOCOL);
	return skip_llc(frame, cursor_u16(frame));
}

static bool skip_cooked2(struct cursor *frame)
{
	uint16_t type = cursor_u16(frame);

	cursor_skip(frame, COOKED2_AFTER_PROTOCOL);
	return skip_llc(frame, type);
}

static bool skip_cisco_hdlc(struct cursor *frame)
{
	cursor_u16(frame);
	/* A byte of padding follows the protocol. */
	return cursor_u16(frame) == HDLC_OSI && cursor_skip(frame, 1);
}

static bool skip_juniper_ethernet(struct cursor *frame)
{
	uint32_t magic = cursor_u24(frame);
	uint8_t flags = cursor_u8(frame);

	if (magic != JUNIPER_MAGIC || flags & JUNIPER_NO_LINK_HEADER)
		return false;
	if (flags & JUNIPER_HAS_EXTENSIONS)
		cursor_skip(frame, cursor_u16(frame));
	return skip_ethernet(frame);
}

static const struct link_type {
	int number;
	bool (*skip_headers)(struct cursor *frame);
} link_types[] = {
	{ DLT_EN10MB, skip_ethernet },
	{ DLT_LINUX_SLL, skip_cooked },
	{ DLT_LINUX_SLL2, skip_cooked2 },
	{ DLT_C_HDLC, skip_cisco_hdlc },
	{ DLT_JUNIPER_ETHER, skip_juniper_ethernet },
};

static const struct link_type *find_link_type(int number)
{
	for (size_t i = 0; i < ARRAY_SIZE(link_types); i++)
		if (link_types[i].number == number)
			return &link_types[i];
	return NULL;
}

static int read_frames(struct isis *database, pcap_t *capture, size_t *pdus, struct error *error)
{
	const struct link_type *type = find_link_type(pcap_datalink(capture));
	struct pcap_pkthdr *header;
	const uint8_t *data;
	int status;

	if (!type)
		return error_set(error, EPROTONOSUPPORT,
				 "cannot decode the link type %s; use an Ethernet, Linux cooked, "
				 "Cisco HDLC or Juniper Ethernet capture",
				 pcap_datalink_val_to_description_or_dlt(pcap_datalink(capture)));
	while ((status = pcap_next_ex(capture, &header, &data)) == 1) {
		struct cursor frame = cursor_of(data, header->caplen);
		struct cursor first;

		if (!type->skip_headers(&frame))
			continue;
		first = frame;
		if (cursor_u8(&first) != ISIS_DISCRIMINATOR)
			continue;
		isis_capture_add(database, frame.at, frame.left);
		++*pdus;
	}
	if (status == PCAP_ERROR)
		return error_set(error, EPIPE, "%s", pcap_geterr(capture));
	return 0;
}

int isis_capture_read(struct isis *database, const char *path, size_t *pdus, struct error *error)
{
	FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rbe");
	char reason[PCAP_ERRBUF_SIZE];
	pcap_t *capture;
	int result;

	*pdus = 0;
	if (!file)
		return error_set(error, errno, "%s", strerror(errno));
	capture = pcap_fopen_offline(file, reason);
	if (!capture) {
		fclose(file);
		return error_set(error, EINVAL, "%s; give a pcap or pcapng file", reason);
	}
	result = read_frames(database, capture, pdus, error);
	pcap_close(capture);
	return result;
}
