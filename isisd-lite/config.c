#include "isisd-lite/config.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>

#include "isisd-lite/tlv.h"

enum {
	NET_TAIL_SIZE = SYSTEM_ID_SIZE + 1,
};

void isis_config_init(struct isis_config *config)
{
	*config = (struct isis_config){
		.levels = ISIS_LEVEL_2,
		.lsp_lifetime = 1200,
		.max_lsps = 100000,
		.spf_delay = { .short_wait = 5,
			       .long_wait = 100,
			       .time_to_learn = 500,
			       .holddown = 1000 },
	};
}

struct isis_interface_config isis_interface_defaults(const char *name)
{
	struct isis_interface_config interface = {
		.levels = ISIS_LEVEL_1_2,
		.priority = 64,
		.hello = 3,
		.hello_multiplier = 10,
		.metric = 10,
	};

	copy_text(interface.name, sizeof(interface.name), name);
	return interface;
}

void isis_config_copy(struct isis_config *to, const struct isis_config *from)
{
	*to = *from;
	memset(&to->interfaces, 0, sizeof(to->interfaces));
	memset(&to->keys, 0, sizeof(to->keys));
	memset(&to->leaks, 0, sizeof(to->leaks));
	vec_foreach(interface, &from->interfaces)
		*vec_add(&to->interfaces) = *interface;
	vec_foreach(key, &from->keys)
		*vec_add(&to->keys) = *key;
	vec_foreach(leak, &from->leaks)
		*vec_add(&to->leaks) = *leak;
}

void isis_config_free(struct isis_config *config)
{
	vec_foreach(key, &config->keys)
		explicit_bzero(key, sizeof(*key));
	vec_free(&config->interfaces);
	vec_free(&config->keys);
	vec_free(&config->leaks);
}

/* Pairs of hexadecimal digits, with dots between any of them. Returns their number, or 0. */
static size_t parse_octets(const char *text, uint8_t *octets, size_t room)
{
	size_t count = 0;

	while (*text) {
		if (count && *text == '.')
			text++;
		if (count == room || !isxdigit((uint8_t)text[0]) || !isxdigit((uint8_t)text[1]))
			return 0;
		octets[count++] = (uint8_t)strtoul((char[]){ text[0], text[1], 0 }, NULL, 16);
		text += 2;
	}
	return count;
}

static int add_area(struct isis_config *config, const struct isis_area *area, struct error *error)
{
	for (size_t i = 0; i < config->area_count; i++)
		if (memcmp(&config->areas[i], area, sizeof(*area)) == 0)
			return error_set(error, EEXIST, "area %s is given twice; remove one",
					 ISIS_AREA_TEXT(area));
	if (config->area_count == ISIS_MAX_AREAS)
		return error_set(error, E2BIG, "too many NETs; a router is in at most %d areas",
				 ISIS_MAX_AREAS);
	config->areas[config->area_count++] = *area;
	return 0;
}

int isis_config_add_net(struct isis_config *config, const char *text, struct error *error)
{
	uint8_t octets[ISIS_MAX_AREA_SIZE + NET_TAIL_SIZE];
	struct cursor net = cursor_of(octets, parse_octets(text, octets, sizeof(octets)));
	struct isis_area area = { 0 };

	if (net.left <= NET_TAIL_SIZE)
		return error_set(error, EINVAL,
				 "'%s' is not a NET; write area, system ID and 00, as in "
				 "49.0001.0000.0000.0001.00",
				 text);
	area.size = (uint8_t)(net.left - NET_TAIL_SIZE);
	cursor_copy(&net, area.bytes, area.size);

	uint64_t system_id = cursor_number(&net, SYSTEM_ID_SIZE);

	if (cursor_u8(&net))
		return error_set(error, EINVAL, "NET '%s' has a selector; end it in .00", text);
	if (!system_id)
		return error_set(error, EINVAL,
				 "the system ID of '%s' is zero; use one such as 0000.0000.0001",
				 text);
	if (config->system_id && config->system_id != system_id)
		return error_set(error, EINVAL,
				 "NET '%s' has another system ID than the first; use %s in all",
				 text, ISIS_SYSTEM_TEXT(config->system_id));
	config->system_id = system_id;
	return add_area(config, &area, error);
}

const char *isis_levels_name(unsigned int levels)
{
	static const char *const names[] = { "none", "1", "2", "1-2" };

	return names[levels & ISIS_LEVEL_1_2];
}

bool isis_system_id_parse(const char *text, uint64_t *system_id)
{
	uint8_t octets[SYSTEM_ID_SIZE];
	struct cursor id = cursor_of(octets, parse_octets(text, octets, sizeof(octets)));

	*system_id = cursor_number(&id, SYSTEM_ID_SIZE);
	return !id.failed;
}

char *isis_system_id_format(uint64_t system_id, char text[ISIS_ID_TEXT_SIZE])
{
	snprintf(text, ISIS_ID_TEXT_SIZE, "%04x.%04x.%04x", (uint16_t)(system_id >> 32),
		 (uint16_t)(system_id >> 16), (uint16_t)system_id);
	return text;
}

static char *append_octet(char text[ISIS_ID_TEXT_SIZE], char separator, uint8_t octet)
{
	size_t used = strlen(text);

	snprintf(text + used, ISIS_ID_TEXT_SIZE - used, "%c%02x", separator, octet);
	return text;
}

char *isis_node_id_format(uint64_t node_id, char text[ISIS_ID_TEXT_SIZE])
{
	return append_octet(isis_system_id_format(node_id >> 8, text), '.', (uint8_t)node_id);
}

char *isis_lsp_id_format(uint64_t lsp_id, char text[ISIS_ID_TEXT_SIZE])
{
	return append_octet(isis_node_id_format(lsp_id >> 8, text), '-', (uint8_t)lsp_id);
}

char *isis_area_format(const struct isis_area *area, char text[ISIS_AREA_TEXT_SIZE])
{
	size_t used = 0;

	text[0] = '\0';
	for (size_t i = 0; i < area->size; i++)
		used += (size_t)snprintf(text + used, ISIS_AREA_TEXT_SIZE - used, "%s%02x",
					 i % 2 ? "." : "", area->bytes[i]);
	return text;
}
