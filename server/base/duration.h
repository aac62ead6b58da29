#pragma once

#include <absl/time/time.h>

#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// Such as 500ms, 1.5s, 2h, 7d or 2w. It may be 0 or negative. `what` starts the error.
absl::StatusOr<absl::Duration> ParseDuration(std::string_view what, std::string_view text);

}  // namespace trueseed
