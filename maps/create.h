/* Makes BPF maps that carry a name and BTF. */
#pragma once

#include <linux/bpf.h>
#include <stdint.h>

struct map_spec {
	enum bpf_map_type type;
	const char *name; /* after "srv6_" */
	const char *key;  /* a struct of layout.h, or NULL for 32 bits */
	const char *value;
	uint32_t repeat; /* above 0, the value is an array of this many */
	uint32_t entries;
	uint32_t flags;
};

/* These return a descriptor, or -errno. */
int map_create(const struct map_spec *spec);
int ring_create(const char *name, uint32_t size);
