#include "server/http/workers.h"

#include <system_error>
#include <utility>

namespace trueseed {

void Workers::Run(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  tasks_.push_back(std::move(task));
  if (tasks_.size() <= idle_) return work_.notify_one();
  try {
    threads_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
  } catch (const std::system_error&) {
    if (threads_.empty()) throw;  // otherwise the task waits its turn
  }
}

void Workers::Work(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (true) {
    ++idle_;
    const bool wanted = work_.wait(lock, stop, [&] { return !tasks_.empty(); });
    --idle_;
    if (!wanted) return;
    std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    std::exchange(task, nullptr)();
    lock.lock();
  }
}

}  // namespace trueseed
