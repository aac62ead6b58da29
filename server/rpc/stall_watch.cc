#include "server/rpc/stall_watch.h"

#include <absl/cleanup/cleanup.h>
#include <absl/time/time.h>
#include <grpc/grpc.h>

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

std::optional<bool> StallWatch::Watch(grpc::ServerContextBase& context,
                                      absl::FunctionRef<bool()> operation) {
  const auto forget = [&] {
    const std::lock_guard lock(mutex_);
    return deadlines_.erase(&context) == 1;
  };
  {
    const std::lock_guard lock(mutex_);
    deadlines_[&context] = Clock::now() + limit_;
  }
  absl::Cleanup on_exception = [&] { forget(); };
  const bool done = operation();
  std::move(on_exception).Cancel();
  return forget() ? std::optional(done) : std::nullopt;
}

// The lock keeps each call alive, as its thread cannot leave Watch() without it.
void StallWatch::EndOverdue() {
  const std::lock_guard lock(mutex_);
  std::erase_if(deadlines_, [&](const auto& entry) {
    if (entry.second > Clock::now()) return false;
    // Unlike TryCancel(), this tells the client why.
    grpc_call_cancel_with_status(entry.first->c_call(),
                                 static_cast<grpc_status_code>(verdict_.code()),
                                 MessageOf(verdict_).c_str(), nullptr);
    return true;
  });
}

}  // namespace trueseed
