#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "server/planning/workplace.h"
#include "trueseed/v1/plan.pb.h"

namespace trueseed {

// A plan that waits or is being built. Thread-safe.
class BuildJob {
 public:
  explicit BuildJob(std::string plan) : plan_(std::move(plan)) {}

  const std::string& plan() const { return plan_; }
  bool cancelled() const { return cancelled_; }

  // An observer that keeps Progress() current, and passes sample counts on.
  Observer Track(std::function<void(uint64_t)> samples_drawn);
  v1::PlanProgress Progress() const;

 private:
  friend class BuildQueue;

  const std::string plan_;
  std::atomic<bool> cancelled_ = false;
  std::atomic<int> phase_ = 0;
  std::atomic<uint64_t> drawn_ = 0;
  std::atomic<uint64_t> phase_start_ = 0;
  std::atomic<uint64_t> phase_size_ = 0;
  std::atomic<double> ratio_ = 0;
};

// Builds one plan at a time, in order of arrival: each uses every thread. Thread-safe.
class BuildQueue {
 public:
  explicit BuildQueue(std::function<void(BuildJob&)> build)
      : build_(std::move(build)), worker_([this] { Work(); }) {}
  ~BuildQueue() { Stop(); }

  void Add(const std::string& plan);

  // Null unless the plan waits or is being built.
  std::shared_ptr<const BuildJob> Find(const std::string& plan) const;

  // Does not wait for a running build to notice.
  void Cancel(const std::string& plan);

  // Returns once the plan has left the queue, the time is up, or `stop` says so.
  void Wait(const std::string& plan, std::chrono::duration<double> patience,
            const StopCheck& stop) const;

  // Starts no more builds, and waits for the running one, which must watch stopping().
  void Stop();
  bool stopping() const { return stopping_; }

  size_t size() const;

 private:
  void Work();
  std::shared_ptr<BuildJob> FindLocked(const std::string& plan) const;

  const std::function<void(BuildJob&)> build_;
  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  std::deque<std::shared_ptr<BuildJob>> jobs_;  // the first is the one being built
  std::atomic<bool> stopping_ = false;
  std::thread worker_;
};

}  // namespace trueseed
