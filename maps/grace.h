/* Grace periods: after one, no packet that was in a program at its start is still there. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

struct grace {
	int outer_fd;
	int inner_fd;
	bool running;
	pthread_t thread;
};

int grace_open(struct grace *grace);
void grace_close(struct grace *grace);
/* Blocks, for some milliseconds. */
void grace_wait(struct grace *grace);
/* Waits in a thread. False if there could be none. */
bool grace_start(struct grace *grace);
/* True once, when the period that was started has ended. */
bool grace_ended(struct grace *grace);
