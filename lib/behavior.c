#include "lib/behavior.h"

#include <stdio.h>
#include <strings.h>

#include "lib/util.h"

enum {
	POP_FLAVORS = FLAVOR_PSP | FLAVOR_USP,
	BASE_FLAVORS = POP_FLAVORS | FLAVOR_USD,
	ALL_FLAVORS = BASE_FLAVORS | FLAVOR_NEXT_CSID | FLAVOR_REPLACE_CSID,
	PRIVATE_USE = 32768,
};

/* Code points are given for classic, NEXT-CSID and REPLACE-CSID SIDs. */
static const struct {
	const char *name;
	uint16_t code[3];
	uint16_t usd_code[3]; /* where set, both start a run: plain, PSP, USP, PSP and USP */
} behaviors[BEHAVIOR_COUNT] = {
	[BEHAVIOR_END] = { "End", { 1, 43, 101 }, { 28, 47, 128 } },
	[BEHAVIOR_END_X] = { "End.X", { 5, 52, 105 }, { 32, 56, 132 } },
	[BEHAVIOR_END_T] = { "End.T", { 9, 85, 109 }, { 36, 89, 136 } },
	[BEHAVIOR_END_B6_ENCAPS] = { "End.B6.Encaps", { 14, 93, 114 }, { 0 } },
	[BEHAVIOR_END_B6_ENCAPS_RED] = { "End.B6.Encaps.Red", { 27, 94, 127 }, { 0 } },
	[BEHAVIOR_END_DX6] = { "End.DX6", { 16, 0, 116 }, { 0 } },
	[BEHAVIOR_END_DX4] = { "End.DX4", { 17, 0, 117 }, { 0 } },
	[BEHAVIOR_END_DT6] = { "End.DT6", { 18, 0, 118 }, { 0 } },
	[BEHAVIOR_END_DT4] = { "End.DT4", { 19, 0, 119 }, { 0 } },
	[BEHAVIOR_END_DT46] = { "End.DT46", { 20, 0, 120 }, { 0 } },
	[BEHAVIOR_END_DX2] = { "End.DX2", { 21, 0, 121 }, { 0 } },
	[BEHAVIOR_END_REPLICATE] = { "End.Replicate", { 75 }, { 0 } },
	[BEHAVIOR_END_OTP] = { "End.OTP", { PRIVATE_USE }, { 0 } },
	[BEHAVIOR_SRC_DT4] = { "Src.DT4", { PRIVATE_USE + 1 }, { 0 } },
	[BEHAVIOR_SRC_DT6] = { "Src.DT6", { PRIVATE_USE + 2 }, { 0 } },
	[BEHAVIOR_SRC_DT46] = { "Src.DT46", { PRIVATE_USE + 3 }, { 0 } },
	[BEHAVIOR_SRC_DT2] = { "Src.DT2", { PRIVATE_USE + 4 }, { 0 } },
};

static const char *const flavor_names[] = { "psp", "usp", "usd", "next-csid", "replace-csid" };

const char *behavior_name(enum behavior behavior)
{
	return behavior < BEHAVIOR_COUNT ? behaviors[behavior].name : "unknown";
}

bool behavior_parse(const char *name, enum behavior *behavior)
{
	for (enum behavior each = 0; each < BEHAVIOR_COUNT; each++) {
		if (strcasecmp(name, behaviors[each].name) == 0) {
			*behavior = each;
			return true;
		}
	}
	return false;
}

const char *flavor_name(unsigned int flavor)
{
	for (size_t bit = 0; bit < ARRAY_SIZE(flavor_names); bit++)
		if (flavor == 1U << bit)
			return flavor_names[bit];
	return "unknown";
}

unsigned int flavor_parse(const char *name)
{
	for (size_t bit = 0; bit < ARRAY_SIZE(flavor_names); bit++)
		if (strcasecmp(name, flavor_names[bit]) == 0)
			return 1U << bit;
	return 0;
}

char *flavors_format(unsigned int flavors, char text[FLAVORS_TEXT_SIZE])
{
	size_t used = 0;

	text[0] = '\0';
	for (size_t bit = 0; bit < ARRAY_SIZE(flavor_names); bit++)
		if (flavors & 1U << bit)
			used += (size_t)snprintf(text + used, FLAVORS_TEXT_SIZE - used, "%s%s",
						 used ? "," : "", flavor_names[bit]);
	return text;
}

uint16_t behavior_code(enum behavior behavior, unsigned int flavors)
{
	unsigned int format = flavors / FLAVOR_NEXT_CSID;

	if (behavior >= BEHAVIOR_COUNT || format >= ARRAY_SIZE(behaviors[0].code))
		return 0;
	if (!behaviors[behavior].usd_code[format])
		return flavors & BASE_FLAVORS ? 0 : behaviors[behavior].code[format];
	if (flavors & FLAVOR_USD)
		return behaviors[behavior].usd_code[format] + (flavors & POP_FLAVORS);
	return behaviors[behavior].code[format] + (flavors & POP_FLAVORS);
}

bool behavior_from_code(uint16_t code, enum behavior *behavior, unsigned int *flavors)
{
	for (enum behavior each = 0; code && each < BEHAVIOR_COUNT; each++) {
		for (unsigned int set = 0; set <= ALL_FLAVORS; set++) {
			if (behavior_code(each, set) == code) {
				*behavior = each;
				*flavors = set;
				return true;
			}
		}
	}
	return false;
}
