/* The HTTP listener that Prometheus scrapes. */
#pragma once

#include "loader/daemon.h"

extern const struct subsystem exporter_subsystem;
