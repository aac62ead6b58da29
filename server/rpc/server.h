#pragma once

#include <functional>

#include "server/rpc/settings.h"

namespace trueseed {

// Recovers the store, serves until `wait_for_stop` returns, and then drains.
absl::Status RunServer(const Settings& settings, const std::function<void()>& wait_for_stop);

}  // namespace trueseed
