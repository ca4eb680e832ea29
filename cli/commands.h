// Each function adds one command to the program.
#pragma once

#include "cli/command.h"

namespace quire::cli {

void add_convert(Command& program);
void add_devices(Command& program);
void add_adjust(Command& program);
void add_plan(Command& program);
void add_status(Command& program);
void add_solve(Command& program);
void add_shape(Command& program);
void add_simulate(Command& program);

}  // namespace quire::cli
