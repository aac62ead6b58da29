// Plans as people see them.
#pragma once

#include "client/cli/arguments/command.h"
#include "client/cli/terminal/terminal.h"

namespace trueseed {

std::string ModelText(const v1::Model& model);
void ShowProgress(const v1::Plan& plan, ProgressBar& bar);
absl::Status ShowPlan(const Arguments& arguments, const v1::Plan& plan);

}  // namespace trueseed
