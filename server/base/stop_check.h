#pragma once

#include <functional>

#include "server/base/status.h"

namespace trueseed {

// Polled by long work, from any thread. Once it returns true, the work ends with CANCELLED.
using StopCheck = std::function<bool()>;

inline absl::Status CheckStop(const StopCheck& stop) {
  return stop && stop() ? Cancelled("the work was cancelled") : absl::OkStatus();
}

}  // namespace trueseed
