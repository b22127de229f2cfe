/* Shared by the replay tool and its programs. */
#pragma once

#include <linux/types.h>

enum {
	REPLAY_FRAME_SIZE = 158,
	REPLAY_MAX_FRAMES = 8192,
	BASELINE_MAX_SIDS = 65536,
};

struct replay_frame {
	__u64 words[(REPLAY_FRAME_SIZE + 7) / 8];
};

struct baseline_key {
	__u32 bits;
	__u8 address[16];
};
