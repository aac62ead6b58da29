#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <string_view>
#include <utility>

#include "server/base/status.h"

namespace trueseed {

// The account behind --memory-limit. Whatever grows with a graph or a sample is reserved here
// before it is allocated. Thread-safe, and must outlive its reservations.
class MemoryBudget {
 public:
  explicit MemoryBudget(uint64_t limit = std::numeric_limits<int64_t>::max()) : limit_(limit) {}

  // `reclaim` frees one cached item and says whether it found one. Set it before any other use.
  void OnShortage(std::function<bool()> reclaim) { reclaim_ = std::move(reclaim); }

  uint64_t limit() const { return limit_; }
  uint64_t used() const { return used_; }
  uint64_t peak() const { return peak_; }

 private:
  friend class Reservation;
  bool Take(uint64_t bytes);

  const uint64_t limit_;
  std::atomic<uint64_t> used_ = 0;
  std::atomic<uint64_t> peak_ = 0;
  std::function<bool()> reclaim_;
};

// Bytes held against a budget until destruction. Not thread-safe.
class Reservation {
 public:
  Reservation() = default;
  explicit Reservation(MemoryBudget& budget) : budget_(&budget) {}
  Reservation(Reservation&& other) noexcept { *this = std::move(other); }
  Reservation& operator=(Reservation&& other) noexcept {
    std::swap(budget_, other.budget_);
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Reservation() { Release(bytes_); }

  // RESOURCE_EXHAUSTED, naming `purpose`, if the budget cannot spare `bytes` more.
  absl::Status Grow(uint64_t bytes, std::string_view purpose);
  void Release(uint64_t bytes);
  uint64_t bytes() const { return bytes_; }

 private:
  MemoryBudget* budget_ = nullptr;
  uint64_t bytes_ = 0;
};

}  // namespace trueseed
