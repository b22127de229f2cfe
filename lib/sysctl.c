#include "lib/sysctl.h"

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

long sysctl_value(const char *path)
{
	char text[PATH_MAX];
	FILE *file;
	bool read;

	snprintf(text, sizeof(text), "/proc/sys/%s", path);
	file = fopen(text, "re");
	if (!file)
		return -1;
	read = fgets(text, sizeof(text), file);
	fclose(file);
	return read ? strtol(text, NULL, 10) : -1;
}
