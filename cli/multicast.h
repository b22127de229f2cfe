#pragma once

#include "cli/cli.h"

cli_run_fn run_show_mroutes;
