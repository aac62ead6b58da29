#include "server/gate/waiting_room.h"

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

void WaitingRoom::WakeFor(const std::string& advertiser) {
  const std::lock_guard lock(mutex_);
  if (occupied_ && woken_for_.insert(advertiser).second) work_.notify_one();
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
    occupied_ = !seats_.empty();
    work_.wait_until(lock, stop, alarms_.empty() ? kNever : alarms_.begin()->first,
                     [&] { return woken_ || !woken_for_.empty() || !tasks_.empty(); });
    if (stop.stop_requested() && tasks_.empty()) return;
    const auto tasks = std::exchange(tasks_, {});
    const bool woken = std::exchange(woken_, false);
    const auto woken_for = std::exchange(woken_for_, {});
    occupied_ = true;
    lock.unlock();

    for (const auto& task : tasks) task();
    for (auto seat = seats_.begin(); (woken || !woken_for.empty()) && seat != seats_.end();) {
      Waiter& waiter = *(seat++)->first;
      if (woken || woken_for.contains(waiter.advertiser())) waiter.Look();
    }
    for (const auto now = Clock::now(); !alarms_.empty() && alarms_.begin()->first <= now;) {
      alarms_.extract(alarms_.begin()).value().second->Look();
    }
  }
}

}  // namespace trueseed
