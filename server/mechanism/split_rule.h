// The ways to divide a ladder's first seeds that the allocators and the audit know. They are the
// insides of the mechanisms in kinds/, and nothing outside this folder chooses among them.
#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

namespace trueseed {

enum class SplitRule : uint8_t {
  kPrefix,
  kTable,
  kTablePaper,
  kLottery,
  kLotteryPaper,
  // Orderings under which under-reporting can pay. They are audited, and never drawn.
  kDictator,
  kRoundRobin,
  kSmallestFirst,
  kLargestFirst,
};

constexpr bool IsTable(SplitRule rule) {
  return rule == SplitRule::kTable || rule == SplitRule::kTablePaper;
}

// The table's work grows with the cube of the total budget.
inline constexpr int kMaxTableTotal = 4096;

// What the advertisers bring to a draw, each at its own index.
struct Bids {
  int total() const { return std::accumulate(budgets.begin(), budgets.end(), 0); }

  std::vector<int> budgets;
  std::vector<double> appeals;  // matter under overlap only
};

}  // namespace trueseed
