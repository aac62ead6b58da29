#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "server/planning/execution_context.h"
#include "trueseed/v1/plan.pb.h"

namespace trueseed {

// A plan that waits or is being built. Thread-safe.
class BuildJob {
 public:
  // The plan's time limit starts now.
  explicit BuildJob(v1::Plan record)
      : record_(std::move(record)), finishing_(record_.finishing()) {}

  const v1::Plan& record() const { return record_; }  // as it was queued
  const std::string& name() const { return record_.name(); }

  bool cancelled() const { return cancelled_; }
  bool finishing() const { return finishing_; }
  bool oldest() const { return oldest_; }  // in its queue

  // Until the time limit, if there is one. Never negative.
  std::optional<double> SecondsLeft() const;

  // Whether the best plan so far is wanted now.
  bool Due() const { return finishing_ || SecondsLeft() == 0.0; }

  // An observer that keeps Progress() current, and passes sample counts on.
  Observer Track(std::function<void(uint64_t)> samples_drawn);
  v1::PlanProgress Progress() const;

 private:
  friend class BuildQueue;

  const v1::Plan record_;
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::atomic<bool> finishing_;
  std::atomic<bool> cancelled_ = false;
  std::atomic<bool> oldest_ = false;
  std::atomic<int> phase_ = 0;
  std::atomic<uint64_t> drawn_ = 0;
  std::atomic<uint64_t> phase_start_ = 0;
  std::atomic<uint64_t> phase_size_ = 0;
  std::atomic<double> ratio_ = 0;
};

}  // namespace trueseed
