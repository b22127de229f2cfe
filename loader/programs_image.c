#include "loader/programs_image.h"

#include <bpf/bpf.h>
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include <srv6_tc.skel.h>
#include <srv6_xdp.skel.h>

#include "lib/util.h"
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

	if (area)
		return use_area(map, dp_map_fd(dp, area));
	if (shared && dp_map_fd(dp, shared) >= 0)
		return bpf_map__reuse_fd(map, dp_map_fd(dp, shared));
	return 0;
}

/* As operands, the masks cost a packet no load and no register. */
static void write_masks(char *image, const uint32_t masks[AREA_COUNT])
{
	const Elf64_Ehdr *file = (const Elf64_Ehdr *)image;
	const Elf64_Shdr *sections = (const Elf64_Shdr *)(image + file->e_shoff);

	for (const Elf64_Shdr *section = sections; section < sections + file->e_shnum; section++) {
		struct bpf_insn *code = (struct bpf_insn *)(image + section->sh_offset);

		if (!(section->sh_flags & SHF_EXECINSTR))
			continue;
		for (size_t i = 0; i < section->sh_size / sizeof(*code); i++) {
			uint32_t area = (uint32_t)code[i].imm - AREA_MASK_MARK(0);

			if (code[i].code == (BPF_ALU64 | BPF_AND | BPF_K) && area < AREA_COUNT)
				code[i].imm = (int32_t)masks[area];
		}
	}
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
	char *copy = memcpy(xcalloc(1, size), image, size);
	uint32_t masks[AREA_COUNT];
	struct bpf_object *object;
	int fd;

	dp_area_masks(dp, masks);
	write_masks(copy, masks);
	object = bpf_object__open_mem(copy, size, NULL);
	fd = object ? load_object(dp, object) : -errno;
	bpf_object__close(object);
	free(copy);
	if (fd >= 0)
		return fd;
	return error_set(error, -fd, "the kernel refuses the %s program: %s; %s",
			 hook == HOOK_XDP ? "XDP" : "TC", strerror(-fd),
			 fd == -EPERM
				 ? "run as root, or with CAP_BPF, CAP_PERFMON and CAP_NET_ADMIN"
				 : "it needs Linux 6.1 or later");
}
