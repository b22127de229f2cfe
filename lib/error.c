#include "lib/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

int error_set(struct error *error, int code, const char *format, ...)
{
	va_list args;

	if (error) {
		va_start(args, format);
		vsnprintf(error->text, sizeof(error->text), format, args);
		va_end(args);
	}
	return -code;
}

void error_prefix(struct error *error, const char *format, ...)
{
	struct error cause;
	va_list args;
	size_t used;

	if (!error)
		return;
	cause = *error;
	va_start(args, format);
	vsnprintf(error->text, sizeof(error->text), format, args);
	va_end(args);
	used = strlen(error->text);
	copy_text(error->text + used, sizeof(error->text) - used, cause.text);
}
