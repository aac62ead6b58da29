// How much of the machine to use.
#pragma once

#include <cstdint>
#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// Three quarters of the machine's memory or of the control group's limit, whichever is less.
uint64_t DefaultMemoryLimit();

// The processors that this process may run on, or its control group's quota if that is less.
int DefaultThreads();

// "8GiB", "1.5 GB", "512M" or plain bytes. The empty text gives the default.
absl::StatusOr<uint64_t> ParseMemoryLimit(std::string_view text);

}  // namespace trueseed
