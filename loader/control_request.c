#include "loader/control_request.h"

#include <errno.h>

#define EXAMPLE "send one line such as {\"command\": \"status\"}"

int control_parse_request(const char *line, size_t size, json_t **request, struct error *err)
{
	json_error_t cause;

	if (size > CONTROL_MAX_REQUEST)
		return error_set(err, E2BIG, "the request is too long; the limit is %d bytes",
				 CONTROL_MAX_REQUEST);
	*request = json_loadb(line, size, JSON_REJECT_DUPLICATES, &cause);
	if (!*request)
		return error_set(err, EINVAL, "the request is not JSON (%s); " EXAMPLE, cause.text);
	if (json_is_string(json_object_get(*request, "command")))
		return 0;
	json_decref(*request);
	return error_set(err, EINVAL, "the request names no command; " EXAMPLE);
}
