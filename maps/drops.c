#include "maps/drops.h"

struct description {
	const char *name;
	const char *meaning;
};

static const struct description drops[DROP_COUNT] = { { "none", "not dropped" },
#define X(id, name, meaning) { name, meaning },
						      DROP_REASONS(X) };

static const struct description events[EVENT_COUNT] = { DP_EVENTS(X) };
#undef X

const char *drop_name(enum drop_reason reason)
{
	return reason < DROP_COUNT ? drops[reason].name : "unknown";
}

const char *drop_meaning(enum drop_reason reason)
{
	return reason < DROP_COUNT ? drops[reason].meaning : "";
}

const char *event_name(enum dp_event event)
{
	return events[event].name;
}

const char *event_meaning(enum dp_event event)
{
	return events[event].meaning;
}
