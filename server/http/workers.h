#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace trueseed {

// Threads that are made as needed, so that no task waits for another. The caller bounds the tasks
// at once. All have run by the end of destruction. Thread-safe.
class Workers {
 public:
  void Run(std::function<void()> task);

 private:
  void Work(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any work_;
  std::deque<std::function<void()>> tasks_;
  size_t idle_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace trueseed
