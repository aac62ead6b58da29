#pragma once

#include <absl/functional/function_ref.h>

#include <chrono>
#include <map>
#include <mutex>
#include <optional>

#include "server/gate/incoming_call.h"
#include "server/market/plumbing/periodic.h"

namespace trueseed {

// Puts a time limit on a transport's blocking reads and writes, which have none of their own.
// Keepalive finds only a client that is dead, and not one that is merely stuck. A write that waits
// for the socket itself returns only when the Listener's timeout ends the connection. Thread-safe.
class StallWatch {
 public:
  explicit StallWatch(std::chrono::milliseconds limit);

  // The result of `operation`, or nothing if it took too long and the call was ended with
  // verdict().
  std::optional<bool> Watch(IncomingCall& call, absl::FunctionRef<bool()> operation);

  std::chrono::milliseconds limit() const { return limit_; }
  const absl::Status& verdict() const { return verdict_; }

 private:
  using Clock = std::chrono::steady_clock;

  void EndOverdue();

  const std::chrono::milliseconds limit_;
  const absl::Status verdict_;
  std::mutex mutex_;
  std::map<IncomingCall*, Clock::time_point> deadlines_;
  Periodic patrol_;
};

}  // namespace trueseed
