/* The XDP hook of one link, by netlink. What is attached this way outlives the process. */
#pragma once

#include <linux/types.h>
#include <stdbool.h>

struct xdp_hook {
	__u32 id; /* of anyone's program, or 0 */
	bool generic;
};

struct xdp_hook xdp_query(unsigned int ifindex);
/* Needs CAP_SYS_ADMIN, and is false without. */
bool xdp_is_ours(__u32 id);
/* Replaces what is there. A negative descriptor removes it. */
int xdp_attach(unsigned int ifindex, bool generic, int fd);
