/* The hooks of one link, by netlink. What is attached this way outlives the process. */
#pragma once

#include <linux/types.h>

#include "loader/programs.h"

/* Program IDs, 0 for none. `xdp` may be anyone's; the TC filter is at a place of our own. */
struct link_hooks {
	__u32 xdp;
	bool xdp_is_generic;
	__u32 tc;
	bool tc_is_egress; /* as well as ingress */
};

struct link_hooks attach_query(unsigned int ifindex);
/* Needs CAP_SYS_ADMIN, and is false without. */
bool attach_is_our_xdp(__u32 id);
/* These replace what is there. A negative descriptor removes it. */
int attach_xdp(unsigned int ifindex, bool generic, int fd);
int attach_tc(unsigned int ifindex, bool egress, int fd);
__u32 program_id(int fd);
