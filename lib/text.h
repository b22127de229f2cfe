/* Makes text from users and peers safe to print. */
#pragma once

#include <stddef.h>

/* Room that always holds `length` escaped bytes. */
#define TEXT_ESCAPED_SIZE(length) (4 * (length) + 1)

/* Copies printable ASCII and writes every other byte as \xNN. Cuts to fit; returns `to`. */
char *text_escape(char *to, size_t size, const void *from, size_t length);

enum {
	SHELL_WORD_SIZE = 72 /* any interface's name fits */
};

/* A name as one word of a command that the user will paste: in quotes, if the shell needs them. */
#define SHELL_WORD(name) text_shell_word((char[SHELL_WORD_SIZE]){ 0 }, name)
const char *text_shell_word(char to[SHELL_WORD_SIZE], const char *name);
