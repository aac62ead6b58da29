#pragma once

#include <cstdint>
#include <functional>

#include "server/rpc/settings.h"

namespace trueseed {

enum class Order : uint8_t { kReload, kStop };

// Recovers the store, serves until `next_order` says to stop, and then drains.
absl::Status RunServer(const Settings& settings, const std::function<Order()>& next_order);

}  // namespace trueseed
