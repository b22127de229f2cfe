/* The views of isisd-lite/view.h as text, whether they come from the daemon or from a capture. */
#pragma once

#include <jansson.h>

enum {
	ISIS_FLAGS_TEXT_SIZE = 64
};

typedef void isis_print_fn(const json_t *view);

isis_print_fn isis_print_status;
isis_print_fn isis_print_neighbors;
isis_print_fn isis_print_routes;
isis_print_fn isis_print_counters;
isis_print_fn isis_print_lsp_list;
isis_print_fn isis_print_database;
isis_print_fn isis_print_topology;
isis_print_fn isis_print_dot;
isis_print_fn isis_print_segment;

/* The label and then the strings and numbers of an array, with commas; nothing if it is empty. */
void isis_print_words(const char *label, const json_t *words);

/* "own,overload": those of the flags of an LSP, a node or a topology that are set. */
char *isis_flags_format(const json_t *object, char text[ISIS_FLAGS_TEXT_SIZE]);
#define ISIS_FLAGS_TEXT(object) isis_flags_format(object, (char[ISIS_FLAGS_TEXT_SIZE]){ 0 })
