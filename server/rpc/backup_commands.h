// What trueseed-server does with a backup directory in place of serving.
#pragma once

#include "server/rpc/settings.h"

namespace trueseed {

// Restores the store that the settings ask for, and prints what was recovered.
absl::Status RunRestore(const Settings& settings, uint32_t backup);

// Moves a stopped store to the backup directory of the settings, and makes a first backup there.
absl::Status RunClaim(const Settings& settings);

}  // namespace trueseed
