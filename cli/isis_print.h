/* The views of isisd-lite/view.h as text, whether they come from the daemon or from a capture. */
#pragma once

#include <jansson.h>

enum {
	ISIS_FLAGS_TEXT_SIZE = 64
};

void isis_print_status(const json_t *status);
void isis_print_neighbors(const json_t *neighbors);
void isis_print_routes(const json_t *routes);
void isis_print_counters(const json_t *counters);
void isis_print_lsp_list(const json_t *lsps);
void isis_print_database(const json_t *lsps);
void isis_print_topology(const json_t *topology);
void isis_print_dot(const json_t *topology);
void isis_print_segment(const json_t *segment);

/* The label and then the strings and numbers of an array, with commas; nothing if it is empty. */
void isis_print_words(const char *label, const json_t *words);

/* "own,overload": those of the flags of an LSP, a node or a topology that are set. */
char *isis_flags_format(const json_t *object, char text[ISIS_FLAGS_TEXT_SIZE]);
#define ISIS_FLAGS_TEXT(object) isis_flags_format(object, (char[ISIS_FLAGS_TEXT_SIZE]){ 0 })
