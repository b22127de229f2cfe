#include "loader/programs_image.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <unistd.h>

#include <srv6_tc.skel.h>
#include <srv6_xdp.skel.h>

#include "maps/binding.h"
#include "maps/layout.h"

static const char *after(const char *text, const char *start)
{
	return strncmp(text, start, strlen(start)) ? NULL : text + strlen(start);
}

/*
 * libbpf would unmap its own small copy of a data section by the size of the map that replaces
 * it. So it is shown a small map, whose descriptor then becomes that of the real one.
 */
static int use_area(struct bpf_map *map, int fd)
{
	int small = bpf_map_create(BPF_MAP_TYPE_ARRAY, NULL, sizeof(__u32),
				   bpf_map__value_size(map), 1, NULL);
	int status;

	if (small < 0)
		return small;
	status = bpf_map__reuse_fd(map, small);
	close(small);
	if (!status && dup3(fd, bpf_map__fd(map), O_CLOEXEC) < 0)
		return -errno;
	return status;
}

static int bind_map(const struct dp *dp, struct bpf_map *map)
{
	const char *area = after(bpf_map__name(map), ".data.");
	const char *shared = after(bpf_map__name(map), "srv6_");
	uint32_t masks[AREA_COUNT];

	if (area)
		return use_area(map, dp_map_fd(dp, area));
	if (shared && dp_map_fd(dp, shared) >= 0)
		return bpf_map__reuse_fd(map, dp_map_fd(dp, shared));
	if (strcmp(bpf_map__name(map), ".rodata.masks") != 0)
		return 0;
	dp_area_masks(dp, masks);
	return bpf_map__set_initial_value(map, masks, sizeof(masks));
}

static int load_object(const struct dp *dp, struct bpf_object *object)
{
	struct bpf_map *map;
	int status = 0;
	int fd;

	bpf_object__for_each_map(map, object)
		status = status ?: bind_map(dp, map);
	status = status ?: bpf_object__load(object);
	if (status)
		return status;
	fd = bpf_program__fd(bpf_object__next_program(object, NULL));
	status = dp_bind_records(dp, fd);
	if (status)
		return status;
	fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	return fd < 0 ? -errno : fd;
}

int image_load(struct dp *dp, enum hook hook, struct error *error)
{
	size_t size;
	const void *image =
		hook == HOOK_XDP ? srv6_xdp__elf_bytes(&size) : srv6_tc__elf_bytes(&size);
	struct bpf_object *object = bpf_object__open_mem(image, size, NULL);
	int fd = object ? load_object(dp, object) : -errno;

	bpf_object__close(object);
	malloc_trim(0);
	if (fd >= 0)
		return fd;
	return error_set(error, -fd, "the kernel refuses the %s program: %s; %s",
			 hook == HOOK_XDP ? "XDP" : "TC", strerror(-fd),
			 fd == -EPERM
				 ? "run as root, or with CAP_BPF, CAP_PERFMON and CAP_NET_ADMIN"
				 : "it needs Linux 6.1 or later");
}
