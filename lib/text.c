#include "lib/text.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum {
	ESCAPE_LENGTH = 4
};

char *text_escape(char *to, size_t size, const void *from, size_t length)
{
	const uint8_t *bytes = from;
	size_t used = 0;

	for (size_t i = 0; i < length; i++) {
		size_t needed = bytes[i] >= ' ' && bytes[i] <= '~' ? 1 : ESCAPE_LENGTH;

		if (used + needed >= size)
			break;
		if (needed == 1)
			to[used] = (char)bytes[i];
		else
			snprintf(to + used, ESCAPE_LENGTH + 1, "\\x%02x", bytes[i]);
		used += needed;
	}
	to[used] = '\0';
	return to;
}

static bool is_plain_word(const char *name)
{
	for (const char *at = name; *at; at++)
		if (!isalnum((unsigned char)*at) && !strchr("-_./@+", *at))
			return false;
	return true;
}

const char *text_shell_word(char to[SHELL_WORD_SIZE], const char *name)
{
	static const char quote[] = "'\\''";
	char *end = stpcpy(to, "'");

	for (const char *at = name; *at && end + sizeof(quote) < to + SHELL_WORD_SIZE; at++)
		end = stpcpy(end, *at == '\'' ? quote : (char[]){ *at, '\0' });
	stpcpy(end, "'");
	return is_plain_word(name) ? name : to;
}
