/* Headers as they are on the wire, and what can be computed from them alone. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "maps/layout.h"

#define INLINE static __always_inline
/*
 * The verifier checks a global function once, whoever calls it. Such a function must return an
 * int and test its pointer arguments.
 */
#define STAGE __noinline int
#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
/* Hides what the compiler knows of a value, so that it keeps a check that the verifier needs. */
#define opaque(value) asm volatile("" : "+r"(value))

enum {
	FAMILY_IPV4 = 2, /* AF_INET */
	FAMILY_IPV6 = 10,
	VLAN_SIZE = 4,
	VLAN_ID_MASK = 0x0fff,
	IPV4_SIZE = 20,
	IPV6_SIZE = 40,
	IPV6_MINIMUM_MTU = 1280,
	IPV4_PLAIN_VERSION = 0x45, /* no options */
	IPV4_DONT_FRAGMENT = 0x4000,
	IPV4_FRAGMENT_MASK = 0x3fff,
	IPV6_FRAGMENT_MASK = 0xfff9,
	FLOW_LABEL_MASK = 0xfffff,
	ROUTING_TYPE_SRH = 4,
	SRH_O_FLAG = 0x20,
	SEGMENT_SIZE = 16,
};

enum ecn {
	ECN_NOT_ECT,
	ECN_ECT_1,
	ECN_ECT_0,
	ECN_CE,
	ECN_MASK = 3,
};

struct ethernet {
	__u8 destination[ETH_ALEN];
	__u8 source[ETH_ALEN];
	__be16 type;
};

struct vlan_tag {
	__be16 type;
	__be16 control;
};

struct ipv4 {
	__u8 version_length;
	__u8 tos;
	__be16 length;
	__be16 id;
	__be16 fragment;
	__u8 ttl;
	__u8 protocol;
	__u16 checksum;
	__be32 source;
	__be32 destination;
};

struct ipv6 {
	__be32 flow; /* version, traffic class and flow label */
	__be16 payload_length;
	__u8 next_header;
	__u8 hop_limit;
	__be64 source[2];
	__be64 destination[2];
};

/* Any extension header starts with the first two fields, a routing header with the first four. */
struct srh {
	__u8 next_header;
	__u8 units; /* of 8 bytes, after the first 8 */
	__u8 type;
	__u8 segments_left;
	__u8 last_entry;
	__u8 flags;
	__be16 tag;
};

INLINE struct address address_of(const void *wire)
{
	const __be64 *words = wire;

	return (struct address){ bpf_be64_to_cpu(words[0]), bpf_be64_to_cpu(words[1]) };
}

INLINE struct address address_of_ipv4(__be32 wire)
{
	return (struct address){ (__u64)bpf_ntohl(wire) << 32, 0 };
}

INLINE void address_write(void *wire, struct address address)
{
	__be64 *words = wire;

	words[0] = bpf_cpu_to_be64(address.high);
	words[1] = bpf_cpu_to_be64(address.low);
}

INLINE __u32 extension_size(__u32 units)
{
	return 8 * units + 8;
}

INLINE __u8 protocol_of(enum payload payload)
{
	if (payload == PAYLOAD_ETHERNET)
		return IPPROTO_ETHERNET;
	return payload == PAYLOAD_IPV6 ? IPPROTO_IPV6 : IPPROTO_IPIP;
}

INLINE bool is_vlan_type(__be16 type)
{
	return type == bpf_htons(ETH_P_8021Q) || type == bpf_htons(ETH_P_8021AD);
}

INLINE bool mac_equal(const __u8 *a, const __u8 *b)
{
	return *(const __u32 *)a == *(const __u32 *)b &&
	       *(const __u16 *)(a + 4) == *(const __u16 *)(b + 4);
}

/* RFC 8986 section 4.1, S08 and S09. */
INLINE bool srh_is_consistent(__u32 units, __u32 last_entry, __u32 segments_left)
{
	return 2 * (last_entry + 1) <= units && segments_left <= last_entry + 1;
}

INLINE __u32 ipv6_traffic_class(const struct ipv6 *ip)
{
	return bpf_ntohl(ip->flow) >> 20 & 0xff;
}

INLINE __u32 ipv6_ecn(const struct ipv6 *ip)
{
	return ((const __u8 *)ip)[1] >> 4 & ECN_MASK;
}

INLINE bool ipv6_has_version(const struct ipv6 *ip)
{
	return *(const __u8 *)ip >> 4 == 6;
}

INLINE bool ipv6_is_multicast(__u64 high)
{
	return high >> 56 == 0xff;
}

/* Not multicast, link-local, loopback or unspecified (RFC 4291). */
INLINE bool ipv6_is_routable(struct address address)
{
	return !ipv6_is_multicast(address.high) && address.high >> 54 != 0xfe80 >> 6 &&
	       (address.high || address.low > 1);
}

INLINE bool ipv4_is_multicast(__u64 high)
{
	return high >> 60 == 0xe;
}

/* Not multicast, broadcast, link-local, loopback or "this network" (RFC 1812 section 5.3.7). */
INLINE bool ipv4_is_routable(__u64 high)
{
	return high >> 56 != 0 && high >> 56 != 127 && high >> 48 != 0xa9fe &&
	       !ipv4_is_multicast(high) && high >> 32 != 0xffffffff;
}

INLINE __u32 checksum_fold(__u64 sum)
{
	sum = (sum & 0xffffffff) + (sum >> 32);
	sum = (sum & 0xffff) + (sum >> 16);
	sum = (sum & 0xffff) + (sum >> 16);
	return (sum & 0xffff) + (sum >> 16);
}

/*
 * Whether a sum that is not zero folds to all ones, that is, divides by 0xffff. Just those numbers
 * stay small when multiplied by its inverse.
 */
INLINE bool checksum_holds(__u64 sum)
{
	return !(sum * 0xfffefffefffeffff >> 48);
}

/* Of the header without its options. */
INLINE __u64 ipv4_sum(const struct ipv4 *ip)
{
	const __u32 *words = (const __u32 *)ip;

	return (__u64)words[0] + words[1] + words[2] + words[3] + words[4];
}

/* RFC 1624 */
INLINE void ipv4_lower_ttl(struct ipv4 *ip)
{
	__u32 checksum = ip->checksum + (__u32)bpf_htons(0x0100);

	ip->checksum = checksum + (checksum >= 0xffff);
	ip->ttl--;
}

/* RFC 6040 figure 4, for an inner packet that is not to be dropped. */
INLINE __u32 ecn_after_decapsulation(__u32 outer, __u32 inner)
{
	if (inner == ECN_NOT_ECT)
		return inner;
	return outer == ECN_CE || (outer == ECN_ECT_1 && inner == ECN_ECT_0) ? outer : inner;
}

INLINE __be32 outer_flow_word(__u32 traffic_class, __u32 hash)
{
	/* Label 0 means "no label" (RFC 6437). */
	return bpf_htonl(6 << 28 | traffic_class << 20 | (hash >> 12 ?: 1));
}
