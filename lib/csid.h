/* Packs a segment list into NEXT-CSID and REPLACE-CSID containers (RFC 9800 section 6.2). */
#pragma once

#include <stddef.h>

#include "lib/addr.h"
#include "lib/behavior.h"

struct csid_segment {
	struct in6_addr sid;
	unsigned int flavors;
	struct sid_structure structure; /* zero if unknown: the SID is then left as it is */
};

/*
 * Both lists are in the order visited. Returns the length of `packed`, at most `count`, and gives
 * each segment's place there in `entry_of`, which may be NULL.
 */
size_t csid_compress(const struct csid_segment *segments, size_t count, struct in6_addr *packed,
		     uint8_t *entry_of);
