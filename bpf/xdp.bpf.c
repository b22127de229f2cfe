// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/* The XDP program. The TC program is always attached behind it, and takes what it leaves. */
#include "bpf/hook_xdp.h"

#include "bpf/fast_vlan.h"
#include "bpf/general.h"

/* Not reached: xdp_can_act() has left these packets to TC before they were changed. */
INLINE int act_in_tc(hook_context *ctx __attribute__((unused)), struct packet *p)
{
	return drop(p, DROP_NO_ROOM);
}

SEC("xdp.frags")
int srv6_xdp(hook_context *ctx)
{
	int verdict = fast_paths(ctx);

	return likely(verdict != VERDICT_GENERAL) ? verdict : general_path(ctx);
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
