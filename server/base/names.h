#pragma once

#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// Refuses a name that could not stand in a key, a path or a command. `kind` is such as "graph".
absl::Status CheckName(std::string_view kind, std::string_view name);

}  // namespace trueseed
