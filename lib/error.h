/* The reason for a failure, worded for the user: "what is wrong; what would be right". */
#pragma once

#include "lib/util.h"

struct error {
	char text[512];
};

/* Fills error, which may be NULL, and returns -code: `return error_set(error, EINVAL, ...)`. */
int error_set(struct error *error, int code, const char *format, ...) PRINTF_LIKE(3, 4);

/* Puts context, such as "FILE:LINE: ", before the text. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
