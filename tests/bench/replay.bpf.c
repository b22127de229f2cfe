// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only
/* A test run keeps one buffer for all repeats, so each starts by putting a fresh frame in it. */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_helpers.h>

#include "tests/bench/replay.h"

struct subject {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u32);
} xdp_subject SEC(".maps"), tc_subject SEC(".maps");

struct replay_frame frames[REPLAY_MAX_FRAMES];
__u32 frame_count;
__u32 position;

static __always_inline int refill(__u64 *to, const void *end)
{
	const struct replay_frame *frame = &frames[position % REPLAY_MAX_FRAMES];

	if ((void *)to + REPLAY_FRAME_SIZE > end)
		return -1;
	position = position + 1 < frame_count ? position + 1 : 0;
	/* No program touches the last few bytes. */
#pragma unroll
	for (int i = 0; i < REPLAY_FRAME_SIZE / 8; i++)
		to[i] = frame->words[i];
	return 0;
}

SEC("xdp.frags")
int xdp_replay(struct xdp_md *ctx)
{
	int excess = (int)(ctx->data_end - ctx->data) - REPLAY_FRAME_SIZE;

	/* Also when it is 0, so that the empty program pays for this call as the subject does. */
	if (!bpf_xdp_adjust_head(ctx, excess) &&
	    !refill((void *)(long)ctx->data, (void *)(long)ctx->data_end))
		bpf_tail_call(ctx, &xdp_subject, 0);
	return XDP_ABORTED;
}

SEC("xdp.frags")
int xdp_empty(struct xdp_md *ctx __attribute__((unused)))
{
	return XDP_DROP;
}

/* Only for subjects that keep the frame's length. */
SEC("tc")
int tc_replay(struct __sk_buff *ctx)
{
	if (!refill((void *)(long)ctx->data, (void *)(long)ctx->data_end))
		bpf_tail_call(ctx, &tc_subject, 0);
	return TC_ACT_SHOT;
}

SEC("tc")
int tc_empty(struct __sk_buff *ctx __attribute__((unused)))
{
	return TC_ACT_SHOT;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
