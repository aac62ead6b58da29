#pragma once

#include <tbb/blocked_range.h>
#include <tbb/parallel_reduce.h>

#include <functional>
#include <string_view>

#include "server/base/stop_check.h"

namespace trueseed {

// How long work is followed and stopped. `progress` is never called from two threads at once.
struct Supervision {
  StopCheck stop;
  std::function<void(std::string_view phase, double fraction)> progress;
};

// Calls visit(i, sum) in parallel for each i below `count`. The parts, and the order in which their
// sums are added, do not depend on the threads, so neither does the rounding.
template <typename Total, typename Visit>
Total SumOver(uint64_t count, uint64_t grain, const Visit& visit) {
  return tbb::parallel_deterministic_reduce(
      tbb::blocked_range<uint64_t>(0, count, grain), Total(),
      [&](const tbb::blocked_range<uint64_t>& range, Total total) {
        for (uint64_t i = range.begin(); i < range.end(); ++i) visit(i, total);
        return total;
      },
      [](Total total, const Total& more) { return total += more; });
}

// The same under supervision. Each step takes items from all over, since hubs come first.
template <typename Total, typename Visit>
absl::StatusOr<Total> Sweep(std::string_view phase, uint64_t count, const Supervision& supervision,
                            const Visit& visit) {
  constexpr uint64_t kSteps = 16;
  constexpr uint64_t kRun = 32;  // neighbours share cache lines
  const uint64_t runs = (count + kRun - 1) / kRun;
  Total total = Total();
  for (uint64_t step = 0; step < kSteps; ++step) {
    if (supervision.progress) supervision.progress(phase, static_cast<double>(step) / kSteps);
    total += SumOver<Total>((runs + kSteps - 1 - step) / kSteps, 2, [&](uint64_t run, Total& sum) {
      if (!CheckStop(supervision.stop).ok()) return;
      const uint64_t begin = (run * kSteps + step) * kRun;
      for (uint64_t i = begin; i < std::min(count, begin + kRun); ++i) visit(i, sum);
    });
    RETURN_IF_ERROR(CheckStop(supervision.stop));
  }
  return total;
}

}  // namespace trueseed
