/*
 * Keeps a table's traffic in that table when the kernel handles it: rules for interfaces that
 * have a table and no VRF, and for each table an interface on which packets are handed over.
 */
#pragma once

#include "loader/daemon.h"

extern const struct subsystem tables_subsystem;

/* Those of any daemon. Needs no daemon. */
void tables_remove_rules(struct kernel *kernel);
