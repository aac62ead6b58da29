#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <thread>
#include <vector>

namespace trueseed {

// One thread that attends to any number of waiters. All their code runs on it, so they need no
// locks.
class WaitingRoom {
 public:
  using Clock = std::chrono::steady_clock;
  static constexpr Clock::time_point kNever = Clock::time_point::max();

  class Waiter {
   public:
    virtual ~Waiter() = default;

    // Sees whether there is news. It may seat or unseat itself, and no other.
    virtual void Look() = 0;
  };

  WaitingRoom() : thread_([this](const std::stop_token& stop) { Run(stop); }) {}

  // From any thread. Tasks run in order, and all have run by the end of destruction.
  void Post(std::function<void()> task);

  // From another thread. Returns once the tasks so far have run.
  void Flush();

  // From any thread. Every seated waiter will look, once for however many calls come meanwhile.
  void Wake();

  // On the room's thread. The waiter looks at each Wake(), and once when `alarm` comes.
  void Seat(Waiter& waiter, Clock::time_point alarm);
  void Unseat(Waiter& waiter);

 private:
  void Run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any work_;
  std::vector<std::function<void()>> tasks_;
  bool woken_ = false;

  std::map<Waiter*, Clock::time_point> seats_;
  std::set<std::pair<Clock::time_point, Waiter*>> alarms_;
  std::jthread thread_;
};

}  // namespace trueseed
