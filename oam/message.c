#include "oam/message.h"

#include "lib/util.h"

void oam_message_write(struct writer *writer, const struct ip_addr *source,
		       const struct ip_packet *invoking, const struct oam_message *message)
{
	struct icmp_header header = { .type = ICMP6_SRV6_OAM, .code = (uint8_t)message->code };
	uint8_t bytes[IPV6_MINIMUM_MTU - IPV6_HEADER_SIZE - ICMP_HEADER_SIZE];
	struct writer body = writer_of(bytes, sizeof(bytes));

	writer_bytes(&body, &message->sid, sizeof(message->sid));
	writer_u64(&body, message->time_ns);
	writer_bytes(&body, invoking->data, MIN(invoking->captured, writer_room(&body)));
	icmp_write(writer, source, &invoking->header.source, header, bytes, body.used);
}

bool oam_message_read(struct icmp_header header, struct cursor *body, struct oam_message *message)
{
	if (header.type != ICMP6_SRV6_OAM ||
	    (header.code != OAM_SID_NOT_IMPLEMENTED && header.code != OAM_PUNT_AT_TRANSIT))
		return false;
	message->code = header.code;
	cursor_copy(body, &message->sid, sizeof(message->sid));
	message->time_ns = cursor_u64(body);
	return !body->failed;
}
