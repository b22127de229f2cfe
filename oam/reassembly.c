#include "oam/reassembly.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <sys/queue.h>

#include "lib/hash.h"
#include "lib/vec.h"

enum {
	PARAMPROB_HEADER_CHAIN = 3, /* RFC 7112 */
	ECN_BYTE = 1,
	ECN_SHIFT = 4,
};

/* The table is part of the key, so that no fragment joins another VPN's packet. */
struct datagram_key {
	struct in6_addr source;
	struct in6_addr destination;
	uint32_t id;
	uint32_t table;
};

struct datagram {
	struct datagram_key key;
	TAILQ_ENTRY(datagram) by_age;
	uint64_t started_ms;
	struct punt first_punt;
	VEC(struct ip_packet) fragments; /* by offset; each owns its bytes */
};

struct reassembly {
	const struct reassembly_ops *ops;
	void *context;
	struct hash datagrams;
	TAILQ_HEAD(, datagram) by_age;
	size_t bytes;
};

static size_t data_at(const struct ip_packet *fragment)
{
	return fragment->fragment_header.at + IPV6_FRAGMENT_HEADER_SIZE;
}

static size_t data_end(const struct ip_packet *fragment)
{
	return fragment->fragment_offset + fragment->size - data_at(fragment);
}

/* With DROP_NONE the fragments are not counted as lost. */
static void discard(struct reassembly *reassembly, struct datagram *datagram,
		    enum drop_reason reason)
{
	vec_foreach(fragment, &datagram->fragments) {
		if (reason != DROP_NONE)
			reassembly->ops->drop(reassembly->context, reason, fragment->size);
		reassembly->bytes -= fragment->size;
		free((void *)fragment->data);
	}
	hash_remove(&reassembly->datagrams, &datagram->key);
	TAILQ_REMOVE(&reassembly->by_age, datagram, by_age);
	vec_free(&datagram->fragments);
	free(datagram);
}

struct reassembly *reassembly_new(const struct reassembly_ops *ops, void *context)
{
	struct reassembly *reassembly = xcalloc(1, sizeof(*reassembly));

	reassembly->ops = ops;
	reassembly->context = context;
	reassembly->datagrams = HASH_OF(struct datagram, key);
	TAILQ_INIT(&reassembly->by_age);
	return reassembly;
}

void reassembly_free(struct reassembly *reassembly)
{
	struct datagram *datagram;

	if (!reassembly)
		return;
	hash_foreach(datagram, &reassembly->datagrams)
		discard(reassembly, datagram, DROP_REASSEMBLY_TIMEOUT);
	hash_clear(&reassembly->datagrams);
	free(reassembly);
}

bool reassembly_is_idle(const struct reassembly *reassembly)
{
	return TAILQ_EMPTY(&reassembly->by_age);
}

void reassembly_expire(struct reassembly *reassembly, uint64_t now_ms)
{
	static const struct icmp_header timed_out = { .type = ICMP6_TIME_EXCEEDED,
						      .code = ICMP6_TIME_EXCEED_REASSEMBLY };
	struct datagram *datagram = TAILQ_FIRST(&reassembly->by_age);

	while (datagram && now_ms - datagram->started_ms >= REASSEMBLY_TIMEOUT_MS) {
		struct datagram *next = TAILQ_NEXT(datagram, by_age);
		const struct ip_packet *first = datagram->fragments.items;

		if (!first->fragment_offset)
			reassembly->ops->error(reassembly->context, &datagram->first_punt, first,
					       timed_out);
		discard(reassembly, datagram, DROP_REASSEMBLY_TIMEOUT);
		datagram = next;
	}
}

/* What is wrong with a fragment by itself; type 0 for nothing. */
static struct icmp_header find_fault(const struct ip_packet *fragment)
{
	size_t at = fragment->fragment_header.at;
	size_t size = fragment->size - data_at(fragment);
	struct icmp_header fault = { .type = ICMP6_PARAM_PROB };

	if (fragment->more_fragments && (size % 8 || !size))
		fault.value = offsetof(struct ip6_hdr, ip6_plen);
	else if (at + data_end(fragment) > IPV6_MAX_PACKET)
		fault.value = (uint32_t)(at + offsetof(struct ip6_frag, ip6f_offlg));
	else if (!fragment->fragment_offset && fragment->headers_cut)
		fault.code = PARAMPROB_HEADER_CHAIN;
	else
		fault.type = 0;
	return fault;
}

static uint8_t ecn_of(const struct ip_packet *fragment)
{
	return fragment->header.traffic_class & IPTOS_ECN_MASK;
}

/* RFC 3168 section 5.3: a congestion mark on any fragment must survive. */
static enum drop_reason merge_ecn(uint8_t *header, const struct ip_packet *fragments, size_t count)
{
	bool marked = false, incapable = false;

	for (size_t i = 0; i < count; i++) {
		marked |= ecn_of(&fragments[i]) == IPTOS_ECN_CE;
		incapable |= ecn_of(&fragments[i]) == IPTOS_ECN_NOT_ECT;
	}
	if (marked)
		header[ECN_BYTE] |= IPTOS_ECN_CE << ECN_SHIFT;
	return marked && incapable ? DROP_ECN : DROP_NONE;
}

static enum drop_reason assemble(struct reassembly *reassembly, const struct punt *punt,
				 const struct ip_packet *fragments, size_t count)
{
	struct ip_extension place = fragments->fragment_header;
	struct cursor next_header = ip_packet_from(fragments, place.at);
	uint8_t bytes[IPV6_MAX_PACKET];
	struct writer writer = writer_of(bytes, sizeof(bytes));
	enum drop_reason reason;

	writer_bytes(&writer, fragments->data, place.at);
	writer_patch(&writer, place.named_at, cursor_u8(&next_header), 1);
	for (size_t i = 0; i < count; i++) {
		struct cursor data = ip_packet_from(&fragments[i], data_at(&fragments[i]));

		writer_bytes(&writer, data.at, data.left);
	}
	writer_patch(&writer, offsetof(struct ip6_hdr, ip6_plen), writer.used - IPV6_HEADER_SIZE,
		     2);
	reason = writer.failed ? DROP_BAD_FRAGMENT : merge_ecn(bytes, fragments, count);
	if (reason == DROP_NONE)
		reassembly->ops->complete(reassembly->context, punt, bytes, writer.used);
	return reason;
}

static struct datagram *find_or_start(struct reassembly *reassembly, const struct punt *punt,
				      const struct ip_packet *fragment, uint64_t now_ms)
{
	struct datagram_key key = { fragment->header.source.v6, fragment->header.destination.v6,
				    fragment->fragment_id, punt->table };
	struct datagram *datagram = hash_find(&reassembly->datagrams, &key);

	if (datagram)
		return datagram;
	datagram = xcalloc(1, sizeof(*datagram));
	datagram->key = key;
	datagram->started_ms = now_ms;
	hash_insert(&reassembly->datagrams, datagram);
	TAILQ_INSERT_TAIL(&reassembly->by_age, datagram, by_age);
	return datagram;
}

static bool is_duplicate(const struct datagram *datagram, const struct ip_packet *fragment)
{
	vec_foreach(other, &datagram->fragments)
		if (other->fragment_offset == fragment->fragment_offset &&
		    data_end(other) == data_end(fragment))
			return true;
	return false;
}

static int by_offset(const void *a, const void *b)
{
	const struct ip_packet *left = a, *right = b;

	return (int)left->fragment_offset - (int)right->fragment_offset;
}

static void store(struct reassembly *reassembly, struct datagram *datagram, const struct punt *punt,
		  struct ip_packet fragment)
{
	fragment.data = xmemdup(fragment.data, fragment.size);
	vec_push(&datagram->fragments, fragment);
	vec_sort(&datagram->fragments, by_offset);
	reassembly->bytes += fragment.size;
	if (!fragment.fragment_offset)
		datagram->first_punt = *punt;
}

/* Ends a datagram that is whole, or that never can be (RFC 5722). */
static void review(struct reassembly *reassembly, struct datagram *datagram)
{
	bool ended = false, has_gap = false;
	size_t end = 0;

	vec_foreach(fragment, &datagram->fragments) {
		if (ended || fragment->fragment_offset < end) {
			discard(reassembly, datagram, DROP_BAD_FRAGMENT);
			return;
		}
		has_gap |= fragment->fragment_offset > end;
		end = data_end(fragment);
		ended = !fragment->more_fragments;
	}
	if (ended && !has_gap)
		discard(reassembly, datagram,
			assemble(reassembly, &datagram->first_punt, datagram->fragments.items,
				 datagram->fragments.count));
	else if (datagram->fragments.count >= REASSEMBLY_MAX_FRAGMENTS)
		discard(reassembly, datagram, DROP_REASSEMBLY_FULL);
}

static void keep_within_limits(struct reassembly *reassembly)
{
	struct datagram *oldest = TAILQ_FIRST(&reassembly->by_age);

	while (oldest && (reassembly->datagrams.count > REASSEMBLY_MAX_PACKETS ||
			  reassembly->bytes > REASSEMBLY_MAX_BYTES)) {
		struct datagram *next = TAILQ_NEXT(oldest, by_age);

		discard(reassembly, oldest, DROP_REASSEMBLY_FULL);
		oldest = next;
	}
}

static enum drop_reason take(struct reassembly *reassembly, const struct punt *punt,
			     const struct ip_packet *fragment, uint64_t now_ms)
{
	struct icmp_header fault = find_fault(fragment);
	struct datagram *datagram;

	if (fault.type) {
		reassembly->ops->error(reassembly->context, punt, fragment, fault);
		return DROP_BAD_FRAGMENT;
	}
	/* RFC 6946: an atomic fragment is a packet of its own, whatever its identification. */
	if (!fragment->fragment_offset && !fragment->more_fragments)
		return assemble(reassembly, punt, fragment, 1);

	datagram = find_or_start(reassembly, punt, fragment, now_ms);
	if (is_duplicate(datagram, fragment))
		return DROP_BAD_FRAGMENT;
	store(reassembly, datagram, punt, *fragment);
	review(reassembly, datagram);
	keep_within_limits(reassembly);
	return DROP_NONE;
}

void reassembly_add(struct reassembly *reassembly, const struct punt *punt, const uint8_t *packet,
		    uint64_t now_ms)
{
	enum drop_reason reason = DROP_MALFORMED;
	struct ip_packet fragment;

	if (ip_packet_parse(&fragment, packet, punt->captured) && fragment.fragment_header.at &&
	    fragment.captured == fragment.size)
		reason = take(reassembly, punt, &fragment, now_ms);
	if (reason != DROP_NONE)
		reassembly->ops->drop(reassembly->context, reason, punt->captured);
}
