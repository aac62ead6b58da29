#include "server/rpc/waiting_room.h"

#include <future>
#include <memory>
#include <utility>

namespace trueseed {

void WaitingRoom::Post(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  tasks_.push_back(std::move(task));
  work_.notify_one();
}

void WaitingRoom::Flush() {
  const auto reached = std::make_shared<std::promise<void>>();
  const std::future<void> done = reached->get_future();
  Post([reached] { reached->set_value(); });
  done.wait();
}

void WaitingRoom::Wake() {
  const std::lock_guard lock(mutex_);
  woken_ = true;
  work_.notify_one();
}

void WaitingRoom::Seat(Waiter& waiter, Clock::time_point alarm) {
  Clock::time_point& seat = seats_[&waiter];
  alarms_.erase({std::exchange(seat, alarm), &waiter});
  if (alarm != kNever) alarms_.emplace(alarm, &waiter);
}

void WaitingRoom::Unseat(Waiter& waiter) {
  if (const auto seat = seats_.extract(&waiter)) alarms_.erase({seat.mapped(), &waiter});
}

void WaitingRoom::Run(const std::stop_token& stop) {
  while (true) {
    std::unique_lock lock(mutex_);
    work_.wait_until(lock, stop, alarms_.empty() ? kNever : alarms_.begin()->first,
                     [&] { return woken_ || !tasks_.empty(); });
    if (stop.stop_requested() && tasks_.empty()) return;
    const auto tasks = std::exchange(tasks_, {});
    const bool woken = std::exchange(woken_, false);
    lock.unlock();

    for (const auto& task : tasks) task();
    for (auto seat = seats_.begin(); woken && seat != seats_.end();) (seat++)->first->Look();
    for (const auto now = Clock::now(); !alarms_.empty() && alarms_.begin()->first <= now;) {
      alarms_.extract(alarms_.begin()).value().second->Look();
    }
  }
}

}  // namespace trueseed
