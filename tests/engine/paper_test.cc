// Every counterexample of Borodin, Braverman, Lucier and Oren, through the public library.
#include <gtest/gtest.h>
#include <trueseed/oracle.h>

#include <algorithm>
#include <vector>

#include "client/examples/oracle/nonlinear_selection.h"
#include "tests/engine/own_oracles.h"
#include "tests/engine/paper_examples.h"
#include "tests/must.h"

namespace trueseed::oracle {
namespace {

// The first advertiser's finding, where the ladder is just long enough.
Finding AuditFirst(const Oracle& model, Algorithm algorithm, const std::vector<int>& budgets,
                   bool audit_only = false) {
  Options options = {.audit_only = audit_only};
  for (const int budget : budgets) options.max_seeds += budget;
  return Must(Must(Allocator::Create(model, options)).Audit(algorithm, budgets))[0];
}

void ExpectCurveToEnd(const Finding& finding, double one_less, double at_budget) {
  const int budget = static_cast<int>(finding.curve.size()) - 1;
  EXPECT_NEAR(finding.curve[budget - 1], one_less, 1e-10);
  EXPECT_NEAR(finding.curve[budget], at_budget, 1e-10);
  EXPECT_TRUE(finding.lie.has_value() || one_less <= at_budget);
}

int Weightless(const reference::Network& network) {
  return static_cast<int>(std::ranges::count(network.weights, 0));
}

TEST(Paper, EachNaiveOrderingRewardsALowerReportAndTheTablesDoNot) {
  for (const auto& [network, name, budgets, one_less, at_budget] : PaperExamples()) {
    SCOPED_TRACE(name);
    const FormulaOracle model = OrModel(network, Weightless(network), 2);
    const Finding finding = AuditFirst(model, Must(ParseAlgorithm(name)), budgets);
    ExpectCurveToEnd(finding, one_less, at_budget);
    EXPECT_EQ(finding.lie.has_value(), one_less > at_budget);
    for (const Algorithm table : {Algorithm::kTablePaper, Algorithm::kTable})
      EXPECT_FALSE(AuditFirst(model, table, budgets).lie.has_value());
  }
}

// Section 3.1's 9 and 8.55 leave out the seeds themselves, which Appendix 2 says always count.
// Counted, they add 1 and 2, and the example is none.
TEST(Paper, Figure1NeedsSeedsThatWeighNothing) {
  reference::Network network = SharedAudienceNetwork();
  std::ranges::fill(network.weights, 1);
  const Finding finding = AuditFirst(OrModel(network, 3, 2), Algorithm::kDictator, {2, 1});
  ExpectCurveToEnd(finding, 10, 10.55);
  EXPECT_FALSE(finding.lie.has_value());
}

// The caption gives each candidate a weight of epsilon, but the payoffs in the text are those for a
// weight of 0, as Appendix 3 has it. The caption's weights add epsilon for each own seed.
TEST(Paper, Figure3sCaptionWouldChangeItsPayoffs) {
  constexpr double kEpsilon = 0.01;
  reference::Network network = CrowdedUserNetwork();
  std::ranges::replace(network.weights, 0.0, kEpsilon);
  ExpectCurveToEnd(AuditFirst(OrModel(network, 5, 2), Algorithm::kLotteryPaper, {4, 1}),
                   5.0 / 8 + 3.75 * kEpsilon, 0.6 + 4.8 * kEpsilon);
}

// Appendix 3 copies each user of Figure 3 N times, and every node weighs 1. It points the first
// candidate's edges at T, which must be S, the copies of its own user. A fourth seed is now worth 1
// itself, so 3 beats 4 only if N (1/40 - epsilon/20) > 1, which is N >= 41.
TEST(Paper, Figure3HoldsWithoutWeightsOnceThereAreEnoughCopies) {
  for (const int copies : {40, 41}) {
    reference::Network network{std::vector<double>(5 + 2 * copies, 1), {}};
    for (const reference::Arc& arc : CrowdedUserNetwork().arcs) {
      for (int copy = 0; copy < copies; ++copy)
        network.arcs.push_back({arc.from, arc.to + 2 * copy, arc.probability});
    }
    const Finding finding =
        AuditFirst(OrModel(network, network.size(), 2), Algorithm::kLotteryPaper, {4, 1});
    ExpectCurveToEnd(finding, 3 + copies * 0.6325, 4 + copies * 0.608);
    EXPECT_EQ(finding.curve[3] > finding.curve[4], copies == 41);
  }
}

// Footnote 9 and Appendix 2: a third advertiser with no budget leaves the lie, and the OR model
// then lacks agent indifference.
TEST(Paper, AThirdAdvertiserDoesNotMendTheShuffle) {
  const FormulaOracle model = OrModel(CrowdedUserNetwork(), 5, 3);
  EXPECT_EQ(BrokenAssumption(Allocator::Create(model, {.max_seeds = 5}).status()),
            Assumption::kAgentIndifference);
  ExpectCurveToEnd(AuditFirst(model, Algorithm::kLotteryPaper, {4, 1, 0}, /*audit_only=*/true),
                   0.6325, 0.608);
}

// Appendix 1: one item gives its owner 1 and the rival N, and another gives both 1.
TEST(Paper, WithoutAdverseCompetitionItPaysToReportNothing) {
  constexpr double kN = 100;
  const FormulaOracle model(2, 2, [](const Assignment& assignment) {
    std::vector<double> reach(2);
    for (const int owner : {0, 1}) {
      for (const int item : assignment[owner]) {
        reach[owner] += 1;
        reach[1 - owner] += item == 0 ? kN : 1;
      }
    }
    return reach;
  });
  EXPECT_EQ(BrokenAssumption(Allocator::Create(model, {.max_seeds = 2}).status()),
            Assumption::kAdverseCompetition);

  const Allocator allocator = Must(Allocator::Create(model, {.max_seeds = 2, .audit_only = true}));
  for (const int holder : {0, 1}) {  // of the first item, at budgets (1, 1)
    const Ordering ordering = [&](const std::vector<int>& budgets) {
      std::vector<int> owners(budgets[holder], holder);
      owners.insert(owners.end(), budgets[1 - holder], 1 - holder);
      return owners;
    };
    const std::vector<Finding> findings = Must(allocator.Audit(ordering, {1, 1}));
    ExpectCurveToEnd(findings[holder], kN, 2);
    EXPECT_EQ(findings[1 - holder].curve[1], kN + 1);
  }
}

// Appendix 1: selection by shares has agent indifference, and by squared shares has not. Here three
// seeds all reach one user.
TEST(Paper, SquaredSelectionLacksAgentIndifference) {
  const std::vector<example::Edge> edges = {{0, 3, 1}, {1, 3, 1}, {2, 3, 1}};
  for (const double exponent : {1, 2}) {
    const example::NonlinearSelection model(4, edges, 3, exponent, 4000);
    EXPECT_NEAR(model.Reach({{0}, {1}, {2}})[0], 1 + 1.0 / 3, 0.03);
    EXPECT_NEAR(model.Reach({{0}, {1, 2}, {}})[0], exponent == 1 ? 1 + 1.0 / 3 : 1 + 1.0 / 5, 0.03);
  }
  const example::NonlinearSelection linear(4, edges, 3, 1, 50);
  EXPECT_FALSE(AuditFirst(linear, Algorithm::kLotteryPaper, {2, 1, 1}).lie.has_value());
  const example::NonlinearSelection squared(4, edges, 3, 2, 50);
  EXPECT_EQ(BrokenAssumption(Allocator::Create(squared, {.max_seeds = 4}).status()),
            Assumption::kAgentIndifference);
}

// Appendix 4: one item is worth 1, and of two advertisers A beats B, B beats C and C beats A.
// Whoever gets it at (1, 1, 1) had nothing before one rival joined, though that rival adds nothing
// to the total. So "budget competition" fails, as the paper says. The paper goes on to say that no
// strategyproof extension exists, which does not follow: the two are the same only for two
// advertisers, and here every extension is strategyproof, since a report of 0 gets nothing.
TEST(Paper, TheTablesInductionDoesNotExtendToThree) {
  const FormulaOracle model(3, 3, [](const Assignment& assignment) {
    std::vector<double> reach;
    for (const std::vector<int>& own : assignment)
      reach.push_back(static_cast<double>(std::ranges::count(own, 0)));
    return reach;
  });
  const Allocator allocator = Must(Allocator::Create(model, {.max_seeds = 3}));
  for (const int winner : {0, 1, 2}) {
    const Ordering ordering = [&](const std::vector<int>& budgets) {
      int first = winner;
      for (const int each : {0, 1, 2}) {
        if (budgets[each] == 1 && budgets[(each + 2) % 3] == 0) first = each;
      }
      std::vector<int> owners;
      for (const int each : {first, (first + 1) % 3, (first + 2) % 3})
        owners.insert(owners.end(), budgets[each], each);
      return owners;
    };
    const auto reaches = [&](const std::vector<int>& budgets) {
      std::vector<double> reach;
      for (const Finding& finding : Must(allocator.Audit(ordering, budgets))) {
        EXPECT_FALSE(finding.lie.has_value());
        reach.push_back(finding.curve.back());
      }
      return reach;
    };
    EXPECT_EQ(reaches({1, 1, 0}), (std::vector<double>{1, 0, 0}));
    EXPECT_EQ(reaches({0, 1, 1}), (std::vector<double>{0, 1, 0}));
    EXPECT_EQ(reaches({1, 0, 1}), (std::vector<double>{0, 0, 1}));
    std::vector<int> one_rival_out = {1, 1, 1};
    one_rival_out[(winner + 1) % 3] = 0;
    EXPECT_EQ(reaches(one_rival_out)[winner], 0);
    EXPECT_EQ(reaches({1, 1, 1})[winner], 1);
  }
}

}  // namespace
}  // namespace trueseed::oracle
