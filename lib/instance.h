/* Instances: several routers on one machine, each with a name and a folder of run-time files. */
#pragma once

#include "lib/error.h"

#define INSTANCE_ROOT "/run/srv6d"
#define INSTANCE_DEFAULT "default"
#define INSTANCE_NAME_SIZE 64
#define INSTANCE_PATH_SIZE 108 /* what a Unix socket address holds */

struct instance {
	char name[INSTANCE_NAME_SIZE];
	char dir[INSTANCE_PATH_SIZE];	 /* INSTANCE_ROOT/NAME */
	char socket[INSTANCE_PATH_SIZE]; /* the control socket, in dir */
};

/* Creates nothing. Without a name, takes that of the network namespace, else the default. */
int instance_init(struct instance *instance, const char *name, struct error *err);
