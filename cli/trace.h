/* `srv6ctl trace` */
#pragma once

#include "cli/cli.h"

cli_run_fn run_trace;
