/* Makes text from users and peers safe to print. */
#pragma once

#include <stddef.h>

/* Room that always holds `length` escaped bytes. */
#define TEXT_ESCAPED_SIZE(length) (4 * (length) + 1)

/* Copies printable ASCII and writes every other byte as \xNN. Cuts to fit; returns `to`. */
char *text_escape(char *to, size_t size, const void *from, size_t length);
