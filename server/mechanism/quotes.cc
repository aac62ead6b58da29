#include "server/mechanism/quotes.h"

#include <algorithm>
#include <cmath>

#include "server/mechanism/estimates.h"
#include "server/mechanism/rounding.h"
#include "server/mechanism/table.h"

namespace trueseed {

ReachBounds::ReachBounds(size_t reports) : least(reports, INFINITY), most(reports) {}

void ReachBounds::Include(size_t report, double reach) {
  least[report] = std::min(least[report], reach);
  most[report] = std::max(most[report], reach);
}

void ReachBounds::Round() {
  constexpr double kSlack = 1e-9;
  for (double& reach : least)
    reach = ToThreeDigits(std::max(0.0, reach) * (1 - kSlack), /*up=*/false);
  for (double& reach : most) reach = ToThreeDigits(reach * (1 + kSlack), /*up=*/true);
  for (Case& one : cases) {
    for (double& reach : one.reaches) reach = ToThreeDigits(reach, /*up=*/false);
  }
}

ReachBounds QuoteShares(const ShareOracle& whole, const Bids& caps, Owner advertiser) {
  const int cap = caps.budgets[advertiser];
  const int rivals = caps.total() - cap;
  std::vector<double> per_seed(cap + rivals + 1);
  for (int total = 1; total <= cap + rivals; ++total)
    per_seed[total] = whole.TotalReach(total) / total;
  ReachBounds bounds(cap + 1);
  for (int report = 0; report <= cap; ++report) {
    const auto [least, most] = std::ranges::minmax(std::span(per_seed).subspan(report, rivals + 1));
    bounds.Include(report, least * report);
    bounds.Include(report, most * report);
  }
  return bounds;
}

// Each ordering's held-out value follows from its parent's, as its own does in the table.
absl::StatusOr<ReachBounds> QuoteTable(const ShareOracle& whole, const ShareOracle& choosing,
                                       const ShareOracle& valuing, SplitRule rule, const Bids& caps,
                                       Owner advertiser, const StopCheck& stop) {
  const double contest = caps.appeals[0] / (caps.appeals[0] + caps.appeals[1]);
  const double first_takes = whole.additive() ? 1 : contest;
  const double second_takes = whole.additive() ? 1 : 1 - contest;
  ReachBounds bounds(caps.budgets[advertiser] + 1);
  bounds.Include(0, 0);
  Table table(choosing, rule, caps.appeals, caps.budgets[1]);
  std::vector<double> won(2);  // by the first advertiser
  for (int seed = 0; seed < caps.total(); ++seed) {
    RETURN_IF_ERROR(CheckStop(stop));
    const Diagonal& cells = table.diagonal();
    std::vector<uint32_t> of_first(cells.orderings.stride());
    std::vector<uint32_t> of_second(cells.orderings.stride());
    valuing.Challenge(cells.orderings, seed, of_first, of_second);
    table.Advance();
    const int64_t covered = valuing.Covered(cells.total);
    const auto gain = static_cast<double>(covered - valuing.Covered(seed));
    const std::vector<double> before = std::exchange(won, std::vector<double>(cells.values.size()));
    for (size_t ordering = 0; ordering < won.size(); ++ordering) {
      const size_t parent = table.ParentOf(ordering);
      won[ordering] = before[parent] + (cells.orderings.FirstOwns(ordering, seed)
                                            ? gain + first_takes * of_second[parent]
                                            : -second_takes * of_first[parent]);
    }
    const HeldOut held_out(whole, cells.total, covered);
    for (int second = std::max(0, cells.total - caps.budgets[0]);
         second < std::ssize(cells.expected); ++second) {
      const size_t low = Diagonal::Low(second);
      const size_t high = Diagonal::High(second);
      const auto above_low = static_cast<double>(cells.expected[second] - cells.values[low]);
      const double chance =
          above_low == 0 ? 0
                         : above_low / static_cast<double>(cells.values[high] - cells.values[low]);
      const double first = (1 - chance) * won[low] + chance * won[high];
      const int report = advertiser == 0 ? cells.total - second : second;
      const double own = advertiser == 0 ? first : static_cast<double>(covered) - first;
      bounds.Include(report, held_out.Of(report, {own, own}).reach);
    }
  }
  return bounds;
}

}  // namespace trueseed
