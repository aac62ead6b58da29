#include "server/mechanism/audit.h"

#include <algorithm>
#include <cmath>

#include "server/splits/turns.h"

namespace trueseed {
namespace {

TurnOrder OrderOf(SplitRule ordering) {
  if (ordering == SplitRule::kRoundRobin) return TurnOrder::kRoundRobin;
  if (ordering == SplitRule::kSmallestFirst) return TurnOrder::kSmallestFirst;
  return ordering == SplitRule::kLargestFirst ? TurnOrder::kLargestFirst : TurnOrder::kDictator;
}

// Under overlap and a uniformly random split, what a sample gives depends only on which advertisers
// own its seeds. The chance that all belong to a given set is hypergeometric, and Moebius inversion
// turns that into the chance that the owners are exactly that set.
double ShuffledContests(const ShareOracle& oracle, const Bids& bids, Owner advertiser) {
  const int total = bids.total();
  const std::vector<int64_t> sizes = oracle.ContestSizes(total);
  const size_t count = bids.budgets.size();
  std::vector<double> samples(size_t{1} << count);
  std::vector<double> appeal(samples.size());
  for (size_t set = 0; set < samples.size(); ++set) {
    int seeds = 0;
    for (size_t owner = 0; owner < count; ++owner) {
      if ((set >> owner & 1) == 0) continue;
      seeds += bids.budgets[owner];
      appeal[set] += bids.appeals[owner];
    }
    double within = 1;
    for (int size = 1; size <= seeds && within > 1e-30; ++size) {
      within *= static_cast<double>(seeds - size + 1) / (total - size + 1);
      samples[set] += within * static_cast<double>(sizes[size]);
    }
  }
  for (size_t bit = 1; bit < samples.size(); bit *= 2) {
    for (size_t set = 0; set < samples.size(); ++set)
      samples[set] -= (set & bit) != 0 ? samples[set ^ bit] : 0;
  }
  double won = 0;
  for (size_t set = 0; set < samples.size(); ++set) {
    if ((set >> advertiser & 1) != 0) won += samples[set] * bids.appeals[advertiser] / appeal[set];
  }
  return oracle.Reach(won);
}

double ExpectedReach(const ShareOracle& oracle, SplitRule rule, const Bids& bids,
                     Owner advertiser) {
  const int total = bids.total();
  if (rule >= SplitRule::kDictator) {
    const std::vector<Owner> owners = Turns(OrderOf(rule), bids.budgets);
    return oracle.Reach(oracle.Divide(owners, bids.appeals).by_advertiser[advertiser].sum);
  }
  if (rule == SplitRule::kLotteryPaper && !oracle.additive())
    return ShuffledContests(oracle, bids, advertiser);
  return oracle.TotalReach(total) * bids.budgets[advertiser] / total;
}

absl::StatusOr<std::vector<Curve>> TableCurves(const ShareOracle& oracle, SplitRule rule,
                                               const Bids& bids, const StopCheck& stop) {
  std::vector<Curve> curves(2);
  const auto add = [&](Owner advertiser, const Diagonal& cells, int second) {
    const int64_t first = cells.expected[second];
    const int64_t own = advertiser == 0 ? first : oracle.Covered(cells.total) * kTableUnit - first;
    curves[advertiser].push_back(oracle.Reach(static_cast<double>(own) / kTableUnit));
  };
  RETURN_IF_ERROR(ForEachLowerReport(oracle, rule, bids, add, stop));
  return curves;
}

// Moves each point halfway between the highest up to it and the lowest from it on, which is the
// rising curve whose furthest move is least, and then no higher than the last.
void Level(std::vector<Estimate>& curve) {
  std::vector<double> lowest_from(curve.size(), curve.back().reach);
  for (size_t report = curve.size() - 1; report-- > 0;) {
    lowest_from[report] = std::min(curve[report].reach, lowest_from[report + 1]);
  }
  double highest = 0;
  for (size_t report = 0; report < curve.size(); ++report) {
    Estimate& point = curve[report];
    highest = std::max(highest, point.reach);
    const double level = std::min((highest + lowest_from[report]) / 2, lowest_from.back());
    point = {level, point.margin + std::abs(level - point.reach)};
  }
}

}  // namespace

// One pass over the table meets the row of the first advertiser and the column of the second.
absl::Status ForEachLowerReport(
    const ShareOracle& oracle, SplitRule rule, const Bids& bids,
    absl::FunctionRef<void(Owner advertiser, const Diagonal& diagonal, int second)> visit,
    const StopCheck& stop) {
  const int first = bids.budgets[0];
  const int second = bids.budgets[1];
  for (Table table(oracle, rule, bids.appeals, second);; table.Advance()) {
    RETURN_IF_ERROR(CheckStop(stop));
    const Diagonal& cells = table.diagonal();
    if (cells.total >= second) visit(0, cells, second);
    if (cells.total >= first) visit(1, cells, cells.total - first);
    if (cells.total == first + second) return absl::OkStatus();
  }
}

absl::StatusOr<std::vector<Curve>> AuditCurves(const ShareOracle& oracle, SplitRule rule,
                                               const Bids& bids, std::span<const Owner> advertisers,
                                               const StopCheck& stop) {
  std::vector<Curve> curves;
  if (IsTable(rule)) {
    ASSIGN_OR_RETURN(const std::vector<Curve> both, TableCurves(oracle, rule, bids, stop));
    for (const Owner advertiser : advertisers) curves.push_back(both[advertiser]);
    return curves;
  }
  for (const Owner advertiser : advertisers) {
    Curve& curve = curves.emplace_back(1, 0.0);
    Bids lower = bids;
    for (int report = 1; report <= bids.budgets[advertiser]; ++report) {
      RETURN_IF_ERROR(CheckStop(stop));
      lower.budgets[advertiser] = report;
      curve.push_back(ExpectedReach(oracle, rule, lower, advertiser));
    }
  }
  return curves;
}

absl::StatusOr<std::vector<Finding>> AuditOnOneSample(const ShareOracle& oracle, SplitRule rule,
                                                      const Bids& bids,
                                                      std::span<const Owner> advertisers,
                                                      const StopCheck& stop) {
  ASSIGN_OR_RETURN(const std::vector<Curve> curves,
                   AuditCurves(oracle, rule, bids, advertisers, stop));
  std::vector<Finding> findings;
  for (const Curve& curve : curves) {
    Finding finding = {.lie = BestLie(curve)};
    for (const double reach : curve) {
      const double won = reach / oracle.Reach(1);  // all-or-nothing samples vary the most
      finding.curve.push_back({reach, finding.curve.empty() ? 0 : oracle.Margin({won, won})});
    }
    findings.push_back(std::move(finding));
  }
  return findings;
}

Finding JudgeHeldOut(std::vector<Estimate> curve) {
  std::optional<Lie> best;
  const auto at_least = [&](int report) { return curve[report].reach - 2 * curve[report].margin; };
  int peak = 0;
  for (int budget = 1; budget < std::ssize(curve); ++budget) {
    if (at_least(budget) >= at_least(peak)) peak = budget;
    if (at_least(peak) <= curve[budget].reach + 2 * curve[budget].margin) continue;
    const double gain = curve[peak].reach - curve[budget].reach;
    if (!best || gain > best->gain) best = {budget, peak, gain};
  }
  if (!best) Level(curve);
  return {std::move(curve), best};
}

}  // namespace trueseed
