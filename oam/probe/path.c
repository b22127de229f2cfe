#include "oam/probe/path.h"

#include <errno.h>

#include "lib/csid.h"

enum {
	USUAL_BLOCK = 32,
	USUAL_CSID = 16,
};

/* In 5f00::/16 (RFC 9602) or a unique local prefix, with no CSID after the first zero. */
static bool looks_like_container(const struct in6_addr *address)
{
	uint64_t top = in6_get_bits(address, 0, 16);
	unsigned int at = USUAL_BLOCK;
	struct prefix used;

	while (at < 128 && in6_get_bits(address, at, USUAL_CSID))
		at += USUAL_CSID;
	used = prefix_of(AF_INET6, address, at);
	return (top == 0x5f00 || top >> 9 == 0xfc00 >> 9) && at > USUAL_BLOCK &&
	       in6_equal(&used.addr.v6, address);
}

static bool describe(const void *context, const struct in6_addr *address, struct sid_format *format)
{
	const struct sid_knowledge *knowledge = context;
	const struct network_prefix *prefix;
	const struct network_sid *sid;

	if (knowledge->fetch)
		knowledge->fetch(knowledge->context, address);
	sid = network_find_sid(knowledge->network, address);
	prefix = network_find_prefix(knowledge->network, address);
	*format = (struct sid_format){ 0 };
	if (in6_equal(address, &knowledge->own))
		return true;
	if (sid && (!prefix || prefix->prefix.length <= sid->prefix.length))
		*format = sid->format;
	else if (prefix && (prefix->locator || prefix->prefix.length == 128))
		return true;
	else if (knowledge->usid_block.addr.family &&
		 prefix_contains_in6(&knowledge->usid_block, address))
		*format = (struct sid_format){ FLAVOR_NEXT_CSID, knowledge->usid_block.length,
					       knowledge->csid_bits, 0 };
	else if (knowledge->guess && looks_like_container(address))
		*format = (struct sid_format){ FLAVOR_NEXT_CSID, USUAL_BLOCK, USUAL_CSID, 0 };
	else
		return false;
	return true;
}

static size_t compress(struct in6_addr *out, const struct in6_addr *segments, size_t count,
		       const struct network *network)
{
	struct csid_segment known[EXPAND_MAX_SEGMENTS];

	for (size_t i = 0; i < count; i++) {
		const struct network_sid *sid = network_find_sid(network, &segments[i]);

		known[i] = (struct csid_segment){ .sid = segments[i] };
		/* The user's own containers, and functions that nobody advertises, stay apart. */
		if (sid && in6_equal(&sid->prefix.addr.v6, &segments[i]))
			known[i] = (struct csid_segment){ segments[i], sid->format.flavors,
							  sid->structure };
	}
	return csid_compress(known, count, out, NULL);
}

/* A REPLACE-CSID SID that is not inside a container takes the next entry for one. */
static const struct in6_addr *first_misread(const struct probe_path *path,
					    const struct in6_addr *segments, size_t count,
					    const struct sid_knowledge *knowledge)
{
	for (size_t i = 1; i < count; i++) {
		const struct network_sid *sid =
			network_find_sid(knowledge->network, &segments[i - 1]);
		bool is_address = in6_equal(&segments[i], &knowledge->own) ||
				  network_find_prefix(knowledge->network, &segments[i]);
		struct in6_addr whole = segments[i];

		if (!sid || !(sid->format.flavors & FLAVOR_REPLACE_CSID) || !is_address)
			continue;
		sid = network_find_sid(knowledge->network, &whole);
		if (sid && (sid->format.flavors & FLAVOR_NEXT_CSID))
			whole = sid->prefix.addr.v6;
		if (!probe_path_has(path, &whole))
			return &segments[i - 1];
	}
	return NULL;
}

int probe_path_build(struct probe_path *path, const struct in6_addr *segments, size_t count,
		     size_t verbatim, const struct sid_knowledge *knowledge, struct error *error)
{
	const struct sid_oracle oracle = { describe, knowledge };
	const struct in6_addr *misread;

	if (count > EXPAND_MAX_SEGMENTS)
		return error_set(error, E2BIG, "a probe can have at most %d segments",
				 EXPAND_MAX_SEGMENTS);
	for (size_t i = 0; i < count && knowledge->fetch; i++)
		knowledge->fetch(knowledge->context, &segments[i]);
	path->segment_count =
		compress(path->segments, segments, count - verbatim, knowledge->network);
	for (size_t i = count - verbatim; i < count; i++)
		path->segments[path->segment_count++] = segments[i];
	if (!segments_expand(&path->visits, path->segments, path->segment_count, &oracle))
		return error_set(error, E2BIG, "a probe can visit at most %d SIDs",
				 EXPAND_MAX_HOPS);
	misread = first_misread(path, segments, count, knowledge);
	if (misread)
		return error_set(error, EINVAL,
				 "%s has REPLACE-CSID and would take the next segment for a "
				 "container; put its router's End SID of that locator before it",
				 IN6_TEXT(misread));
	return 0;
}

bool probe_path_is_hop(const struct probe_path *path, size_t hop, const struct in6_addr *address)
{
	return in6_equal(&path->visits.hops[hop].sid, address) ||
	       (hop + 1 == path->visits.hop_count && in6_equal(&path->visits.final, address));
}

bool probe_path_has(const struct probe_path *path, const struct in6_addr *address)
{
	for (size_t hop = 0; hop < path->visits.hop_count; hop++)
		if (probe_path_is_hop(path, hop, address))
			return true;
	return false;
}
