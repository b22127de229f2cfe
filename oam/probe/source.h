/* Where probes come from: the network namespace, and an address if the user names none. */
#pragma once

#include "lib/addr.h"
#include "lib/error.h"

/* Tells the network namespace of this process from all others. */
uint64_t netns_cookie(void);

/*
 * The first of: `preferred`, unless it is zero; a global address of the loopback; the kernel's
 * choice. A probe that goes `direct` to a neighbor on a link takes the kernel's choice.
 */
int probe_source_choose(const struct in6_addr *first_hop, bool direct,
			const struct in6_addr *preferred, struct in6_addr *source,
			struct error *error);
