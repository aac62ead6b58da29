#pragma once

#include <array>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <vector>

namespace trueseed {

enum class Progress : uint8_t { kWaiting, kDone };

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

    // Its caller's name, or nothing for an operator.
    virtual const std::string& advertiser() const = 0;
  };

  WaitingRoom() : thread_([this](const std::stop_token& stop) { Run(stop); }) {}

  // From any thread. Tasks run in order, and all have run by the end of destruction.
  void Post(std::function<void()> task);

  // From another thread. Returns once the tasks so far have run.
  void Flush();

  // From any thread. Every seated waiter will look, once for however many calls come meanwhile.
  void Wake();

  // The same for one advertiser's waiters, or with no name for the operators'.
  void WakeFor(const std::string& advertiser);

  // On the room's thread. The waiter looks at each Wake(), and once when `alarm` comes.
  void Seat(Waiter& waiter, Clock::time_point alarm);
  void Unseat(Waiter& waiter);

 private:
  void Run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any work_;
  std::vector<std::function<void()>> tasks_;
  bool woken_ = false;
  std::set<std::string> woken_for_;
  bool occupied_ = false;  // some waiter has a seat, or may be about to take one

  std::map<Waiter*, Clock::time_point> seats_;
  std::set<std::pair<Clock::time_point, Waiter*>> alarms_;
  std::jthread thread_;
};

// One for each kind of wait, so that none is woken for another's news or held up by its work.
struct WaitingRooms {
  std::array<WaitingRoom*, 4> all() { return {&rounds, &plans, &events, &reflection}; }

  void WakeAll() {
    for (WaitingRoom* room : all()) room->Wake();
  }

  WaitingRoom rounds;
  WaitingRoom plans;
  WaitingRoom events;
  WaitingRoom reflection;
};

}  // namespace trueseed
