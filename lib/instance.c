#include "lib/instance.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#define NETNS_DIR "/run/netns"

/* Of several names for our namespace, takes the first in order, so that every caller agrees. */
static void find_namespace_name(char name[NAME_MAX + 1])
{
	DIR *dir = opendir(NETNS_DIR);
	struct stat own, other;
	struct dirent *entry;

	if (!dir)
		return;
	if (stat("/proc/self/ns/net", &own) == 0) {
		while ((entry = readdir(dir))) {
			if (fstatat(dirfd(dir), entry->d_name, &other, 0) == 0 &&
			    other.st_dev == own.st_dev && other.st_ino == own.st_ino &&
			    (!name[0] || strcmp(entry->d_name, name) < 0))
				copy_text(name, NAME_MAX + 1, entry->d_name);
		}
	}
	closedir(dir);
}

static bool valid_name(const char *name)
{
	if (!name[0] || name[0] == '.' || strlen(name) >= INSTANCE_NAME_SIZE)
		return false;
	for (const char *at = name; *at; at++)
		if (!isalnum((unsigned char)*at) && !strchr("-_.:@+", *at))
			return false;
	return true;
}

int instance_init(struct instance *instance, const char *name, struct error *err)
{
	char found[NAME_MAX + 1] = "";

	if (!name) {
		find_namespace_name(found);
		name = found[0] ? found : INSTANCE_DEFAULT;
	}
	if (!valid_name(name))
		return error_set(err, EINVAL,
				 "'%.80s' cannot name an instance; give -n a name of up to %d "
				 "letters, digits, '-', '_' and '.'",
				 name, INSTANCE_NAME_SIZE - 1);
	copy_text(instance->name, sizeof(instance->name), name);
	snprintf(instance->dir, sizeof(instance->dir), INSTANCE_ROOT "/%s", instance->name);
	snprintf(instance->socket, sizeof(instance->socket), INSTANCE_ROOT "/%s/control",
		 instance->name);
	return 0;
}
