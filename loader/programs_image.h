/* The BPF objects that are built into srv6d. */
#pragma once

#include "maps/dataplane.h"

enum hook {
	HOOK_XDP,
	HOOK_TC,
	HOOK_COUNT,
};

/* Loads a hook's program over the maps as they are now. Returns its descriptor, or -errno. */
int image_load(struct dp *dp, enum hook hook, struct error *error);
