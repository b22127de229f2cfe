#include "maps/grace.h"

#include <bpf/bpf.h>
#include <unistd.h>

int grace_open(struct grace *grace)
{
	LIBBPF_OPTS(bpf_map_create_opts, options);

	*grace = (struct grace){ .outer_fd = -1 };
	grace->inner_fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, "srv6_grace_in", 4, 4, 1, NULL);
	if (grace->inner_fd < 0)
		return grace->inner_fd;
	options.inner_map_fd = grace->inner_fd;
	grace->outer_fd =
		bpf_map_create(BPF_MAP_TYPE_ARRAY_OF_MAPS, "srv6_grace", 4, 4, 1, &options);
	return grace->outer_fd < 0 ? grace->outer_fd : 0;
}

void grace_close(struct grace *grace)
{
	if (grace->running)
		pthread_join(grace->thread, NULL);
	close(grace->outer_fd);
	close(grace->inner_fd);
}

/* The kernel returns from an update of a map of maps only when running programs have ended. */
void grace_wait(struct grace *grace)
{
	__u32 key = 0;

	while (bpf_map_update_elem(grace->outer_fd, &key, &grace->inner_fd, BPF_ANY))
		usleep(1000);
}

static void *wait_in_thread(void *grace)
{
	grace_wait(grace);
	return NULL;
}

bool grace_start(struct grace *grace)
{
	grace->running = !pthread_create(&grace->thread, NULL, wait_in_thread, grace);
	return grace->running;
}

bool grace_ended(struct grace *grace)
{
	if (!grace->running || pthread_tryjoin_np(grace->thread, NULL))
		return false;
	grace->running = false;
	return true;
}
