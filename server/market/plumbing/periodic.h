#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "server/base/stop_check.h"

namespace trueseed {

// Runs a task on its own thread, now and after each interval, until destruction. After the
// task returns false it rests for some seconds, so that a lasting fault does not flood the log.
class Periodic {
 public:
  Periodic(std::chrono::milliseconds interval, std::function<bool(const StopCheck&)> task)
      : thread_([interval, task = std::move(task)](const std::stop_token& token) {
          std::mutex mutex;
          std::condition_variable_any woken;
          while (!token.stop_requested()) {
            const bool done = task([&] { return token.stop_requested(); });
            std::unique_lock lock(mutex);
            woken.wait_for(lock, token, done ? interval : std::chrono::seconds(5),
                           [] { return false; });
          }
        }) {}

 private:
  std::jthread thread_;
};

}  // namespace trueseed
