#pragma once

#include <absl/functional/function_ref.h>

#include <algorithm>
#include <chrono>
#include <map>
#include <string>

#include "server/base/status.h"

namespace trueseed {

// Paces a chore's tries at each item apart, so that one which keeps failing neither floods the log
// nor delays the others. For one thread at a time.
class Retries {
 public:
  // Returns the result of `attempt`, or OK without running it while `item` rests after a failure.
  absl::Status Try(const std::string& item, absl::FunctionRef<absl::Status()> attempt) {
    const Clock::time_point now = Clock::now();
    std::erase_if(rests_, [&](const auto& rest) { return now > rest.second.end + kForgotten; });
    const auto last = rests_.find(item);
    if (last != rests_.end() && now < last->second.end) return absl::OkStatus();
    const auto length =
        last == rests_.end() ? kShortest : std::min(2 * last->second.length, kLongest);
    absl::Status status = attempt();
    if (status.ok()) {
      rests_.erase(item);
    } else if (!absl::IsCancelled(status)) {
      rests_[item] = {length, Clock::now() + length};
    }
    return status;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::seconds kShortest{2};
  static constexpr std::chrono::seconds kLongest{60};
  static constexpr std::chrono::minutes kForgotten{10};

  struct Rest {
    std::chrono::seconds length;
    Clock::time_point end;
  };

  std::map<std::string, Rest> rests_;
};

}  // namespace trueseed
