#include "server/base/memory_budget.h"

#include "server/base/text.h"

namespace trueseed {
bool MemoryBudget::Take(uint64_t bytes) {
  if (bytes > limit_) return false;
  uint64_t used = used_;
  while (used + bytes > limit_ || !used_.compare_exchange_weak(used, used + bytes)) {
    if (used + bytes > limit_ && !(reclaim_ && reclaim_())) return false;
    used = used_;
  }
  uint64_t peak = peak_;
  while (peak < used + bytes && !peak_.compare_exchange_weak(peak, used + bytes)) {
  }
  return true;
}

absl::Status Reservation::Grow(uint64_t bytes, std::string_view purpose) {
  if (!budget_->Take(bytes)) {
    return WithReason(
        "MEMORY_LIMIT",
        ResourceExhausted("{} needs {} more memory, but {} of the {} limit is in use; raise "
                          "--memory-limit",
                          purpose, ReadableBytes(bytes), ReadableBytes(budget_->used()),
                          ReadableBytes(budget_->limit())));
  }
  bytes_ += bytes;
  return absl::OkStatus();
}

void Reservation::Release(uint64_t bytes) {
  if (bytes == 0) return;
  budget_->used_ -= bytes;
  bytes_ -= bytes;
}

}  // namespace trueseed
