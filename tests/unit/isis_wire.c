#include "tests/unit/isis_wire.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void append(struct bytes *bytes, const void *data, size_t size)
{
	assert_true(bytes->size + size <= sizeof(bytes->data));
	memcpy(bytes->data + bytes->size, data, size);
	bytes->size += size;
}

void bytes_append(struct bytes *bytes, struct bytes more)
{
	append(bytes, more.data, more.size);
}

struct bytes hex(const char *format, ...)
{
	struct bytes bytes = { 0 };
	size_t open[8], depth = 0;
	uint8_t address[16];
	va_list arguments;
	char *text, *end;

	va_start(arguments, format);
	assert_true(vasprintf(&text, format, arguments) >= 0);
	va_end(arguments);
	for (char *at = text; *at; at++) {
		if (*at == '{') {
			append(&bytes, "", 1);
			open[depth++] = bytes.size;
		} else if (*at == '}') {
			assert_true(depth && bytes.size - open[depth - 1] <= UINT8_MAX);
			depth--;
			bytes.data[open[depth] - 1] = (uint8_t)(bytes.size - open[depth]);
		} else if (*at == '\'') {
			end = strchr(at + 1, '\'');
			append(&bytes, at + 1, (size_t)(end - at - 1));
			at = end;
		} else if (*at == '<') {
			end = strchr(at, '>');
			*end = '\0';
			assert_int_equal(inet_pton(AF_INET6, at + 1, address), 1);
			append(&bytes, address, sizeof(address));
			at = end;
		} else if (*at != ' ') {
			assert_true(isxdigit(at[0]) && isxdigit(at[1]));
			append(&bytes, &(uint8_t){ strtoul((char[]){ at[0], at[1], 0 }, NULL, 16) },
			       1);
			at++;
		}
	}
	assert_int_equal(depth, 0);
	free(text);
	return bytes;
}

static void sum_up(const uint8_t *lsp, size_t size, unsigned int *first, unsigned int *second)
{
	*first = *second = 0;
	for (size_t i = 12; i < size; i++) {
		*first = (*first + lsp[i]) % 255;
		*second = (*second + *first) % 255;
	}
}

bool has_right_checksum(const uint8_t *lsp, size_t size)
{
	unsigned int first, second;

	sum_up(lsp, size, &first, &second);
	return !first && !second && lsp[24] && lsp[25];
}

/* By trying: the right octets are those that bring both sums to zero. */
static void set_checksum(struct bytes *lsp)
{
	unsigned int first, second;

	sum_up(lsp->data, lsp->size, &first, &second);
	for (unsigned int x = 1; x <= 255; x++) {
		unsigned int y = 255 - (first + x) % 255;

		if ((second + x * (lsp->size - 24) + y * (lsp->size - 25)) % 255 == 0) {
			lsp->data[24] = (uint8_t)x;
			lsp->data[25] = (uint8_t)y;
		}
	}
}

struct bytes lsp_of(struct lsp_header header, struct bytes tlvs)
{
	struct bytes lsp = hex("83 1b 01 00 %02x 01 00 00 %04zx %04x %012lx %02x %02x %08x 0000 %02x",
			       header.level_1 ? LEVEL_1_LSP : LEVEL_2_LSP, 27 + tlvs.size,
			       header.purge ? 0 : header.lifetime ?: 1200, header.system,
			       header.pseudonode, header.fragment, header.sequence ?: 1,
			       header.flags | 3);

	append(&lsp, tlvs.data, tlvs.size);
	if (!header.purge)
		set_checksum(&lsp);
	return lsp;
}

uint64_t number_at(const uint8_t *data, size_t offset, size_t size)
{
	uint64_t value = 0;

	for (size_t i = 0; i < size; i++)
		value = value << 8 | data[offset + i];
	return value;
}

static json_t *follow(json_t *value, const char *path)
{
	size_t length = strcspn(path, ".");
	const char *rest = path + length + (path[length] == '.');
	json_t *each, *all;
	size_t i;

	if (!value)
		return json_string("missing");
	if (!length)
		return json_incref(value);
	if (isdigit(*path))
		return follow(json_array_get(value, strtoul(path, NULL, 10)), rest);
	if (*path != '*')
		return follow(json_object_getn(value, path, length), rest);
	all = json_array();
	json_array_foreach(value, i, each)
		json_array_append_new(all, follow(each, rest));
	return all;
}

const char *pick(json_t *view, const char *path)
{
	static char text[1 << 16];
	json_t *part = follow(view, path);
	size_t size = json_dumpb(part, text, sizeof(text), JSON_COMPACT | JSON_ENCODE_ANY);
	size_t kept = 0;

	assert_in_range(size, 1, sizeof(text) - 1);
	for (size_t i = 0; i < size; i++)
		if (text[i] != '"')
			text[kept++] = text[i];
	text[kept] = '\0';
	json_decref(part);
	json_decref(view);
	return text;
}
