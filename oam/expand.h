/* Telling, from a segment list as it is sent, which SIDs a packet visits. */
#pragma once

#include "lib/addr.h"
#include "lib/behavior.h"

enum {
	EXPAND_MAX_SEGMENTS = 32,
	EXPAND_MAX_HOPS = 64,
};

struct sid_format {
	unsigned int flavors;
	unsigned int block;
	unsigned int node;
	unsigned int function; /* 0 for a uN */
};

/* Of an advertised SID. */
struct sid_format sid_format_of(const struct in6_addr *sid, unsigned int flavors,
				const struct sid_structure *structure);
/* The bits that a destination must match. */
unsigned int sid_format_length(const struct sid_format *format);

struct sid_oracle {
	/* The SID that takes this address, or the End SID of its locator. False when not known. */
	bool (*describe)(const void *context, const struct in6_addr *address,
			 struct sid_format *format);
	const void *context;
};

struct expanded_hop {
	struct in6_addr sid;	  /* without its argument */
	struct in6_addr node_sid; /* the uN that takes the packet if that function is missing */
};

struct expansion {
	struct expanded_hop hops[EXPAND_MAX_HOPS];
	size_t hop_count;
	struct in6_addr final; /* the destination as the last node sees it, for checksums */
};

/* `segments` are in the order visited. False for an empty list, and one that is too long. */
bool segments_expand(struct expansion *expansion, const struct in6_addr *segments, size_t count,
		     const struct sid_oracle *oracle);
