#include "loader/program_info.h"

#include <bpf/bpf.h>
#include <string.h>
#include <unistd.h>

static struct bpf_prog_info program_info(int fd)
{
	struct bpf_prog_info info;
	__u32 size = sizeof(info);

	memset(&info, 0, sizeof(info));
	if (fd >= 0)
		bpf_obj_get_info_by_fd(fd, &info, &size);
	return info;
}

__u32 program_id(int fd)
{
	return program_info(fd).id;
}

int program_open_if_named(__u32 id, const char *name)
{
	int fd = bpf_prog_get_fd_by_id(id);
	struct bpf_prog_info info = program_info(fd);

	if (fd < 0)
		return -1;
	if (strcmp(info.name, name) == 0)
		return fd;
	close(fd);
	return -1;
}
