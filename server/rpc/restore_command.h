#pragma once

#include "server/rpc/settings.h"

namespace trueseed {

// Restores the store that the settings ask for, and prints what was recovered.
absl::Status RunRestore(const Settings& settings, uint32_t backup);

}  // namespace trueseed
