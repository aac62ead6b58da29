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
  const Clock::time_point deadline = Clock::now() + limit_;
  {
    const std::lock_guard lock(mutex_);
    deadlines_[&context] = deadline;
  }
  absl::Cleanup on_exception = [&] { forget(); };
  const bool done = operation();
  std::move(on_exception).Cancel();
  // The kernel has the same limit, and may end the connection before the patrol comes by.
  const bool stalled = !forget() || (!done && Clock::now() >= deadline);
  return stalled ? std::nullopt : std::optional(done);
}

// Unlike TryCancel(), this tells the client why.
void StallWatch::End(grpc::ServerContextBase& context) const {
  grpc_call_cancel_with_status(context.c_call(), static_cast<grpc_status_code>(verdict_.code()),
                               MessageOf(verdict_).c_str(), nullptr);
}

// The lock keeps each call alive, as its thread cannot leave Watch() without it.
void StallWatch::EndOverdue() {
  const std::lock_guard lock(mutex_);
  std::erase_if(deadlines_, [&](const auto& entry) {
    if (entry.second > Clock::now()) return false;
    End(*entry.first);
    return true;
  });
}

}  // namespace trueseed
