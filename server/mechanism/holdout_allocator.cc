#include "server/mechanism/holdout_allocator.h"

#include <algorithm>
#include <cmath>

#include "server/mechanism/halves.h"
#include "server/mechanism/wheel.h"
#include "server/planning/sampled_oracle.h"
#include "server/sampling/random.h"

namespace trueseed {
namespace {

// A cell's two orderings, valued on the held-out samples.
class ValuedCell {
 public:
  ValuedCell(const ShareOracle& whole, const ShareOracle& valuing, const Cell& cell,
             std::span<const double> appeals)
      : cell_(cell),
        held_out_(whole, cell.total(), valuing.Covered(cell.total())),
        low_(valuing.Divide(cell.low, appeals).by_advertiser),
        high_(valuing.Divide(cell.high, appeals).by_advertiser) {}

  Estimate Drawn(Owner owner, bool high) const {
    return held_out_.Of(Seeds(owner), (high ? high_ : low_)[owner]);
  }

  // Mixing the squares overstates the mixture's spread, so the margin errs on the wide side.
  Estimate Expected(Owner owner) const {
    const double chance = cell_.ChanceOfHigh();
    const auto mix = [&](double Winnings::* field) {
      return (1 - chance) * low_[owner].*field + chance * high_[owner].*field;
    };
    return held_out_.Of(Seeds(owner), {mix(&Winnings::sum), mix(&Winnings::sum_of_squares)});
  }

  // `gap` is between the two orderings, on the held-out samples.
  double Luck(const Winnings& gap) const {
    const double chance = cell_.ChanceOfHigh();
    return held_out_.reach_per_sample() *
           std::sqrt(chance * (1 - chance) * Denoised(gap.sum * gap.sum, gap.sum_of_squares, 1));
  }

 private:
  int Seeds(Owner owner) const { return static_cast<int>(std::ranges::count(cell_.low, owner)); }

  const Cell& cell_;
  const HeldOut held_out_;
  const std::vector<Winnings> low_;
  const std::vector<Winnings> high_;
};

}  // namespace

struct HoldoutAllocator::TableHalves {
  explicit TableHalves(const ShareCounts& whole) : counts(Halve(whole)) {}

  const Halves counts;
  const SampledOracle choosing{counts.choosing};
  const SampledOracle valuing{counts.valuing};
  const Allocator tables{choosing};
};

HoldoutAllocator::HoldoutAllocator(const ShareCounts& counts, const ShareOracle& whole)
    : counts_(counts), whole_(whole) {}

HoldoutAllocator::~HoldoutAllocator() = default;

const HoldoutAllocator::TableHalves& HoldoutAllocator::table_halves() const {
  std::call_once(halved_, [&] { table_halves_ = std::make_unique<const TableHalves>(counts_); });
  return *table_halves_;
}

absl::StatusOr<Outcome> HoldoutAllocator::Draw(SplitRule rule, const Bids& bids, DrawSource& source,
                                               const StopCheck& stop) const {
  if (bids.total() == 0) return Outcome{{}, std::vector<Payoff>(bids.budgets.size())};
  if (IsTable(rule)) return DrawTable(rule, bids, source, stop);
  if (rule == SplitRule::kLottery) return DrawWheel(bids, source);
  return DrawBlind(rule, bids, source);
}

absl::StatusOr<Outcome> HoldoutAllocator::DrawTable(SplitRule rule, const Bids& bids,
                                                    DrawSource& source,
                                                    const StopCheck& stop) const {
  const TableHalves& halves = table_halves();
  ASSIGN_OR_RETURN(const Cell cell, halves.tables.FindCell(rule, bids, stop));
  const bool high = cell.DrawsHigh(source);
  const ValuedCell valued(whole_, halves.valuing, cell, bids.appeals);
  const double luck = valued.Luck(halves.valuing.Gap(cell.low, cell.high, bids.appeals));
  Outcome outcome = {high ? cell.high : cell.low};
  for (const Owner owner : {0, 1}) {
    const Estimate drawn = valued.Drawn(owner, high);
    outcome.payoffs.push_back({drawn.reach, drawn.margin, valued.Expected(owner).reach, luck});
  }
  return outcome;
}

// Any seating is truthful, so each draw halves the sample afresh. One seating for good would turn
// its half's errors into a luck that differs widely from plan to plan, and that no sample can tell.
Outcome HoldoutAllocator::DrawWheel(const Bids& bids, DrawSource& source) const {
  const int total = bids.total();
  const std::vector<int64_t> shares = whole_.SeedShares(total);
  const uint64_t key = source.Below(UINT64_MAX);
  std::vector<int64_t> choosing(total);
  for (int seed = 0; seed < total; ++seed) {
    choosing[seed] = static_cast<int64_t>(CountHeads(shares[seed], SubKey(key, seed)));
  }
  const Wheel wheel(choosing, bids.budgets);
  Outcome outcome = {wheel.Owners(source.Below(total))};

  std::vector<double> won(bids.budgets.size());
  int64_t covered = 0;
  for (int seed = 0; seed < total; ++seed) {
    won[outcome.owners[seed]] += static_cast<double>(shares[seed] - choosing[seed]);
    covered += shares[seed] - choosing[seed];
  }
  const HeldOut held_out(whole_, total, covered);
  const std::vector<double> in_half = wheel.Deviations();
  for (size_t owner = 0; owner < won.size(); ++owner) {
    const int budget = bids.budgets[owner];
    const Estimate drawn = held_out.Of(budget, {won[owner], won[owner]});
    outcome.payoffs.push_back({drawn.reach, drawn.margin, whole_.TotalReach(total) * budget / total,
                               whole_.Reach(WheelLuck(shares, budget, in_half[owner]))});
  }
  return outcome;
}

Outcome HoldoutAllocator::DrawBlind(SplitRule rule, const Bids& bids, DrawSource& source) const {
  const int total = bids.total();
  const double reach = whole_.TotalReach(total);
  if (rule == SplitRule::kPrefix) {
    return {std::vector<Owner>(total), {{reach, whole_.TotalMargin(total), reach, 0}}};
  }
  Outcome outcome = {ShuffledOwners(bids.budgets, source)};
  const std::vector<int64_t> shares = whole_.SeedShares(total);
  const Division division = whole_.Divide(outcome.owners, bids.appeals);
  for (size_t owner = 0; owner < bids.budgets.size(); ++owner) {
    const int budget = bids.budgets[owner];
    const Winnings& won = division.by_advertiser[owner];
    outcome.payoffs.push_back({whole_.Reach(won.sum), budget == 0 ? 0 : whole_.Margin(won),
                               reach * budget / total, whole_.Reach(ShuffleLuck(shares, budget))});
  }
  return outcome;
}

absl::StatusOr<ReachBounds> HoldoutAllocator::Quote(SplitRule rule, const Bids& caps,
                                                    Owner advertiser, const StopCheck& stop) const {
  if (!IsTable(rule)) return QuoteShares(whole_, caps, advertiser);
  const TableHalves& halves = table_halves();
  return QuoteTable(whole_, halves.choosing, halves.valuing, rule, caps, advertiser, stop);
}

absl::StatusOr<std::vector<Finding>> HoldoutAllocator::Audit(SplitRule rule, const Bids& bids,
                                                             std::span<const Owner> advertisers,
                                                             const StopCheck& stop) const {
  // No other mechanism's expected reach depends on a choice that a sample made.
  if (!IsTable(rule)) return AuditOnOneSample(whole_, rule, bids, advertisers, stop);
  const TableHalves& halves = table_halves();
  std::array<std::vector<Estimate>, 2> curves;
  const auto value = [&](Owner owner, const Diagonal& diagonal, int second) {
    if (std::ranges::count(advertisers, owner) == 0) return;
    const Cell cell(diagonal, second);
    curves[owner].push_back(ValuedCell(whole_, halves.valuing, cell, bids.appeals).Expected(owner));
  };
  RETURN_IF_ERROR(ForEachLowerReport(halves.choosing, rule, bids, value, stop));
  std::vector<Finding> findings;
  for (const Owner advertiser : advertisers) findings.push_back(JudgeHeldOut(curves[advertiser]));
  return findings;
}

}  // namespace trueseed
