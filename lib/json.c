#include "lib/json.h"

#include <stdlib.h>
#include <string.h>

#include "lib/behavior.h"
#include "lib/text.h"
#include "lib/util.h"

json_t *json_text(const char *text)
{
	size_t length = text ? strlen(text) : 0;
	char *escaped;
	json_t *value;

	if (!length)
		return json_null();
	escaped = xcalloc(TEXT_ESCAPED_SIZE(length), 1);
	value = json_string(text_escape(escaped, TEXT_ESCAPED_SIZE(length), text, length));
	free(escaped);
	return value;
}

json_t *json_flavors(unsigned int flavors)
{
	json_t *names = json_array();

	for (unsigned int flavor = 1; flavor <= FLAVOR_REPLACE_CSID; flavor <<= 1)
		if (flavors & flavor)
			json_array_append_new(names, json_string(flavor_name(flavor)));
	return names;
}
