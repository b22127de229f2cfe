// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/* The least that XDP can do with a frame, for the benchmark over veth. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

/* The way out is the interface that was made next. */
SEC("xdp")
int redirect(struct xdp_md *ctx)
{
	return (int)bpf_redirect(ctx->ingress_ifindex + 1, 0);
}

SEC("xdp")
int sink(struct xdp_md *ctx __attribute__((unused)))
{
	return XDP_DROP;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
