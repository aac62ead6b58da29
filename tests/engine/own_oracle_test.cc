#include <gtest/gtest.h>
#include <trueseed/oracle.h>

#include <algorithm>
#include <array>
#include <bit>
#include <climits>
#include <cmath>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "client/examples/oracle/nonlinear_selection.h"
#include "tests/engine/own_oracles.h"
#include "tests/engine/paper_examples.h"
#include "tests/must.h"

namespace trueseed::oracle {
namespace {

constexpr int kSmall = 7;  // candidates

FormulaOracle RandomOrModel(std::mt19937& random, double weight = 1) {
  reference::Network network{std::vector<double>(kSmall), {}};
  for (int user = kSmall; user < kSmall + 5; ++user) {
    network.weights.push_back(weight * static_cast<double>(1 + random() % 3));
    for (int from = 0; from < kSmall; ++from) {
      if (random() % 2 == 0)
        network.arcs.push_back({from, user, static_cast<double>(1 + random() % 10) / 10});
    }
  }
  return OrModel(network, kSmall, 2);
}

// Each advertiser's reach is a function of how many seeds it has, and how many all have.
FormulaOracle ByCounts(int advertisers, const std::function<double(double, double, int)>& value) {
  return {kSmall, advertisers, [value](const Assignment& assignment) {
            double all = 0;
            for (const std::vector<int>& own : assignment) all += static_cast<double>(own.size());
            std::vector<double> reach(assignment.size());
            for (int owner = 0; owner < std::ssize(assignment); ++owner)
              reach[owner] = value(static_cast<double>(assignment[owner].size()), all, owner);
            return reach;
          }};
}

void ExpectRefusal(const absl::Status& status, const std::string& words,
                   std::optional<Assumption> assumption = std::nullopt) {
  EXPECT_NE(MessageOf(status).find(words), std::string::npos) << status;
  EXPECT_EQ(BrokenAssumption(status), assumption) << status;
}

TEST(OwnOracle, EachRungIsTheBestNextSeedAndEachPrefixNearTheBestSet) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const FormulaOracle model = RandomOrModel(random);
    std::vector<double> by_mask(1 << kSmall);
    std::vector<double> best(kSmall + 1);
    for (unsigned mask = 0; mask < by_mask.size(); ++mask) {
      Assignment assignment(2);
      for (int seed = 0; seed < kSmall; ++seed) {
        if ((mask >> seed & 1) != 0) assignment[0].push_back(seed);
      }
      by_mask[mask] = model.Reach(assignment)[0];
      best[std::popcount(mask)] = std::max(best[std::popcount(mask)], by_mask[mask]);
    }
    const Allocator allocator = Must(Allocator::Create(model, {.max_seeds = kSmall, .probes = 8}));
    unsigned taken = 0;
    for (const int seed : allocator.ladder()) {
      for (int other = 0; other < kSmall; ++other)
        ASSERT_GE(by_mask[taken | 1U << seed] + 1e-12, by_mask[taken | 1U << other]);
      taken |= 1U << seed;
      ASSERT_GE(by_mask[taken], (1 - std::exp(-1)) * best[std::popcount(taken)]);
    }
    ASSERT_EQ(taken, by_mask.size() - 1);
  }
}

TEST(OwnOracle, NoLowerReportPaysUnderATableAtAnyScale) {
  std::mt19937 random(2);
  int naive_lies = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const double weight = std::array{1.0, 1e-200, 1e200}[trial % 3];
    const FormulaOracle model = RandomOrModel(random, weight);
    const Allocator allocator = Must(Allocator::Create(model, {.max_seeds = kSmall, .probes = 8}));
    const int first = trial % (kSmall + 1);
    const std::vector<int> budgets = {first, kSmall - first};
    naive_lies +=
        static_cast<int>(Must(allocator.Audit(Algorithm::kDictator, budgets))[0].lie.has_value());
    for (const Algorithm table : {Algorithm::kTablePaper, Algorithm::kTable}) {
      const std::vector<Finding> findings = Must(allocator.Audit(table, budgets));
      for (const int owner : {0, 1}) {
        ASSERT_FALSE(findings[owner].lie.has_value()) << trial;
        std::vector<int> reports = budgets;
        reports[owner] = static_cast<int>(random() % (budgets[owner] + 1));
        const Outcome outcome = Must(allocator.Draw(table, reports, "secret"));
        ASSERT_EQ(outcome.expected[owner], findings[owner].curve[reports[owner]]);
        ASSERT_EQ(outcome.assignment[owner].size(), reports[owner]);
        ASSERT_EQ(outcome.reach, model.Reach(outcome.assignment));
      }
    }
  }
  EXPECT_GT(naive_lies, 0);
}

TEST(OwnOracle, DrawsAverageToWhatTheyExpect) {
  const std::vector<example::Edge> edges = {{0, 3, 1},   {1, 3, 0.8}, {2, 3, 0.5},
                                            {0, 4, 0.9}, {3, 5, 0.7}, {1, 5, 0.4}};
  for (const std::vector<int>& budgets : {std::vector{2, 1}, std::vector{2, 1, 1}}) {
    const bool two = budgets.size() == 2;
    const example::NonlinearSelection model(6, edges, two ? 2 : 3, two ? 2 : 1, 10);
    const Allocator allocator = Must(Allocator::Create(model, {.max_seeds = 4}));
    const Algorithm algorithm = two ? Algorithm::kTable : Algorithm::kLotteryPaper;
    std::map<Assignment, int> seen;
    double mean = 0;
    for (int draw = 0; draw < 2000; ++draw) {
      const Outcome outcome = Must(allocator.Draw(algorithm, budgets, std::to_string(draw)));
      ++seen[outcome.assignment];
      mean += outcome.reach[0] / 2000;
    }
    EXPECT_EQ(seen.size(), two ? 2 : 12);
    const std::string secret = NewSecret();
    const Outcome outcome = Must(allocator.Draw(algorithm, budgets, secret));
    EXPECT_EQ(outcome.assignment, Must(allocator.Draw(algorithm, budgets, secret)).assignment);
    EXPECT_NEAR(mean, outcome.expected[0], 0.06);
    EXPECT_NEAR(Must(allocator.Audit(algorithm, budgets))[0].curve.back(), outcome.expected[0],
                1e-12);
  }
}

TEST(OwnOracle, NamesTheBrokenAssumptionWithItsWitness) {
  const auto status_of = [](const Oracle& model) {
    return Allocator::Create(model, {.max_seeds = 4}).status();
  };
  ExpectRefusal(
      status_of(ByCounts(1, [](double own, double, int) { return own * (5 - own); })),
      "is not monotone: advertiser 0 reaches 6 under [[0, 1, 2]] and 4 under [[0, 1, 2, 3]]",
      Assumption::kMonotone);
  ExpectRefusal(
      status_of(ByCounts(1, [](double own, double, int) { return own * own; })),
      "is not submodular: the total reach is 0 under [[]] and 1 under [[1]], yet the same "
      "seed adds more where the total reach is 1 under [[0]] and 4 under [[0, 1]]",
      Assumption::kSubmodular);
  ExpectRefusal(status_of(ByCounts(2, [](double, double all, int) { return all; })),
                "adverse competition: advertiser 1 reaches 0 under [[], []] and 1 under [[0], []]",
                Assumption::kAdverseCompetition);
  ExpectRefusal(
      status_of(ByCounts(2, [](double own, double, int owner) { return own * (1 + owner); })),
      "mechanism indifference: the total reach is 1 under", Assumption::kMechanismIndifference);
  ExpectRefusal(status_of(OrModel(CrowdedUserNetwork(), 5, 3)), "agent indifference: advertiser",
                Assumption::kAgentIndifference);
}

TEST(OwnOracle, ProbesFindWhatTheGreedyPassesBy) {
  // The last two candidates are worth something only together, and the greedy takes neither.
  const FormulaOracle model(4, 1, [](const Assignment& assignment) {
    const auto early = std::ranges::count_if(assignment[0], [](int seed) { return seed < 2; });
    return std::vector{std::ssize(assignment[0]) - early == 2 ? 9.0 : static_cast<double>(early)};
  });
  EXPECT_TRUE(Allocator::Create(model, {.max_seeds = 2, .probes = 0}).ok());
  ExpectRefusal(Allocator::Create(model, {.max_seeds = 2}).status(), "9 under [[2, 3]]",
                Assumption::kSubmodular);
}

TEST(OwnOracle, DrawsAndAuditsRefuseWhatNoProbeSaw) {
  const Options unprobed = {.max_seeds = 5, .probes = 0};
  const FormulaOracle unequal =
      ByCounts(2, [](double own, double, int owner) { return own * (1 + owner); });
  const Allocator two = Must(Allocator::Create(unequal, unprobed));
  const FormulaOracle crowded = OrModel(CrowdedUserNetwork(), 5, 3);
  const Allocator three = Must(Allocator::Create(crowded, unprobed));
  for (const absl::Status& status : {two.Draw(Algorithm::kTable, {1, 1}, "s").status(),
                                     two.Audit(Algorithm::kTablePaper, {1, 1}).status(),
                                     two.Audit(Algorithm::kRoundRobin, {1, 1}).status()})
    EXPECT_EQ(BrokenAssumption(status), Assumption::kMechanismIndifference);
  for (const absl::Status& status : {three.Draw(Algorithm::kLotteryPaper, {2, 2, 1}, "s").status(),
                                     three.Audit(Algorithm::kLotteryPaper, {2, 2, 1}).status()})
    EXPECT_EQ(BrokenAssumption(status), Assumption::kAgentIndifference);
}

TEST(OwnOracle, NoiseWithinTheToleranceIsNeverRefusedAndOpensNoLargeLie) {
  constexpr double kTolerance = 0.02;
  std::mt19937 random(3);
  for (int trial = 0; trial < 100; ++trial) {
    const FormulaOracle exact = RandomOrModel(random);
    std::map<Assignment, std::vector<double>> given;
    const FormulaOracle noisy(kSmall, 2, [&](const Assignment& assignment) {
      const auto [entry, is_new] = given.try_emplace(assignment, exact.Reach(assignment));
      for (double& reach : entry->second) {
        if (is_new) reach += random() % 2 == 0 ? kTolerance : -kTolerance;
      }
      return entry->second;
    });
    EXPECT_FALSE(Allocator::Create(noisy, {.max_seeds = kSmall, .tolerance = kTolerance / 2}).ok());
    const Allocator allocator = Must(
        Allocator::Create(noisy, {.max_seeds = kSmall, .tolerance = kTolerance, .probes = 32}));
    for (const Algorithm table : {Algorithm::kTablePaper, Algorithm::kTable}) {
      // A true gain of 6 tolerances at most, and the audit sees each end with one more.
      for (const Finding& finding : Must(allocator.Audit(table, {trial % 8, kSmall - trial % 8})))
        ASSERT_LE(finding.lie.value_or(Lie{}).gain, 8 * kTolerance) << trial;
    }
  }
}

TEST(OwnOracle, AFallIsALieOnlyBeyondTwiceTheTolerance) {
  const FormulaOracle model = OrModel(SharedAudienceNetwork(), 3, 2);
  for (const double tolerance : {0.22, 0.23}) {
    const Allocator allocator =
        Must(Allocator::Create(model, {.max_seeds = 3, .tolerance = tolerance}));
    const Lie lie = Must(allocator.Audit(Algorithm::kDictator, {2, 1}))[0].lie.value_or(Lie{});
    EXPECT_NEAR(lie.gain, tolerance == 0.22 ? 0.45 : 0, 1e-12);
    EXPECT_EQ(lie.budget, tolerance == 0.22 ? 2 : 0);
    EXPECT_EQ(lie.report, tolerance == 0.22 ? 1 : 0);
  }
}

TEST(OwnOracle, RefusesValuesThatAreNoReach) {
  using Limits = std::numeric_limits<double>;
  for (const bool audit_only : {false, true}) {
    const Options options = {.max_seeds = 3, .audit_only = audit_only};
    for (const double bad :
         {Limits::quiet_NaN(), Limits::infinity(), -Limits::infinity(), -1.0, Limits::max()}) {
      const FormulaOracle model =
          ByCounts(2, [&](double own, double all, int) { return all == 2 ? bad : own; });
      ExpectRefusal(Allocator::Create(model, options).status(), "under [[0, 1], []]; give values");
    }
    const FormulaOracle too_few(3, 2, [](const Assignment&) { return std::vector{0.0}; });
    ExpectRefusal(Allocator::Create(too_few, options).status(), "gave 1 values");
    const FormulaOracle baseline = ByCounts(2, [](double own, double, int) { return own + 1; });
    ExpectRefusal(Allocator::Create(baseline, options).status(), "where nobody has a seed");
  }
}

TEST(OwnOracle, RefusesBadOptionsBudgetsAndAlgorithms) {
  const auto seeds_alone = [](double own, double, int) { return own; };
  const FormulaOracle model = ByCounts(2, seeds_alone);
  const auto status_with = [&](const Options& options) {
    return Allocator::Create(model, options).status();
  };
  ExpectRefusal(status_with({}), "max_seeds is 0");
  ExpectRefusal(status_with({.max_seeds = 8}), "7 candidates");
  ExpectRefusal(status_with({.max_seeds = 1, .tolerance = std::nan("")}), "tolerance is nan");
  ExpectRefusal(status_with({.max_seeds = 1, .tolerance = -1}), "tolerance is -1");
  ExpectRefusal(status_with({.max_seeds = 1, .probes = -1}), "probes is -1");
  ExpectRefusal(status_with({.max_seeds = 1, .max_splits = 0}), "max_splits is 0");
  const FormulaOracle nobody = ByCounts(0, seeds_alone);
  ExpectRefusal(Allocator::Create(nobody, {.max_seeds = 1}).status(), "0 advertisers");
  ExpectRefusal(ParseAlgorithm("wheel").status(), "table-paper, table, lottery-paper");

  const Allocator two = Must(Allocator::Create(model, {.max_seeds = 5, .max_splits = 6}));
  for (const auto& [budgets, words] :
       std::map<std::vector<int>, std::string>{{{}, "0 budgets"},
                                               {{1, 1, 1}, "3 budgets"},
                                               {{1, -1}, "advertiser 1 is -1"},
                                               {{3, 3}, "add up to 6"},
                                               {{INT_MAX, INT_MAX}, "add up to 4294967294"}}) {
    ExpectRefusal(two.Draw(Algorithm::kTable, budgets, "s").status(), words);
    ExpectRefusal(two.Audit(Algorithm::kDictator, budgets).status(), words);
  }
  ExpectRefusal(two.Draw(Algorithm::kTable, {1, 1}, "").status(), "secret is empty");
  ExpectRefusal(two.Draw(Algorithm::kDictator, {1, 1}, "s").status(), "audits only");
  ExpectRefusal(two.Draw(Algorithm::kLotteryPaper, {1, 1}, "s").status(), "audits only");
  EXPECT_TRUE(two.Audit(Algorithm::kLotteryPaper, {2, 2}).ok());
  ExpectRefusal(two.Audit(Algorithm::kLotteryPaper, {3, 2}).status(), "10 splits");
  ExpectRefusal(two.Audit(Ordering(), {1, 1}).status(), "ordering is empty");
  ExpectRefusal(two.Audit([](const auto&) { return std::vector{65537}; }, {1, 1}).status(),
                "gave owners [65537]");

  const FormulaOracle of_three = ByCounts(3, seeds_alone);
  const Allocator three = Must(Allocator::Create(of_three, {.max_seeds = 3}));
  ExpectRefusal(three.Draw(Algorithm::kTable, {1, 1, 1}, "s").status(), "exactly two");
  EXPECT_EQ(Must(three.Draw(Algorithm::kLotteryPaper, {0, 0, 0}, "s")).expected,
            std::vector(3, 0.0));
  const Allocator unchecked = Must(Allocator::Create(model, {.max_seeds = 2, .audit_only = true}));
  ExpectRefusal(unchecked.Draw(Algorithm::kTable, {1, 1}, "s").status(), "audit_only is set");
}

TEST(OwnOracle, AModelWithoutReachStillMeetsTheBudgets) {
  const FormulaOracle model = ByCounts(2, [](double, double, int) { return 0; });
  const Outcome outcome =
      Must(Must(Allocator::Create(model, {.max_seeds = 5})).Draw(Algorithm::kTable, {2, 3}, "s"));
  EXPECT_EQ(outcome.assignment[0].size(), 2);
  EXPECT_EQ(outcome.assignment[1].size(), 3);
  EXPECT_EQ(outcome.expected, std::vector(2, 0.0));
}

}  // namespace
}  // namespace trueseed::oracle
