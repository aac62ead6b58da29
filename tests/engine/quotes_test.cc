#include <gtest/gtest.h>

#include <random>

#include "server/mechanism/holdout_allocator.h"
#include "server/planning/sampled_oracle.h"
#include "tests/must.h"
#include "tests/reference/exact_oracle.h"

namespace trueseed {
namespace {

// Steps through all reports within the caps, as an odometer does.
bool NextReports(const Bids& caps, Bids& reports) {
  for (size_t owner = 0; owner < caps.budgets.size(); ++owner) {
    if (reports.budgets[owner]++ < caps.budgets[owner]) return true;
    reports.budgets[owner] = 0;
  }
  return false;
}

TEST(Quotes, AreTheExtremesOfWhatEveryDrawExpects) {
  constexpr int kSeeds = 9;
  using enum SplitRule;
  std::mt19937 random(15);
  for (int trial = 0; trial < 400; ++trial) {
    const SplitRule mechanism =
        std::array{kTable, kTablePaper, kLottery, kLotteryPaper, kPrefix}[trial % 5];
    const bool additive = !IsTable(mechanism) || trial % 2 == 0;
    const ShareCounts counts = reference::ExactOracle::Random(additive, kSeeds, random).Counts();
    const SampledOracle oracle(counts);
    const HoldoutAllocator allocator(counts, oracle);
    const int advertisers = mechanism == kPrefix ? 1 : IsTable(mechanism) ? 2 : 3;
    Bids caps;
    for (int owner = 0; owner < advertisers; ++owner) {
      caps.budgets.push_back(static_cast<int>(random() % (kSeeds / advertisers + 1)));
      caps.appeals.push_back(additive ? 1 : 1 + static_cast<double>(random() % 3));
    }
    const auto owner = static_cast<Owner>(random() % advertisers);
    ReachBounds seen(caps.budgets[owner] + 1);
    Bids reports = {std::vector<int>(advertisers), caps.appeals};
    do {
      SecretSource source(std::to_string(random()));
      seen.Include(reports.budgets[owner],
                   Must(allocator.Draw(mechanism, reports, source)).payoffs[owner].expected);
    } while (NextReports(caps, reports));
    const ReachBounds exact = Must(allocator.Quote(mechanism, caps, owner));
    ReachBounds shown = exact;
    shown.Round();
    for (int report = 0; report <= caps.budgets[owner]; ++report) {
      ASSERT_NEAR(exact.least[report], seen.least[report], 1e-12 * oracle.total_weight()) << trial;
      ASSERT_NEAR(exact.most[report], seen.most[report], 1e-12 * oracle.total_weight()) << trial;
      ASSERT_LE(shown.least[report], seen.least[report]) << trial;
      ASSERT_GE(shown.most[report], seen.most[report]) << trial;
    }
  }
}

}  // namespace
}  // namespace trueseed
