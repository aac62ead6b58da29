// What `plan create` takes, for every program that has that command.
#pragma once

#include "client/cli/arguments/command.h"

namespace trueseed {

// The command, but for its `run`.
Command PlanCreateCommand();

// Uploads the file of costs, if one is given.
absl::StatusOr<v1::PlanSpec> SpecFrom(const Arguments& arguments);

}  // namespace trueseed
