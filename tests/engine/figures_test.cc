// The figures that draws state, held against the exact reach over many plan seeds.

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "server/mechanism/halves.h"
#include "server/mechanism/holdout_allocator.h"
#include "server/planning/sampled_oracle.h"
#include "tests/engine/fixtures.h"
#include "tests/reference/exact_oracle.h"

namespace trueseed {
namespace {

using reference::ExactOracle;
using reference::Network;

constexpr int kPlans = 200;
constexpr int kCandidates = 70;
constexpr int kTotal = 60;
constexpr int kFollowed = 3;

// Candidates of falling fame, and users who each follow three. `unreachable` is the weight of one
// more user, who thins out the samples that count.
Network Followers(double unreachable) {
  std::mt19937 random(1);
  Network network{std::vector<double>(kCandidates, 0), {}};
  for (int user = 0; user < 240; ++user) {
    std::vector<int> followed;
    while (followed.size() < kFollowed) {
      const auto from = static_cast<int>(kCandidates * std::pow(std::ldexp(random(), -32), 1.6));
      if (std::ranges::count(followed, from) > 0) continue;
      followed.push_back(from);
      network.arcs.push_back({from, network.size(), static_cast<double>(1 + random() % 3) / 4});
    }
    network.weights.push_back(1);
  }
  network.weights.push_back(unreachable);
  return network;
}

Graph FollowerGraph(const Network& network) {
  std::vector<int> candidates(kCandidates);
  std::iota(candidates.begin(), candidates.end(), 0);
  return GraphOf(network, {ProbabilityRule::kColumn}, candidates);
}

// Every set of live arcs into every user, in every order, each counted in proportion to its chance.
ExactOracle Population(const Network& network, const PlanContent& plan) {
  constexpr int kScale = 4 * 4 * 4 * 6;
  std::vector<int> place_of(kCandidates, kTotal);
  for (int place = 0; place < kTotal; ++place) place_of[std::stoi(plan.seeds[place])] = place;
  std::map<std::vector<int>, int64_t> counts;
  for (size_t first = 0; first < network.arcs.size(); first += kFollowed) {
    for (unsigned live = 1; live < 1U << kFollowed; ++live) {
      std::vector<int> seeds;
      double count = kScale;
      for (int i = 0; i < kFollowed; ++i) {
        const reference::Arc& arc = network.arcs[first + i];
        const bool is_live = (live >> i & 1) != 0;
        count *= is_live ? arc.probability : 1 - arc.probability;
        if (!is_live || place_of[arc.from] == kTotal) continue;
        seeds.push_back(place_of[arc.from]);
        count /= static_cast<double>(seeds.size());
      }
      if (seeds.empty()) continue;
      std::ranges::sort(seeds);
      do {
        counts[seeds] += std::llround(count);
      } while (std::ranges::next_permutation(seeds).found);
    }
  }
  std::vector<ExactOracle::List> lists;
  lists.reserve(counts.size());
  for (const auto& [seeds, count] : counts) lists.push_back({seeds, count});
  return {plan.shares.additive, kTotal, std::move(lists), kScale, 1};
}

// The first advertiser's exact reach under any split of a whole ladder.
class Truth {
 public:
  Truth(const Network& network, const PlanContent& plan)
      : population_(Population(network, plan)),
        shares_(plan.shares.additive ? population_.SeedShares(kTotal) : std::vector<int64_t>()) {}

  double Reach(const std::vector<Owner>& owners, const Bids& bids) {
    const auto [known, is_new] = known_.emplace(owners, 0);
    if (is_new && shares_.empty()) {
      known->second = population_.Divide(owners, bids.appeals).by_advertiser[0].sum;
    } else if (is_new) {
      for (int seed = 0; seed < kTotal; ++seed) {
        known->second += owners[seed] == 0 ? static_cast<double>(shares_[seed]) : 0;
      }
    }
    return population_.Reach(known->second);
  }

 private:
  const ExactOracle population_;
  const std::vector<int64_t> shares_;
  std::map<std::vector<Owner>, double> known_;
};

// How one mechanism's figures for the first advertiser fare.
struct Score {
  template <typename AnyAllocator>
  void AddPlan(const AnyAllocator& allocator, Truth& truth) {
    constexpr int kDraws = 16;
    double sum = 0;
    double squares = 0;
    for (int draw = 0; draw < kDraws; ++draw) {
      SecretSource source(std::to_string(++draws));
      const Outcome outcome = Must(allocator.Draw(mechanism, bids, source));
      const Payoff& stated = outcome.payoffs[0];
      const double exact = truth.Reach(outcome.owners, bids);
      covered += static_cast<int>(std::abs(stated.reach - exact) <= stated.margin);
      stated_variance += stated.deviation * stated.deviation / kDraws;
      sum += exact;
      squares += exact * exact;
    }
    true_variance += (squares - sum * sum / kDraws) / (kDraws - 1);
  }

  double coverage() const { return covered / static_cast<double>(draws); }
  double luck_ratio() const { return std::sqrt(stated_variance / true_variance); }

  SplitRule mechanism;
  Bids bids;
  int draws = 0;
  int covered = 0;
  double stated_variance = 0;
  double true_variance = 0;
};

struct Setting {
  friend void PrintTo(const Setting& setting, std::ostream* out) { *out << setting.name; }

  const char* name;
  Adoption adoption;
  double unreachable;
  double precision;
  double most_table_luck = 2;  // stated over true
};

std::vector<Score> Contests(bool additive) {
  std::vector<Score> scores = {{SplitRule::kPrefix, {{60}, {1}}},
                               {SplitRule::kTable, {{30, 30}, {1, 1}}},
                               {SplitRule::kTable, {{4, 56}, {1, 1}}},
                               {SplitRule::kTablePaper, {{30, 30}, {1, 1}}}};
  if (!additive) return scores;
  for (const SplitRule lottery : {SplitRule::kLottery, SplitRule::kLotteryPaper}) {
    scores.push_back({lottery, {{30, 20, 10}, {1, 1, 1}}});
    scores.push_back({lottery, {{3, 26, 31}, {1, 1, 1}}});
  }
  return scores;
}

class Figures : public testing::TestWithParam<Setting> {};

TEST_P(Figures, MarginsCoverAbout95PercentAndLuckIsWithinAFactorOfTwo) {
  const Setting& setting = GetParam();
  const Network network = Followers(setting.unreachable);
  const Graph graph = FollowerGraph(network);
  std::vector<Score> scores = Contests(IsAdditive(setting.adoption));
  std::vector<Score> on_one_sample = scores;
  for (uint64_t seed = 0; seed < kPlans; ++seed) {
    const PlanSpec spec = {
        {.adoption = setting.adoption}, kTotal, kTotal, 0.5, setting.precision, seed};
    const PlanContent plan = Must(PlanOn(graph, spec)).content;
    const SampledOracle oracle(plan.shares);
    Truth truth(network, plan);
    const HoldoutAllocator holdout(plan.shares, oracle);
    for (Score& score : scores) score.AddPlan(holdout, truth);
    const Allocator one_sample(oracle);
    for (Score& score : on_one_sample) score.AddPlan(one_sample, truth);
  }
  for (size_t i = 0; i < scores.size(); ++i) {
    const Score& score = scores[i];
    const std::string name = fmt::format("rule {} for {} of {}", static_cast<int>(score.mechanism),
                                         score.bids.budgets[0], kTotal);
    EXPECT_NEAR(score.coverage(), 0.955, 0.04) << name;
    fmt::print("{}: covers {:.1f}% ({:.1f}% on one sample)\n", name, 100 * score.coverage(),
               100 * on_one_sample[i].coverage());
    if (score.true_variance < 1e-6) {
      EXPECT_LT(score.stated_variance, 1e-6) << name;
      continue;
    }
    fmt::print("  states {:.2f} of its luck ({:.2f})\n", score.luck_ratio(),
               on_one_sample[i].luck_ratio());
    EXPECT_GT(score.luck_ratio(), 0.5) << name;
    EXPECT_LT(score.luck_ratio(), IsTable(score.mechanism) ? setting.most_table_luck : 2) << name;
  }
  EXPECT_LT(on_one_sample[3].coverage(), 0.85) << "the check must see a flattered table-paper";
}

// Small counts are about 12 samples for each seed, and tiny ones 3: too few to show that a table's
// two orderings are nearly alike.
INSTANTIATE_TEST_SUITE_P(Over200Plans, Figures,
                         testing::Values(Setting{"Wave", Adoption::kWave, 0, 0.01},
                                         Setting{"Overlap", Adoption::kOverlap, 0, 0.01},
                                         Setting{"SmallCounts", Adoption::kWave, 2000, 0.07},
                                         Setting{"TinyCounts", Adoption::kWave, 8000, 0.2, 3}),
                         testing::PrintToStringParamName());

// The first advertiser's exact expected reach at each report, where the table chooses on `oracle`.
Curve ExactCurve(const ShareOracle& oracle, const ExactOracle& population, const Bids& bids) {
  Curve curve;
  const auto add = [&](Owner advertiser, const Diagonal& diagonal, int second) {
    if (advertiser != 0) return;
    const Cell cell(diagonal, second);
    const std::vector<int64_t> shares = population.SeedShares(cell.total());
    double won = 0;
    for (int seed = 0; seed < cell.total(); ++seed) {
      const double loses =
          std::lerp(1.0 * cell.low[seed], 1.0 * cell.high[seed], cell.ChanceOfHigh());
      won += (1 - loses) * static_cast<double>(shares[seed]);
    }
    curve.push_back(population.Reach(won));
  };
  Must(ForEachLowerReport(oracle, SplitRule::kTable, bids, add, {}));
  return curve;
}

TEST(TableAudit, CoversTheExactCurveAndNoLowerReportTrulyGainsBeyondTheMargins) {
  const Network network = Followers(2000);
  const Graph graph = FollowerGraph(network);
  const Bids bids = {{30, 30}, {1, 1}};
  int covered = 0;
  int beyond_margins = 0;
  for (uint64_t seed = 0; seed < kPlans; ++seed) {
    const PlanContent plan = Must(PlanOn(graph, {{}, kTotal, kTotal, 0.5, 0.07, seed})).content;
    const SampledOracle oracle(plan.shares);
    const Finding stated = Must(HoldoutAllocator(plan.shares, oracle)
                                    .Audit(SplitRule::kTable, bids, std::vector<Owner>{0}))[0];
    EXPECT_FALSE(stated.lie.has_value()) << seed;
    const Halves halves = Halve(plan.shares);
    const Curve exact = ExactCurve(SampledOracle(halves.choosing), Population(network, plan), bids);
    for (int report = 1; report <= 30; ++report) {
      const Estimate& point = stated.curve[report];
      covered += static_cast<int>(std::abs(point.reach - exact[report]) <= point.margin);
    }
    const Lie lie = BestLie(exact).value_or(Lie{});
    beyond_margins += static_cast<int>(lie.gain > stated.curve[lie.budget].margin +
                                                      stated.curve[lie.report].margin);
  }
  fmt::print("covers {:.1f}%; {} plans gain beyond the margins\n", covered / (0.3 * kPlans),
             beyond_margins);
  EXPECT_GT(covered / (30.0 * kPlans), 0.94);
  EXPECT_LE(beyond_margins, kPlans / 20);
}

// Sums the binomial law, so that no chance enters.
TEST(MarginOfMean, CoversAtEveryCountHoweverSmall) {
  constexpr int kSamples = 8192;
  double sum = 0;
  int means = 0;
  for (int twentieths = 1; twentieths <= 2000; ++twentieths, ++means) {
    const double mean = twentieths / 20.0 / kSamples;
    double chance = std::pow(1 - mean, kSamples);
    double covered = 0;
    for (int hits = 0; hits < 300; ++hits) {
      const double error = std::abs(hits / static_cast<double>(kSamples) - mean);
      if (error <= MarginOfMean(hits, hits, kSamples)) covered += chance;
      chance *= mean / (1 - mean) * (kSamples - hits) / (hits + 1);
    }
    ASSERT_GT(covered, 0.94) << "where " << mean * kSamples << " hits are expected";
    sum += covered;
  }
  EXPECT_NEAR(sum / means, 0.955, 0.01);
}

}  // namespace
}  // namespace trueseed
