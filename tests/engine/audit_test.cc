#include "server/mechanism/audit.h"

#include <algorithm>
#include <map>
#include <numeric>

#include "server/mechanism/allocator.h"
#include "server/mechanism/registry.h"
#include "tests/engine/fixtures.h"
#include "tests/engine/paper_examples.h"

namespace trueseed {
namespace {

using reference::ExactOracle;

SplitRule RuleNamed(std::string_view name) {
  using enum SplitRule;
  const std::map<std::string_view, SplitRule> rules = {{"prefix", kPrefix},
                                                       {"table", kTable},
                                                       {"table-paper", kTablePaper},
                                                       {"lottery", kLottery},
                                                       {"lottery-paper", kLotteryPaper},
                                                       {"dictator", kDictator},
                                                       {"round-robin", kRoundRobin},
                                                       {"smallest-first", kSmallestFirst},
                                                       {"largest-first", kLargestFirst}};
  return rules.at(name);
}

std::vector<Curve> Curves(const ShareOracle& oracle, SplitRule mechanism, const Bids& bids) {
  std::vector<Owner> everyone(bids.budgets.size());
  std::iota(everyone.begin(), everyone.end(), 0);
  return Must(AuditCurves(oracle, mechanism, bids, everyone));
}

Bids RandomBids(std::mt19937& random, size_t advertisers, int total, bool additive) {
  Bids bids{std::vector<int>(advertisers), std::vector<double>(advertisers, 1)};
  for (int seed = 0; seed < total; ++seed) ++bids.budgets[random() % advertisers];
  if (!additive) bids.appeals[0] = static_cast<double>(1 + random() % 3);
  return bids;
}

TEST(Audit, ReproducesEveryExample) {
  for (const auto& [network, name, budgets, one_less, at_budget] : PaperExamples()) {
    SCOPED_TRACE(name);
    const ExactOracle oracle = ExactOracle::OfOneHop(network);
    const SplitRule mechanism = RuleNamed(name);
    const Curve curve = Curves(oracle, mechanism, {budgets, {1, 1}})[0];
    EXPECT_NEAR(curve[budgets[0] - 1], one_less, 1e-12);
    EXPECT_NEAR(curve[budgets[0]], at_budget, 1e-12);
    const Lie lie = BestLie(curve).value_or(Lie{budgets[0], budgets[0], 0});
    EXPECT_EQ(lie.budget, budgets[0]);
    EXPECT_EQ(lie.report, std::ranges::max_element(curve) - curve.begin());
    EXPECT_NEAR(lie.gain, std::ranges::max(curve) - at_budget, 1e-12);
  }
}

TEST(Audit, FlagsEachRejectedOrderingSomewhere) {
  for (const SplitRule ordering :
       {SplitRule::kDictator, SplitRule::kRoundRobin, SplitRule::kSmallestFirst,
        SplitRule::kLargestFirst, SplitRule::kLotteryPaper}) {
    std::mt19937 random(1);
    int lies = 0;
    for (int trial = 0; trial < 2000; ++trial) {
      const ExactOracle oracle = ExactOracle::Random(false, 6, random);
      for (const Curve& curve : Curves(oracle, ordering, RandomBids(random, 2, 6, false))) {
        lies += static_cast<int>(BestLie(curve).has_value());
      }
    }
    EXPECT_GT(lies, 0) << static_cast<int>(ordering);
  }
}

TEST(Audit, PassesTheRealMechanismsEverywhereAndMatchesTheirDraws) {
  std::mt19937 random(2);
  int audited = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    const ExactOracle oracle = ExactOracle::Random(trial % 2 == 0, 7, random);
    const Allocator allocator(oracle);
    const Bids bids =
        RandomBids(random, std::array{1, 2, 2, 3, 4}[trial % 5], trial % 7 + 1, oracle.additive());
    for (const char* name : {"auto", "table", "table-paper", "lottery", "lottery-paper"}) {
      const auto entry =
          ChooseMechanism(name, kDrawAlgorithm, {bids.budgets.size(), oracle.additive()});
      if (!entry.ok() || !entry->kind->traits.sells_prefix)
        continue;  // drafts have their own tests
      const SplitRule rule = RuleNamed(entry->name);
      const std::vector<Curve> curves = Curves(oracle, rule, bids);
      for (size_t owner = 0; owner < curves.size(); ++owner, ++audited) {
        ASSERT_FALSE(BestLie(curves[owner]).has_value()) << trial;
        ASSERT_EQ(curves[owner].size(), bids.budgets[owner] + 1U);
        Bids lower = bids;
        lower.budgets[owner] = static_cast<int>(random() % curves[owner].size());
        SecretSource source("secret");
        ASSERT_EQ(curves[owner][lower.budgets[owner]],
                  Must(allocator.Draw(rule, lower, source)).payoffs[owner].expected);
      }
    }
  }
  EXPECT_GT(audited, 5000);
}

TEST(Audit, ShuffledContestsEqualTheMeanOverAllSplits) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 200; ++trial) {
    const ExactOracle oracle = ExactOracle::Random(false, 6, random);
    const Bids bids = RandomBids(random, 2 + trial % 3, 1 + trial % 6, false);
    std::vector<Owner> owners;
    for (size_t owner = 0; owner < bids.budgets.size(); ++owner)
      owners.insert(owners.end(), bids.budgets[owner], owner);
    double sum = 0;
    int splits = 0;
    do {
      sum += oracle.Divide(owners, bids.appeals).by_advertiser[0].sum;
      ++splits;
    } while (std::ranges::next_permutation(owners).found);
    ASSERT_NEAR(Curves(oracle, SplitRule::kLotteryPaper, bids)[0].back(), sum / splits,
                1e-9 * oracle.total_weight());
  }
}

}  // namespace
}  // namespace trueseed
