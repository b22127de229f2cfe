/* What IS-IS knows about the segments of a policy. Errors are reasons to show with the path. */
#pragma once

#include "lib/addr.h"
#include "lib/behavior.h"
#include "lib/error.h"

struct daemon;

/* The SID of the node "r4" or of the link "r2>r3". */
int isisd_resolve(const struct daemon *daemon, const char *name, struct in6_addr *sid,
		  struct error *error);

/* False unless some router advertises this SID with its structure. */
bool isisd_describe_sid(const struct daemon *daemon, const struct in6_addr *sid,
			enum behavior *behavior, unsigned int *flavors,
			struct sid_structure *structure);

struct isisd_path {
	const struct in6_addr *segments; /* before compression, in the order visited */
	const unsigned int *entry_of;	 /* for each, its place in the compressed list */
	size_t segment_count;
	size_t entry_count; /* of the compressed list */
	bool reduced;
};

/* -E2BIG if the path asks more of a router than its MSDs allow (RFC 9352 section 4). */
int isisd_check_path(const struct daemon *daemon, const struct isisd_path *path,
		     struct error *error);
