#include "server/gate/stall_watch.h"

#include <absl/cleanup/cleanup.h>
#include <absl/time/time.h>

namespace trueseed {

StallWatch::StallWatch(std::chrono::milliseconds limit)
    : limit_(limit),
      verdict_(absl::DeadlineExceededError(fmt::format(
          "the stream stalled for {}, which is the server's --stall-timeout; run it again",
          absl::FormatDuration(absl::FromChrono(limit))))),
      patrol_(limit / 10, [this](const StopCheck&) {
        EndOverdue();
        return true;
      }) {}

std::optional<bool> StallWatch::Watch(IncomingCall& call, absl::FunctionRef<bool()> operation) {
  const auto forget = [&] {
    const std::lock_guard lock(mutex_);
    return deadlines_.erase(&call) == 1;
  };
  const Clock::time_point deadline = Clock::now() + limit_;
  {
    const std::lock_guard lock(mutex_);
    deadlines_[&call] = deadline;
  }
  absl::Cleanup on_exception = [&] { forget(); };
  const bool done = operation();
  std::move(on_exception).Cancel();
  // The kernel has the same limit, and may end the connection before the patrol comes by.
  const bool stalled = !forget() || (!done && Clock::now() >= deadline);
  return stalled ? std::nullopt : std::optional(done);
}

// The lock keeps each call alive, as its thread cannot leave Watch() without it.
void StallWatch::EndOverdue() {
  const std::lock_guard lock(mutex_);
  std::erase_if(deadlines_, [&](const auto& entry) {
    if (entry.second > Clock::now()) return false;
    entry.first->CutOff(verdict_);
    return true;
  });
}

}  // namespace trueseed
