/* No program: compiled only for the BTF that makes `bpftool map dump` readable. */
#include "maps/layout.h"

struct {
#define X(id, name, type) struct type name;
	DP_AREAS(X)
#undef X
	struct counter_name counter_name;
	struct maps_version version;
	struct mroute_key mroute_key;
} srv6_types;
