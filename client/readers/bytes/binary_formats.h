#pragma once

#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// Refuses a binary format that is known by its first bytes, with a way to convert it.
absl::Status RefuseBinary(std::string_view head);

// The same for an office file, by the path of a member of its zip.
absl::Status RefuseWorkbook(std::string_view member);

}  // namespace trueseed
