// What `plan create` takes and shows, for every program that has that command.
#pragma once

#include "client/cli/command.h"
#include "client/cli/terminal.h"

namespace trueseed {

// The command, but for its `run`.
Command PlanCreateCommand();

absl::StatusOr<v1::PlanSpec> SpecFrom(const Arguments& arguments);

std::string ModelText(const v1::Model& model);
void ShowProgress(const v1::Plan& plan, ProgressBar& bar);
absl::Status ShowPlan(const Arguments& arguments, const v1::Plan& plan);

}  // namespace trueseed
