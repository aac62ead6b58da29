#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "server/mechanism/allocator.h"
#include "server/planning/sampled_oracle.h"
#include "tests/engine/fixtures.h"
#include "tests/engine/paper_examples.h"

namespace trueseed {
namespace {

using reference::ExactOracle;

// Runs through every sequence of choices that a draw can make.
class EveryChoice final : public DrawSource {
 public:
  uint64_t Below(uint64_t bound) override {
    if (asked_ == choices_.size()) choices_.emplace_back(0, bound);
    return choices_[asked_++].first;
  }

  bool Next() {
    asked_ = 0;
    while (!choices_.empty() && ++choices_.back().first == choices_.back().second)
      choices_.pop_back();
    return !choices_.empty();
  }

 private:
  std::vector<std::pair<uint64_t, uint64_t>> choices_;
  size_t asked_ = 0;
};

void CheckDiagonal(const ExactOracle& oracle, std::span<const double> appeals,
                   const Diagonal& before, const Diagonal& now) {
  const int total = now.total;
  const int64_t gain = (oracle.Covered(total) - oracle.Covered(total - 1)) * kTableUnit;
  for (int second = 0; second <= total; ++second) {
    const int64_t value = now.expected[second];
    ASSERT_TRUE(second == total || value >= now.expected[second + 1]);
    ASSERT_TRUE(second == total || value >= before.expected[second]);
    ASSERT_TRUE(second == 0 || value <= before.expected[second - 1] + gain);
    ASSERT_LE(now.values[Diagonal::Low(second)], value);
    ASSERT_GE(now.values[Diagonal::High(second)], value);
    for (const size_t ordering : {Diagonal::Low(second), Diagonal::High(second)}) {
      const std::vector<Owner> owners = now.Owners(ordering);
      ASSERT_EQ(std::ranges::count(owners, 1), second);
      ASSERT_NEAR(static_cast<double>(now.values[ordering]) / kTableUnit,
                  oracle.Divide(owners, appeals).by_advertiser[0].sum,
                  1e-8 * oracle.total_weight());
    }
  }
}

TEST(Table, KeepsLemmaOneExactlyAndValuesItsOrderingsTruly) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 4000; ++trial) {
    const ExactOracle oracle =
        ExactOracle::Random(trial % 2 == 0, trial % 400 < 4 ? 40 : 2 + trial % 7, random);
    const std::vector<double> appeals = {trial % 3 == 0 ? 2.7 : 1, 1};
    Table table(oracle, trial / 2 % 2 == 0 ? SplitRule::kTable : SplitRule::kTablePaper, appeals,
                99);
    while (table.diagonal().total < oracle.max_seeds()) {
      const Diagonal before = table.diagonal();
      table.Advance();
      ASSERT_NO_FATAL_FAILURE(CheckDiagonal(oracle, appeals, before, table.diagonal())) << trial;
    }
  }
}

TEST(Table, ReproducesTheExample) {
  const ExactOracle oracle = SharedAudience();
  SecretSource source("secret");
  const auto expected = [&](SplitRule mechanism, int budget) {
    return Must(Allocator(oracle).Draw(mechanism, {{budget, 1}, {1, 1}}, source))
        .payoffs[0]
        .expected;
  };
  EXPECT_NEAR(expected(SplitRule::kTablePaper, 1), 3.6, 1e-9);
  EXPECT_NEAR(expected(SplitRule::kTablePaper, 2), 8.55, 1e-9);
  EXPECT_NEAR(expected(SplitRule::kTable, 1), 6.3, 1e-9);
  EXPECT_NEAR(expected(SplitRule::kTable, 2), 9, 1e-9);
}

TEST(Table, ACellIsTheSameWhicheverOtherCellsAreFilled) {
  std::mt19937 random(2);
  for (int trial = 0; trial < 8; ++trial) {
    const ShareCounts counts = ExactOracle::Random(trial % 2 == 0, 140, random).Counts();
    const SampledOracle oracle(counts);
    const Allocator allocator(oracle);
    const std::vector<double> appeals = {1, 1};
    const SplitRule mechanism = trial < 4 ? SplitRule::kTable : SplitRule::kTablePaper;
    Table whole(oracle, mechanism, appeals, 140);
    for (int total = 1; total <= 140; ++total) {
      whole.Advance();
      const int second = static_cast<int>(random() % (total + 1));
      SecretSource source("secret");
      const Outcome outcome =
          Must(allocator.Draw(mechanism, {{total - second, second}, appeals}, source));
      ASSERT_DOUBLE_EQ(
          outcome.payoffs[0].expected,
          oracle.Reach(static_cast<double>(whole.diagonal().expected[second]) / kTableUnit));
    }
  }
}

TEST(SampledOracle, AgreesWithTheDefinitions) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 600; ++trial) {
    const ExactOracle exact =
        ExactOracle::Random(trial % 2 == 0, trial < 10 ? 70 : 1 + trial % 9, random);
    const ShareCounts counts = exact.Counts();
    ASSERT_TRUE(ValidateShareCounts(counts).ok());
    const SampledOracle oracle(counts);
    const std::vector<double> appeals = {1, 2, 0.5};
    Table fast(oracle, SplitRule::kTable, appeals, 99);
    Table slow(exact, SplitRule::kTable, appeals, 99);
    std::vector<Owner> owners;
    for (int total = 1; total <= exact.max_seeds(); ++total) {
      owners.push_back(random() % 3);
      fast.Advance();
      slow.Advance();
      ASSERT_EQ(fast.diagonal().values, slow.diagonal().values);
      ASSERT_EQ(oracle.Covered(total), exact.Covered(total));
      ASSERT_EQ(exact.additive() ? oracle.SeedShares(total) : oracle.ContestSizes(total),
                exact.additive() ? exact.SeedShares(total) : exact.ContestSizes(total));
      const Division got = oracle.Divide(owners, appeals);
      const Division wanted = exact.Divide(owners, appeals);
      for (const auto part : {&Division::by_advertiser, &Division::by_seed}) {
        for (size_t i = 0; i < (wanted.*part).size(); ++i) {
          ASSERT_NEAR((got.*part)[i].sum, (wanted.*part)[i].sum, 1e-6);
          ASSERT_NEAR((got.*part)[i].sum_of_squares, (wanted.*part)[i].sum_of_squares, 1e-6);
        }
      }
    }
  }
}

TEST(Vectors, EveryInstructionSetGivesTheSamePlanAndTable) {
  const Graph graph = GraphOf(SkewedNetwork(1, 300, 2000), {});
  std::set<std::pair<std::string, std::vector<int64_t>>> results;
  const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
  for (const int64_t target : targets) {
    hwy::SetSupportedTargetsForTest(target);
    const PlanContent plan =
        Must(PlanOn(graph, {{.adoption = Adoption::kOverlap}, 70, 70, 0.8, 0.02})).content;
    const SampledOracle oracle(plan.shares);
    Table table(oracle, SplitRule::kTable, std::vector{1.0, 2.0}, 70);
    while (table.diagonal().total < 70) table.Advance();
    results.emplace(plan.Digest(), table.diagonal().values);
  }
  hwy::SetSupportedTargetsForTest(0);
  EXPECT_EQ(results.size(), 1U) << "over " << targets.size() << " instruction sets";
}

// Every choice that a lottery makes is uniform over the same bounds, so all outcomes weigh alike.
TEST(Lotteries, GiveEachSeedWithProbabilityBudgetOverTotalAndStateTheirLuck) {
  std::mt19937 random(4);
  for (int trial = 0; trial < 3000; ++trial) {
    const SplitRule mechanism = trial % 2 == 0 ? SplitRule::kLottery : SplitRule::kLotteryPaper;
    const int total = 1 + static_cast<int>(random() % (mechanism == SplitRule::kLottery ? 14 : 5));
    const ExactOracle oracle = ExactOracle::Random(true, total + 1, random);
    const size_t advertisers = 2 + random() % 3;
    Bids bids{std::vector<int>(advertisers), std::vector<double>(advertisers, 1)};
    for (int seed = 0; seed < total; ++seed) ++bids.budgets[random() % advertisers];
    std::vector<Outcome> outcomes;
    EveryChoice source;
    do {
      outcomes.push_back(Must(Allocator(oracle).Draw(mechanism, bids, source)));
    } while (source.Next());
    const auto count = static_cast<int>(outcomes.size());
    for (size_t owner = 0; owner < advertisers; ++owner) {
      for (int seed = 0; seed < total; ++seed) {
        const auto wins = std::ranges::count(outcomes, owner,
                                             [&](auto& outcome) { return outcome.owners[seed]; });
        ASSERT_EQ(wins * total, count * bids.budgets[owner]) << trial;
      }
      const Payoff stated = outcomes[0].payoffs[owner];
      double mean = 0;
      double variance = 0;
      for (const Outcome& outcome : outcomes) {
        ASSERT_EQ(std::ranges::count(outcome.owners, owner), bids.budgets[owner]);
        mean += outcome.payoffs[owner].reach / count;
        variance += std::pow(outcome.payoffs[owner].reach - stated.expected, 2) / count;
      }
      ASSERT_NEAR(mean, stated.expected, 1e-9 * oracle.total_weight());
      ASSERT_NEAR(std::sqrt(variance), stated.deviation, 1e-9 * oracle.total_weight());
    }
  }
}

TEST(Draws, FollowTheStatedDistribution) {
  constexpr int kDraws = 400;
  std::mt19937 random(5);
  double squared_scores = 0;
  int scored = 0;
  for (int trial = 0; trial < 1000; ++trial) {
    const SplitRule mechanism =
        std::array{SplitRule::kTable, SplitRule::kTablePaper, SplitRule::kLottery,
                   SplitRule::kLotteryPaper}[trial % 4];
    const ShareCounts counts = ExactOracle::Random(trial % 8 >= 2, 7, random).Counts();
    const SampledOracle oracle(counts);
    const Allocator allocator(oracle);
    const Bids bids = {{1 + trial % 3, 1 + trial / 3 % 4}, {1, 1}};
    double sum = 0;
    Payoff stated;
    for (int draw = 0; draw < kDraws; ++draw) {
      SecretSource source(fmt::format("{}/{}", trial, draw));
      stated = Must(allocator.Draw(mechanism, bids, source)).payoffs[0];
      sum += stated.reach;
    }
    const double error = stated.deviation / std::sqrt(kDraws);
    ASSERT_NEAR(sum / kDraws, stated.expected, 6 * error + 1e-7 * oracle.total_weight()) << trial;
    if (error < 1e-4 * oracle.total_weight()) continue;
    squared_scores += std::pow((sum / kDraws - stated.expected) / error, 2);
    ++scored;
  }
  ASSERT_GT(scored, 500);
  EXPECT_NEAR(squared_scores / scored, 1, 0.2);
}

TEST(SecretSource, IsUniformWhereARemainderWouldNotBe) {
  constexpr uint64_t kBound = uint64_t{3} << 62;
  SecretSource source("secret");
  int low = 0;
  for (int i = 0; i < 9000; ++i) low += static_cast<int>(source.Below(kBound) < kBound / 3);
  EXPECT_NEAR(low, 3000, 200);
}

}  // namespace
}  // namespace trueseed
