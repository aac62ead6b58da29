#include "server/mechanism/allocator.h"

#include <algorithm>
#include <cmath>

#include "server/mechanism/wheel.h"
#include "server/planning/share_counts.h"

namespace trueseed {
namespace {

// The standard deviations of sums drawn without replacement.
std::vector<double> ShuffleDeviations(std::span<const int64_t> shares,
                                      std::span<const int> budgets) {
  const auto total = static_cast<double>(shares.size());
  double sum = 0;
  for (const int64_t share : shares) sum += static_cast<double>(share);
  double squares = 0;
  for (const int64_t share : shares) {
    const double offset = static_cast<double>(share) - sum / total;
    squares += offset * offset;
  }
  std::vector<double> deviations;
  for (const int budget : budgets) {
    deviations.push_back(
        total < 2 ? 0 : std::sqrt(squares * budget * (total - budget) / (total * (total - 1))));
  }
  return deviations;
}

}  // namespace

absl::StatusOr<Outcome> Allocator::Draw(SplitRule rule, const Bids& bids, DrawSource& source,
                                        const StopCheck& stop) const {
  Outcome outcome;
  if (bids.total() == 0) {
    outcome.payoffs.resize(bids.budgets.size());
  } else if (rule == SplitRule::kPrefix) {
    outcome = {std::vector<Owner>(bids.total()), {{.expected = oracle_.TotalReach(bids.total())}}};
  } else if (IsTable(rule)) {
    ASSIGN_OR_RETURN(const Cell cell, FindCell(rule, bids, stop));
    outcome = DrawCell(cell, source);
  } else {
    outcome = DrawLottery(rule, bids, source);
  }
  const Division division = oracle_.Divide(outcome.owners, bids.appeals);
  for (size_t owner = 0; owner < bids.budgets.size(); ++owner) {
    if (bids.budgets[owner] == 0) continue;
    const Winnings& won = division.by_advertiser[owner];
    outcome.payoffs[owner].reach = oracle_.Reach(won.sum);
    outcome.payoffs[owner].margin =
        oracle_.total_weight() * WilsonHalfWidth(won.sum, won.sum_of_squares, oracle_.samples());
  }
  return outcome;
}

absl::StatusOr<Cell> Allocator::FindCell(SplitRule rule, const Bids& bids,
                                         const StopCheck& stop) const {
  const int total = bids.total();
  if (total <= SmallTable::kTotals && bids.appeals[0] == bids.appeals[1]) {
    SmallTable& small = small_tables_[static_cast<size_t>(rule == SplitRule::kTable)];
    std::call_once(small.filled, [&] {
      Table table(oracle_, rule, bids.appeals, SmallTable::kTotals);
      while (table.diagonal().total < std::min(SmallTable::kTotals, oracle_.max_seeds())) {
        table.Advance();
        small.diagonals.push_back(table.diagonal());
      }
    });
    return Cell(small.diagonals[total - 1], bids.budgets[1]);
  }
  Table table(oracle_, rule, bids.appeals, bids.budgets[1]);
  while (table.diagonal().total < total) {
    RETURN_IF_ERROR(CheckStop(stop));
    table.Advance();
  }
  return Cell(table.diagonal(), bids.budgets[1]);
}

Outcome Allocator::DrawCell(const Cell& cell, DrawSource& source) const {
  const auto reach = [&](auto value) {
    return oracle_.Reach(static_cast<double>(value) / kTableUnit);
  };
  const double deviation = std::sqrt(reach(cell.above_low) * reach(cell.below_high));
  const int64_t total = oracle_.Covered(cell.total()) * kTableUnit;
  return {cell.DrawsHigh(source) ? cell.high : cell.low,
          {{.expected = reach(cell.expected), .deviation = deviation},
           {.expected = reach(total - cell.expected), .deviation = deviation}}};
}

Outcome Allocator::DrawLottery(SplitRule rule, const Bids& bids, DrawSource& source) const {
  const int total = bids.total();
  const std::vector<int64_t> shares = oracle_.SeedShares(total);
  Outcome outcome;
  std::vector<double> deviations;
  if (rule == SplitRule::kLottery) {
    const Wheel wheel(shares, bids.budgets);
    outcome.owners = wheel.Owners(source.Below(total));
    deviations = wheel.Deviations();
  } else {
    outcome.owners = ShuffledOwners(bids.budgets, source);
    deviations = ShuffleDeviations(shares, bids.budgets);
  }
  for (size_t owner = 0; owner < bids.budgets.size(); ++owner) {
    outcome.payoffs.push_back({.expected = oracle_.TotalReach(total) * bids.budgets[owner] / total,
                               .deviation = oracle_.Reach(deviations[owner])});
  }
  return outcome;
}

}  // namespace trueseed
