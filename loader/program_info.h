/* Which loaded BPF program is which. */
#pragma once

#include <linux/types.h>

/* 0 for a negative descriptor. */
__u32 program_id(int fd);
/* A new descriptor, or -1. Needs CAP_SYS_ADMIN, and finds nothing without. */
int program_open_if_named(__u32 id, const char *name);
