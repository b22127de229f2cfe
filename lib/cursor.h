/*
 * Bounded reading and writing of big-endian wire data. Going past the end sets a sticky flag,
 * reads zeros and writes nothing, so a decoder checks once, after a run of fields.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct cursor {
	const uint8_t *at;
	size_t left;
	bool failed;
};

static inline struct cursor cursor_of(const void *data, size_t size)
{
	return (struct cursor){ .at = data, .left = size };
}

/* The next `size` bytes, or NULL. */
static inline const uint8_t *cursor_take(struct cursor *cursor, size_t size)
{
	const uint8_t *start = cursor->at;

	if (cursor->failed || size > cursor->left) {
		cursor->failed = true;
		cursor->left = 0;
		return NULL;
	}
	if (size)
		cursor->at += size;
	cursor->left -= size;
	return start;
}

static inline bool cursor_skip(struct cursor *cursor, size_t size)
{
	cursor_take(cursor, size);
	return !cursor->failed;
}

/* Cuts the next `size` bytes off as a view of their own, which fails if they are not all there. */
static inline struct cursor cursor_sub(struct cursor *cursor, size_t size)
{
	const uint8_t *start = cursor_take(cursor, size);

	return cursor->failed ? (struct cursor){ .failed = true } : cursor_of(start, size);
}

static inline bool cursor_copy(struct cursor *cursor, void *to, size_t size)
{
	const uint8_t *start = cursor_take(cursor, size);

	if (start)
		memcpy(to, start, size);
	else
		memset(to, 0, size);
	return !cursor->failed;
}

static inline uint64_t cursor_number(struct cursor *cursor, size_t size)
{
	const uint8_t *start = cursor_take(cursor, size);
	uint64_t value = 0;

	for (size_t i = 0; start && i < size; i++)
		value = value << 8 | start[i];
	return value;
}

static inline uint8_t cursor_u8(struct cursor *cursor)
{
	return (uint8_t)cursor_number(cursor, 1);
}

static inline uint16_t cursor_u16(struct cursor *cursor)
{
	return (uint16_t)cursor_number(cursor, 2);
}

static inline uint32_t cursor_u24(struct cursor *cursor)
{
	return (uint32_t)cursor_number(cursor, 3);
}

static inline uint32_t cursor_u32(struct cursor *cursor)
{
	return (uint32_t)cursor_number(cursor, 4);
}

static inline uint64_t cursor_u64(struct cursor *cursor)
{
	return cursor_number(cursor, 8);
}

struct writer {
	uint8_t *data;
	size_t size;
	size_t used;
	bool failed;
};

static inline struct writer writer_of(void *data, size_t size)
{
	return (struct writer){ .data = data, .size = size };
}

static inline size_t writer_room(const struct writer *writer)
{
	return writer->failed ? 0 : writer->size - writer->used;
}

/* Appends `size` zero bytes and returns them, or NULL. */
static inline uint8_t *writer_reserve(struct writer *writer, size_t size)
{
	if (writer->failed || size > writer_room(writer)) {
		writer->failed = true;
		return NULL;
	}
	writer->used += size;
	return memset(writer->data + writer->used - size, 0, size);
}

static inline void writer_bytes(struct writer *writer, const void *from, size_t size)
{
	uint8_t *start = writer_reserve(writer, size);

	if (start && size)
		memcpy(start, from, size);
}

/* Overwrites a field that was written earlier, such as a length. */
static inline void writer_patch(struct writer *writer, size_t offset, uint64_t value, size_t size)
{
	if (writer->failed || offset > writer->used || size > writer->used - offset) {
		writer->failed = true;
		return;
	}
	for (size_t i = size; i > 0; i--, value >>= 8)
		writer->data[offset + i - 1] = (uint8_t)value;
}

static inline void writer_number(struct writer *writer, uint64_t value, size_t size)
{
	if (writer_reserve(writer, size))
		writer_patch(writer, writer->used - size, value, size);
}

static inline void writer_u8(struct writer *writer, uint8_t value)
{
	writer_number(writer, value, 1);
}

static inline void writer_u16(struct writer *writer, uint16_t value)
{
	writer_number(writer, value, 2);
}

static inline void writer_u24(struct writer *writer, uint32_t value)
{
	writer_number(writer, value, 3);
}

static inline void writer_u32(struct writer *writer, uint32_t value)
{
	writer_number(writer, value, 4);
}

static inline void writer_u64(struct writer *writer, uint64_t value)
{
	writer_number(writer, value, 8);
}
