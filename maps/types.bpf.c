/* No program: compiled only for the BTF that makes `bpftool map dump` readable. */
#include "maps/layout.h"

#define X(id, name, type) struct type srv6_##name;
DP_AREAS(X)
#undef X
struct counter_name srv6_counter_name;
struct maps_version srv6_version;
struct mroute_key srv6_mroute_key;
