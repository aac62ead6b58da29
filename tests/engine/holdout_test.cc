#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "server/mechanism/halves.h"
#include "server/mechanism/holdout_allocator.h"
#include "server/mechanism/rounding.h"
#include "server/mechanism/wheel.h"
#include "server/planning/sampled_oracle.h"
#include "tests/engine/fixtures.h"
#include "tests/engine/paper_examples.h"

namespace trueseed {
namespace {

using reference::ExactOracle;

TEST(Halves, CountsFollowTheLawsOfCoinsAndUrnsTakenOneByOne) {
  constexpr int kTrials = 8000;
  std::mt19937 random(1);
  const auto expect_same_law = [](auto fast, auto slow) {
    std::map<uint64_t, int> surplus;
    for (int trial = 0; trial < kTrials; ++trial) {
      ++surplus[fast(SubKey(7, trial))];
      --surplus[slow()];
    }
    int ahead = 0;
    for (const auto& [value, count] : surplus) ASSERT_LT(std::abs(ahead += count), kTrials * 0.035);
  };
  for (const auto& urn : std::vector<std::array<uint64_t, 3>>{
           {0, 0, 0}, {1, 1, 1}, {5, 2, 4}, {64, 0, 9}, {65, 60, 30}, {200, 90, 70}}) {
    const auto coins = [&] {
      uint64_t heads = 0;
      for (uint64_t coin = 0; coin < urn[0]; ++coin) heads += random() % 2;
      return heads;
    };
    expect_same_law([&](uint64_t key) { return CountHeads(urn[0], key); }, coins);
    const auto balls = [&] {
      uint64_t left = urn[1];
      for (uint64_t ball = 0; ball < urn[2]; ++ball)
        left -= random() % (urn[0] - ball) < left ? 1 : 0;
      return urn[1] - left;
    };
    expect_same_law([&](uint64_t key) { return DrawHypergeometric(urn[0], urn[1], urn[2], key); },
                    balls);
  }
  constexpr uint64_t kMost = kMaxShareSamples;
  EXPECT_NEAR(DrawHypergeometric(kMost, kMost / 2, kMost / 2, 1), kMost / 4.0, 1e5);
  EXPECT_EQ(DrawHypergeometric(kMost, kMost, kMost, 1), kMost);
}

TEST(Halves, AreValidSamplesThatAddUpToTheWhole) {
  std::mt19937 random(2);
  for (int trial = 0; trial < 300; ++trial) {
    const ShareCounts whole = ExactOracle::Random(trial % 2 == 0, 1 + trial % 9, random).Counts();
    const Halves halves = Halve(whole);
    std::map<std::vector<uint32_t>, uint64_t> sums;
    for (const ShareCounts* half : {&halves.choosing, &halves.valuing}) {
      ASSERT_TRUE(half->samples == 0 || ValidateShareCounts(*half).ok()) << trial;
      half->ForEachPattern(
          [&](auto pattern, uint64_t count) { sums[{pattern.begin(), pattern.end()}] += count; });
    }
    ShareCounts joined;
    for (const auto& [pattern, count] : sums) joined.Add(pattern, count);
    ASSERT_EQ(joined.places, whole.places);
    ASSERT_EQ(joined.counts, whole.counts);
    ASSERT_EQ(halves.choosing.samples + halves.valuing.samples, whole.samples);
  }
}

// Seed 1 takes some of seed 0's samples, and seed 2 takes from both.
TEST(Halves, HoldUncorrelatedShares) {
  constexpr int kTrials = 3000;
  const std::vector<std::vector<int>> kinds = {{0}, {1}, {1, 0}, {2, 0}, {2, 1, 0}};
  std::mt19937 random(3);
  std::poisson_distribution<int64_t> twenty(20);
  const std::array<double, 3> means = {10, 20, 20};
  std::array<std::array<double, 3>, 3> correlations = {};
  for (int trial = 0; trial < kTrials; ++trial) {
    std::vector<ExactOracle::List> lists;
    lists.reserve(kinds.size());
    for (const std::vector<int>& kind : kinds) lists.push_back({kind, twenty(random)});
    const Halves halves = Halve(ExactOracle(true, 3, lists, 1000 + trial, 1).Counts());
    const std::vector<int64_t> choosing = SampledOracle(halves.choosing).SeedShares(3);
    const std::vector<int64_t> valuing = SampledOracle(halves.valuing).SeedShares(3);
    for (int a = 0; a < 3; ++a) {
      for (int b = 0; b < 3; ++b) {
        correlations[a][b] += (static_cast<double>(choosing[a]) - means[a]) *
                              (static_cast<double>(valuing[b]) - means[b]) /
                              std::sqrt(means[a] * means[b]) / kTrials;
      }
    }
  }
  for (const auto& row : correlations) {
    for (const double correlation : row) EXPECT_NEAR(correlation, 0, 0.07);
  }
}

TEST(SampledOracle, FindsTheGapBetweenTwoSplitsAsDefined) {
  std::mt19937 random(4);
  for (int trial = 0; trial < 400; ++trial) {
    const ExactOracle exact = ExactOracle::Random(trial % 2 == 0, 8, random);
    const ShareCounts counts = exact.Counts();
    std::array<std::vector<Owner>, 2> splits;
    for (int seed = 0; seed <= trial % 7; ++seed) {
      for (std::vector<Owner>& owners : splits) owners.push_back(random() % 2);
    }
    const std::vector<double> appeals = {1, 2.5};
    const Winnings got = SampledOracle(counts).Gap(splits[0], splits[1], appeals);
    const Winnings wanted = exact.Gap(splits[0], splits[1], appeals);
    ASSERT_NEAR(got.sum, wanted.sum, 1e-6);
    ASSERT_NEAR(got.sum_of_squares, wanted.sum_of_squares, 1e-6);
  }
}

TEST(Holdout, FiguresAddUpAndAuditsEndAtTheDrawsExpectation) {
  std::mt19937 random(5);
  for (int trial = 0; trial < 600; ++trial) {
    const SplitRule mechanism =
        std::array{SplitRule::kTable, SplitRule::kTablePaper, SplitRule::kLottery,
                   SplitRule::kLotteryPaper}[trial % 4];
    const ShareCounts counts = ExactOracle::Random(trial % 8 >= 2, 9, random).Counts();
    const SampledOracle oracle(counts);
    const HoldoutAllocator allocator(counts, oracle);
    const Bids bids = {{static_cast<int>(random() % 5), static_cast<int>(random() % 5)}, {1, 1}};
    SecretSource source(std::to_string(trial));
    const Outcome outcome = Must(allocator.Draw(mechanism, bids, source));
    const std::vector<Payoff>& payoffs = outcome.payoffs;
    const double total = oracle.TotalReach(bids.total());
    ASSERT_NEAR(payoffs[0].reach + payoffs[1].reach, total, 1e-9 * total);
    ASSERT_NEAR(payoffs[0].expected + payoffs[1].expected, total, 1e-9 * total);
    const auto findings = Must(allocator.Audit(mechanism, bids, std::vector<Owner>{0, 1}));
    for (const Owner owner : {0, 1}) {
      const std::vector<Estimate>& curve = findings[owner].curve;
      ASSERT_EQ(std::ranges::count(outcome.owners, owner), bids.budgets[owner]);
      ASSERT_TRUE(std::isfinite(payoffs[owner].margin + payoffs[owner].deviation));
      ASSERT_EQ(curve.size(), bids.budgets[owner] + 1U);
      ASSERT_EQ(curve.back().reach, payoffs[owner].expected) << trial;
      ASSERT_FALSE(findings[owner].lie.has_value()) << trial;
      ASSERT_TRUE(std::ranges::is_sorted(curve, {}, &Estimate::reach)) << trial;
    }
  }
}

// Fixes the halving and the turn, which are the two choices of a lottery.
class Spin final : public DrawSource {
 public:
  Spin(uint64_t halving, uint64_t turn) : next_(halving), turn_(turn) {}
  uint64_t Below(uint64_t /*bound*/) override { return std::exchange(next_, turn_); }

 private:
  uint64_t next_;
  uint64_t turn_;
};

TEST(Holdout, TheLotteryGivesEachSeedWithProbabilityBudgetOverTotalUnderEveryHalving) {
  std::mt19937 random(6);
  for (int trial = 0; trial < 120; ++trial) {
    const int total = 1 + trial % 12;
    const ShareCounts counts = ExactOracle::Random(true, total, random).Counts();
    const SampledOracle oracle(counts);
    Bids bids = {{0, 0, 0}, {1, 1, 1}};
    for (int seed = 0; seed < total; ++seed) ++bids.budgets[random() % 3];
    std::vector wins(total, std::vector<int>(3));
    for (int turn = 0; turn < total; ++turn) {
      Spin source(trial, turn);
      const Outcome outcome =
          Must(HoldoutAllocator(counts, oracle).Draw(SplitRule::kLottery, bids, source));
      for (int seed = 0; seed < total; ++seed) ++wins[seed][outcome.owners[seed]];
    }
    ASSERT_EQ(wins, std::vector(total, bids.budgets)) << trial;
  }
}

TEST(Holdout, AFallIsALieOnlyBeyondTwiceItsMargins) {
  const Finding level = JudgeHeldOut({{0, 0}, {12, 2}, {10, 2}, {21, 2}, {20, 2}});
  EXPECT_FALSE(level.lie.has_value());
  const std::vector<Estimate> wanted = {{0, 0}, {11, 3}, {11, 3}, {20, 3}, {20, 2}};
  for (size_t report = 0; report < wanted.size(); ++report) {
    EXPECT_EQ(level.curve[report].reach, wanted[report].reach);
    EXPECT_EQ(level.curve[report].margin, wanted[report].margin);
  }
  const Finding falls = JudgeHeldOut({{0, 0}, {15, 1}, {14, 1}, {10, 1}, {20, 1}});
  EXPECT_FALSE(JudgeHeldOut({{0, 0}, {14, 1}, {10, 1}}).lie.has_value());
  const Lie lie = falls.lie.value_or(Lie{});
  EXPECT_EQ(std::tuple(lie.budget, lie.report, lie.gain), std::tuple(3, 1, 5.0));
  EXPECT_EQ(falls.curve[3].reach, 10);
}

// An overflow here changes no result, so only UBSan sees it.
TEST(Wheel, SeatsAnAdvertiserWhoHoldsAllOrNearlyAllSeeds) {
  for (const int total : {363, 1024}) {
    for (const int rival : {0, 1}) {
      const Wheel wheel(std::vector<int64_t>(total, 1000), std::vector{total - rival, rival});
      EXPECT_EQ(std::ranges::count(wheel.Owners(5), 0), total - rival);
      EXPECT_EQ(wheel.Deviations(), (std::vector<double>{0, 0}));
    }
  }
}

TEST(Table, CanMissTheProportionsThatTheLotteryMeets) {
  const auto furthest_miss = [](SplitRule mechanism) {
    std::mt19937 random(8);
    double miss = 0;
    for (int trial = 0; trial < 300; ++trial) {
      const ExactOracle oracle = ExactOracle::Random(true, 6, random);
      const int budget = 1 + trial % 5;
      SecretSource source("secret");
      const Outcome outcome =
          Must(Allocator(oracle).Draw(mechanism, {{budget, 6 - budget}, {1, 1}}, source));
      miss = std::max(miss,
                      std::abs(outcome.payoffs[0].expected / oracle.TotalReach(6) - budget / 6.0));
    }
    return miss;
  };
  EXPECT_LT(furthest_miss(SplitRule::kLottery), 1e-9);
  EXPECT_GT(furthest_miss(SplitRule::kTable), 0.05);
}

TEST(Table, CancelsAnAppealInExpectation) {
  const ExactOracle oracle = SharedAudience();
  for (const double appeal : {0.5, 1.0, 1.2}) {
    SecretSource source("secret");
    const Outcome outcome =
        Must(Allocator(oracle).Draw(SplitRule::kTable, {{2, 1}, {appeal, 1}}, source));
    EXPECT_NEAR(outcome.payoffs[0].expected, 9, 1e-6) << appeal;
  }
}

TEST(Rounding, KeepsTheDigitsThatTheMarginSupportsAndFourAtMost) {
  const Rounding wide(11'063.4, 236.2);
  EXPECT_EQ(wide.Figure(11'063.4), 11'100);
  EXPECT_EQ(wide.Margin(236.2), 300);
  EXPECT_EQ(wide.Difference(1234), 1200);
  EXPECT_EQ(wide.Difference(27.3), 30);
  const Rounding narrow(8.553219, 0.00004);
  EXPECT_EQ(narrow.Figure(8.553219), 8.553);
  EXPECT_EQ(narrow.Margin(0.00004), 0.001);
  EXPECT_EQ(narrow.Difference(123.456), 123.5);
  const Rounding none(0, 0);
  EXPECT_EQ(none.Figure(0) + none.Margin(0) + none.Difference(0), 0);
}

TEST(Rounding, LeavesMarginsThatStillCover) {
  std::mt19937 random(7);
  std::normal_distribution<double> noise;
  for (const double margin : {0.02, 1.0, 1.9, 1.99, 5.0, 99.0}) {
    int covered = 0;
    for (int trial = 0; trial < 3000; ++trial) {
      const double exact = 5000 + trial * 0.137;
      const double stated = exact + noise(random) * margin / 1.96;
      const Rounding rounding(stated, margin);
      covered +=
          static_cast<int>(std::abs(rounding.Figure(stated) - exact) <= rounding.Margin(margin));
    }
    EXPECT_GT(covered / 3000.0, 0.94) << margin;
  }
}

}  // namespace
}  // namespace trueseed
