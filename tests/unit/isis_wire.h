/* IS-IS PDUs written out by hand, and read back, with no help from the product. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <jansson.h>

#include "lib/util.h"

enum {
	P2P_HELLO = 17,
	LEVEL_1_LSP = 18,
	LEVEL_2_LSP = 20,
	LEVEL_2_CSNP = 25,
	LEVEL_2_PSNP = 27,
};

struct bytes {
	size_t size;
	uint8_t data[1600];
};

/*
 * Octets from text: pairs of hexadecimal digits, 'text', <an IPv6 address>, and {...} for a length
 * octet with what it counts. So "89{'r1'}" is the hostname TLV 89 02 72 31.
 */
struct bytes hex(const char *format, ...) PRINTF_LIKE(1, 2);
void bytes_append(struct bytes *bytes, struct bytes more);

/* What a level 2 router in area 49.0001 says in both its hellos and its LSPs. */
#define IDENTITY "01{{490001}} 81{8e}"
/* The entry of a link in TLV 22, as a format that takes the system ID and the metric. */
#define LINK "16{%012x 00 %06x {}}"

struct lsp_header {
	uint64_t system;
	uint8_t pseudonode;
	uint8_t fragment;
	uint32_t sequence; /* 0 stands for 1 */
	uint16_t lifetime; /* 0 stands for 1200 */
	bool purge;
	bool level_1;
	uint8_t flags;
};

/* With its length and checksum. */
struct bytes lsp_of(struct lsp_header header, struct bytes tlvs);
bool has_right_checksum(const uint8_t *lsp, size_t size);
uint64_t number_at(const uint8_t *data, size_t offset, size_t size);

/*
 * A part of a view, such as "0.links.*.metric", as JSON without quotes or spaces. A star takes each
 * element of an array. Frees the view; the text lasts until the next call.
 */
const char *pick(json_t *view, const char *path);
#define assert_view(view, path, expected) assert_string_equal(pick(view, path), expected)
#define assert_holds(text, part)                                      \
	do {                                                          \
		const char *text_ = (text);                           \
		if (!strstr(text_, part))                             \
			fail_msg("'%s' is not in '%s'", part, text_); \
	} while (0)
