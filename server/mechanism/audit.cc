#include "server/mechanism/audit.h"

#include <algorithm>

#include "server/mechanism/table.h"

namespace trueseed {
namespace {

// The rejected orderings hand out the ladder one seed at a time. Ties go to the advertiser named
// first.
std::vector<Owner> Turns(Mechanism ordering, std::vector<int> left, int total) {
  std::vector<Owner> owners;
  while (std::ssize(owners) < total) {
    const size_t start =
        ordering == Mechanism::kRoundRobin && !owners.empty() ? owners.back() + 1 : 0;
    size_t next = left.size();
    for (size_t step = 0; step < left.size(); ++step) {
      const size_t owner = (start + step) % left.size();
      if (left[owner] == 0) continue;
      if (next == left.size() ||
          (ordering == Mechanism::kSmallestFirst && left[owner] < left[next]) ||
          (ordering == Mechanism::kLargestFirst && left[owner] > left[next])) {
        next = owner;
      }
    }
    --left[next];
    owners.push_back(static_cast<Owner>(next));
  }
  return owners;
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

double ExpectedReach(const ShareOracle& oracle, Mechanism mechanism, const Bids& bids,
                     Owner advertiser) {
  const int total = bids.total();
  if (mechanism >= Mechanism::kDictator) {
    const std::vector<Owner> owners = Turns(mechanism, bids.budgets, total);
    return oracle.Reach(oracle.Divide(owners, bids.appeals).by_advertiser[advertiser].sum);
  }
  if (mechanism == Mechanism::kLotteryPaper && !oracle.additive())
    return ShuffledContests(oracle, bids, advertiser);
  return oracle.TotalReach(total) * bids.budgets[advertiser] / total;
}

// One pass over the table meets the row of the first advertiser and the column of the second.
absl::StatusOr<std::vector<Curve>> TableCurves(const ShareOracle& oracle, Mechanism mechanism,
                                               const Bids& bids, const StopCheck& stop) {
  const int first = bids.budgets[0];
  const int second = bids.budgets[1];
  const auto reach = [&](int64_t value) {
    return oracle.Reach(static_cast<double>(value) / kTableUnit);
  };
  std::vector<Curve> curves(2);
  for (Table table(oracle, mechanism, bids.appeals, second);; table.Advance()) {
    RETURN_IF_ERROR(CheckStop(stop));
    const Diagonal& cells = table.diagonal();
    if (cells.total >= second) curves[0].push_back(reach(cells.expected[second]));
    if (cells.total >= first) {
      curves[1].push_back(
          reach(oracle.Covered(cells.total) * kTableUnit - cells.expected[cells.total - first]));
    }
    if (cells.total == first + second) return curves;
  }
}

}  // namespace

absl::StatusOr<std::vector<Curve>> AuditCurves(const ShareOracle& oracle, Mechanism mechanism,
                                               const Bids& bids, std::span<const Owner> advertisers,
                                               const StopCheck& stop) {
  std::vector<Curve> curves;
  if (IsTable(mechanism)) {
    ASSIGN_OR_RETURN(const std::vector<Curve> both, TableCurves(oracle, mechanism, bids, stop));
    for (const Owner advertiser : advertisers) curves.push_back(both[advertiser]);
    return curves;
  }
  for (const Owner advertiser : advertisers) {
    Curve& curve = curves.emplace_back(1, 0.0);
    Bids lower = bids;
    for (int report = 1; report <= bids.budgets[advertiser]; ++report) {
      RETURN_IF_ERROR(CheckStop(stop));
      lower.budgets[advertiser] = report;
      curve.push_back(ExpectedReach(oracle, mechanism, lower, advertiser));
    }
  }
  return curves;
}

std::optional<Lie> BestLie(const Curve& curve) {
  std::optional<Lie> best;
  double least_gain = 1e-11 * std::ranges::max(curve);
  int peak = 0;
  for (int budget = 1; budget < std::ssize(curve); ++budget) {
    if (curve[budget] >= curve[peak]) peak = budget;
    if (const double gain = curve[peak] - curve[budget]; gain > least_gain) {
      best = {budget, peak, gain};
      least_gain = gain;
    }
  }
  return best;
}

}  // namespace trueseed
