// Unwraps a result in a test, which fails with the status if there is none.
#pragma once

#include <stdexcept>

#include "server/base/status.h"

namespace trueseed {

inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

}  // namespace trueseed
