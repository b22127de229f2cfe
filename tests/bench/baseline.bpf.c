// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/* End as it is usually written for XDP: the kernel's trie for the SID, then bpf_fib_lookup(). */
#include "bpf/wire.h"
#include "tests/bench/replay.h"

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(max_entries, BASELINE_MAX_SIDS);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, struct baseline_key);
	__type(value, __u32);
} sids SEC(".maps");

SEC("xdp.frags")
int baseline_end(struct xdp_md *ctx)
{
	const void *end = (void *)(long)ctx->data_end;
	struct ethernet *ethernet = (void *)(long)ctx->data;
	struct ipv6 *ip = (void *)(ethernet + 1);
	struct srh *srh = (void *)(ip + 1);
	struct bpf_fib_lookup route = { .family = FAMILY_IPV6, .ifindex = ctx->ingress_ifindex };
	struct baseline_key key = { .bits = 128 };
	const __be64 *segment;

	if ((void *)(srh + 1) > end || ethernet->type != bpf_htons(ETH_P_IPV6))
		return XDP_PASS;
	__builtin_memcpy(key.address, __builtin_assume_aligned(ip->destination, 4), SEGMENT_SIZE);
	if (!bpf_map_lookup_elem(&sids, &key) || ip->next_header != IPPROTO_ROUTING)
		return XDP_PASS;
	if (srh->type != ROUTING_TYPE_SRH || !srh->segments_left || ip->hop_limit <= 1 ||
	    !srh_is_consistent(srh->units, srh->last_entry, srh->segments_left))
		return XDP_DROP;
	segment = (void *)(srh + 1) + (__u64)--srh->segments_left * SEGMENT_SIZE;
	if ((void *)(segment + 2) > end)
		return XDP_DROP;
	ip->destination[0] = segment[0];
	ip->destination[1] = segment[1];
	ip->hop_limit--;

	__builtin_memcpy(route.ipv6_src, ip->source, SEGMENT_SIZE);
	__builtin_memcpy(route.ipv6_dst, ip->destination, SEGMENT_SIZE);
	if (bpf_fib_lookup(ctx, &route, sizeof(route), 0) != BPF_FIB_LKUP_RET_SUCCESS)
		return XDP_PASS;
	__builtin_memcpy(ethernet->destination, route.dmac, ETH_ALEN);
	__builtin_memcpy(ethernet->source, route.smac, ETH_ALEN);
	return (int)bpf_redirect(route.ifindex, 0);
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
