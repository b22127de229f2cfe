/* SRv6 endpoint behaviors and flavors (RFC 8986, 9524, 9800). BPF programs include this too. */
#pragma once

enum behavior {
	BEHAVIOR_END,
	BEHAVIOR_END_X,
	BEHAVIOR_END_T,
	BEHAVIOR_END_B6_ENCAPS,
	BEHAVIOR_END_B6_ENCAPS_RED,
	BEHAVIOR_END_DX6,
	BEHAVIOR_END_DX4,
	BEHAVIOR_END_DT6,
	BEHAVIOR_END_DT4,
	BEHAVIOR_END_DT46,
	BEHAVIOR_END_DX2,
	BEHAVIOR_END_OTP,
	BEHAVIOR_END_REPLICATE,
	BEHAVIOR_SRC_DT4,
	BEHAVIOR_SRC_DT6,
	BEHAVIOR_SRC_DT46,
	BEHAVIOR_SRC_DT2,
	BEHAVIOR_COUNT,
};

enum flavor {
	FLAVOR_PSP = 1 << 0,
	FLAVOR_USP = 1 << 1,
	FLAVOR_USD = 1 << 2,
	FLAVOR_NEXT_CSID = 1 << 3,
	FLAVOR_REPLACE_CSID = 1 << 4,
};

/* In bits (RFC 9352 section 9). A CSID is the node and function together. */
struct sid_structure {
	unsigned char block;
	unsigned char node;
	unsigned char function;
	unsigned char argument;
};

#ifndef __bpf__
#include <stdbool.h>
#include <stdint.h>

enum {
	FLAVORS_TEXT_SIZE = 40
};

/* "End.DT46". Parsing ignores case. */
const char *behavior_name(enum behavior behavior);
bool behavior_parse(const char *name, enum behavior *behavior);

/* One flavor: "psp", "usp", "usd", "next-csid" or "replace-csid". Any other name gives 0. */
const char *flavor_name(unsigned int flavor);
unsigned int flavor_parse(const char *name);
/* "psp,usd", or "" */
char *flavors_format(unsigned int flavors, char text[FLAVORS_TEXT_SIZE]);
#define FLAVORS_TEXT(flavors) flavors_format(flavors, (char[FLAVORS_TEXT_SIZE]){ 0 })

/* The IANA code point, or 0 when the behavior cannot have these flavors. */
uint16_t behavior_code(enum behavior behavior, unsigned int flavors);
bool behavior_from_code(uint16_t code, enum behavior *behavior, unsigned int *flavors);
#endif
