#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/market/plumbing/build_job.h"

namespace trueseed {

// What an attempt at a plan waits for. Each asks more than the one before.
enum class Turn : uint8_t {
  kNow,
  kQuiet,   // no attempt runs but that of the oldest job
  kOldest,  // all older jobs have ended
  kAlone,   // for the oldest job: no other attempt runs, and none starts unless it is due
};

// The pending plans in order of arrival. Each has a thread of its own, which asks here before every
// attempt at building. Thread-safe.
class BuildQueue {
 public:
  // `left` runs under the queue's lock whenever a job has left it.
  BuildQueue(std::function<void(BuildJob&)> build, std::function<void()> left)
      : build_(std::move(build)), left_(std::move(left)) {}
  ~BuildQueue() { Stop(); }

  void Add(const v1::Plan& plan);

  // Null unless the plan waits or is being built.
  std::shared_ptr<const BuildJob> Find(const std::string& plan) const;

  // Neither waits for the job to notice.
  void Cancel(const std::string& plan);
  void Finish(const std::string& plan);

  // Waits for `turn`, and starts an attempt. Returns false instead if the job is cancelled, the
  // queue stops, or the job `has_plan` from an earlier attempt and is due.
  bool Enter(const BuildJob& job, Turn turn, bool has_plan);

  // Ends the attempt, and says whether any other ran beside it.
  bool Leave(BuildJob& job);

  // Starts no more attempts, and waits for the running ones, which must watch stopping().
  void Stop();
  bool stopping() const { return stopping_; }

  size_t size() const;

 private:
  std::shared_ptr<BuildJob> FindLocked(const std::string& plan) const;
  void RemoveLocked(const std::shared_ptr<BuildJob>& job);
  bool MayEnterLocked(const BuildJob& job, Turn turn) const;

  const std::function<void(BuildJob&)> build_;
  const std::function<void()> left_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::shared_ptr<BuildJob>> jobs_;
  std::map<const BuildJob*, bool> running_;  // and whether each has had company
  const BuildJob* alone_ = nullptr;          // has asked for Turn::kAlone
  std::atomic<bool> stopping_ = false;
  std::list<std::future<void>> threads_;
};

}  // namespace trueseed
