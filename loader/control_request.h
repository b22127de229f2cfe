/* Reads the one line that a client of the control socket sends. */
#pragma once

#include <jansson.h>

#include "lib/error.h"

enum {
	CONTROL_MAX_REQUEST = 65536,
};

/* Gives an object whose "command" is a string. */
int control_parse_request(const char *line, size_t size, json_t **request, struct error *err);
