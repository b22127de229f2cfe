#include "maps/create.h"

#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <errno.h>
#include <stdio.h>

#include "maps/layout.h" /* the skeleton names its types */

#include <srv6_types.skel.h>

static struct btf *copy_types(void)
{
	size_t image_size;
	const void *image = srv6_types__elf_bytes(&image_size);
	struct bpf_object *object = bpf_object__open_mem(image, image_size, NULL);
	const void *raw;
	struct btf *copy;
	__u32 size;

	if (!object)
		return NULL;
	raw = btf__raw_data(bpf_object__btf(object), &size);
	copy = raw ? btf__new(raw, size) : NULL;
	bpf_object__close(object);
	return copy;
}

static int find_type(const struct btf *btf, const char *name)
{
	return name ? btf__find_by_name_kind(btf, name, BTF_KIND_STRUCT)
		    : btf__find_by_name_kind(btf, "unsigned int", BTF_KIND_INT);
}

static int create_with_types(struct btf *btf, const struct map_spec *spec)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = spec->flags);
	char name[BPF_OBJ_NAME_LEN];
	int key = find_type(btf, spec->key);
	int value = find_type(btf, spec->value);
	int status;

	if (value > 0 && spec->repeat)
		value = btf__add_array(btf, find_type(btf, NULL), value, spec->repeat);
	if (key < 0 || value < 0)
		return -EINVAL;
	status = btf__load_into_kernel(btf);
	if (status)
		return status;
	options.btf_fd = btf__fd(btf);
	options.btf_key_type_id = key;
	options.btf_value_type_id = value;
	snprintf(name, sizeof(name), "srv6_%s", spec->name);
	return bpf_map_create(spec->type, name, btf__resolve_size(btf, key),
			      btf__resolve_size(btf, value), spec->entries, &options);
}

int map_create(const struct map_spec *spec)
{
	struct btf *btf = copy_types();
	int fd;

	if (!btf)
		return -ENOMEM;
	fd = create_with_types(btf, spec);
	btf__free(btf);
	return fd;
}

int ring_create(const char *name, uint32_t size)
{
	char full_name[BPF_OBJ_NAME_LEN];

	snprintf(full_name, sizeof(full_name), "srv6_%s", name);
	return bpf_map_create(BPF_MAP_TYPE_RINGBUF, full_name, 0, 0, size, NULL);
}
