/* An O-flag copy, a probe at End.OTP or an IOAM trace, as it is shown and exported. */
#pragma once

#include <jansson.h>

#include "maps/punt.h"
#include "oam/ip.h"

struct record {
	const struct punt *punt;
	const struct ip_packet *packet; /* IPv6 */
	uint64_t time_ns;		/* of the punt, since the Unix epoch */
	const char *interface;		/* may be NULL */
	uint8_t locator_length;		/* of the SID; 0 outside every locator */
	bool advertised;		/* the SID is in IS-IS */
};

/* An item of `srv6ctl punts`. docs/oam.md lists the keys. */
json_t *record_json(const struct record *record);

/* Reads the "packet" member back. Returns its size, or 0 if it is not sound or does not fit. */
size_t record_packet(const json_t *item, uint8_t *packet, size_t size);
