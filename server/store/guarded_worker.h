#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>

#include "server/base/status.h"

namespace trueseed {

// A thread for work on a disk that may hang, so that its callers do not. Thread-safe.
class GuardedWorker {
 public:
  explicit GuardedWorker(std::chrono::milliseconds patience);
  ~GuardedWorker();

  // The job's status, or an error once patience runs out. The job may outlive the call and the
  // worker, so it must own all that it uses. Until it ends, other jobs fail at once.
  absl::Status Run(std::function<absl::Status()> job);

 private:
  struct Mailbox;

  const std::chrono::milliseconds patience_;
  const std::shared_ptr<Mailbox> mailbox_;
  std::mutex one_caller_;
  std::thread thread_;
};

}  // namespace trueseed
