// A draft's margins, expectations, luck and chances, against slow exact twins.
#include <tbb/task_arena.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "server/mechanism/draft.h"
#include "server/mechanism/draft_averages.h"
#include "server/mechanism/first_picks.h"
#include "server/mechanism/joint_figures.h"
#include "tests/engine/fixtures.h"
#include "tests/reference/enumeration.h"

namespace trueseed {
namespace {

// Counts how often margins cover the truth, and compares their size with that of the errors.
struct MarginTally {
  void Add(Estimate estimate, double truth) {
    ++figures;
    covered += std::abs(estimate.reach - truth) <= estimate.margin + 1e-9 ? 1 : 0;
    squared_errors += (estimate.reach - truth) * (estimate.reach - truth);
    squared_margins += estimate.margin * estimate.margin;
  }
  double coverage() const { return covered / figures; }
  double width() const { return std::sqrt(squared_margins / squared_errors) / 1.96; }

  double figures = 0;
  double covered = 0;
  double squared_errors = 0;
  double squared_margins = 0;
};

TEST(DraftFigures, MarginsOnAHundredOwnPlansAreNearTheirTrueSize) {
  // 100 stars with no user in common, each of a seed and 9 followers.
  constexpr int kPlans = 100;
  constexpr double kChance = 0.25;
  reference::Network network;
  network.weights.assign(size_t{10} * kPlans, 1);
  for (int user = 0; user < network.size(); ++user) {
    if (user % 10 != 0) network.arcs.push_back({user - user % 10, user, kChance});
  }
  const Graph graph = GraphOf(network);
  const Sampling sampling(graph, {});
  std::vector<SeedList> lists;
  std::vector<Holding> holdings;
  for (int each = 0; each < kPlans; ++each) {
    const NodeId seed = graph.Find(std::vector{std::to_string(10 * each)})[0].value_or(0);
    lists.push_back({&sampling.tables, {}, {seed}});
    holdings.push_back({static_cast<Owner>(each), 1});
  }
  const std::vector<double> appeals(kPlans, 1);
  SingleHost host;
  MarginTally tally;
  for (int seed = 0; seed < 20; ++seed) {
    const JointSample sample =
        Must(SampleJointlyWithin(1e7, lists, true, 0.01, seed, {Unlimited(), host}));
    const auto split = JointFigures(sample, appeals).Value(holdings, Amounts(kPlans, 1));
    for (const Estimate estimate : split.by_advertiser) tally.Add(estimate, 1 + 9 * kChance);
  }
  EXPECT_GT(tally.coverage(), 0.94);
  EXPECT_LT(tally.width(), 1.25);
}

TEST(DraftFigures, MarginsCoverTheExactReachWhereWalksAreCutShort) {
  constexpr int kNodes = 6;
  const std::vector<double> appeals(3, 1);
  std::vector<Model> models = AllModels();
  std::erase_if(models, [](const Model& model) { return !IsAdditive(model.adoption); });
  std::mt19937 random(23);
  SingleHost host;
  std::array<MarginTally, 2> drawn;  // by whether the stop seed is bought
  MarginTally expected;
  for (int trial = 0; trial < 400; ++trial) {
    const Model& model = models[trial % models.size()];
    const Graph graph = GraphOf(TinyNetwork(random, kNodes, 7, model.spread));
    const Sampling sampling(graph, model);
    const SeedList list = {&sampling.tables, model, {0, 1, 2}};
    const JointSample sample = Must(
        SampleJointlyWithin(6e4, std::span(&list, 1), false, 0.001, trial, {Unlimited(), host}));
    if (sample.cut_samples == 0) continue;
    const Draft draft({{{0, 1}, {1, 1}, {2, 1}}}, {1, 1, 1}, {1, 1, 1});
    const Amounts reports = {1, 1, 0};
    std::array<double, 2> means{};
    for (size_t start = 0; start < draft.starts(); ++start) {
      const std::vector<Holding> holdings = draft.Picks(start);
      reference::Competition competition = {model, {}, appeals};
      for (int place = 0; place < 3; ++place) {
        if (holdings[place].IsBought(reports))
          competition.placements.push_back({place, holdings[place].owner});
      }
      const auto exact = reference::ExactReach(NetworkOf(graph), competition);
      const auto split = JointFigures(sample, appeals).Value(holdings, reports);
      for (size_t each = 0; each < means.size(); ++each) {
        drawn[holdings[sample.stop_place].IsBought(reports) ? 1 : 0].Add(split.by_advertiser[each],
                                                                         exact[each]);
        means[each] += exact[each] / 3;
      }
    }
    const std::vector<Amounts> lower = {{1}, {1}, {}};
    const auto outlook =
        Must(DraftAverages::Within(DraftAverages::kUsualSteps, draft, sample, appeals)
                 .Expect(reports, lower, Rivalry::kPresent, {}));
    for (size_t each = 0; each < means.size(); ++each)
      expected.Add(outlook.curves[each][0], means[each]);
  }
  for (const MarginTally& tally : {drawn[0], drawn[1], expected}) {
    EXPECT_GT(tally.figures, 500);
    EXPECT_GT(tally.coverage(), 0.935);
  }
  EXPECT_LT(drawn[0].width(), 1.4);
  EXPECT_LT(drawn[1].width(), 1.2);
}

TEST(DraftFigures, ABoundedSampleIsTheSameOnAnyThreads) {
  const Graph graph = GraphOf(SkewedNetwork(5, 2000, 20'000), {ProbabilityRule::kConstant, 0.3});
  const Sampling sampling(graph, {});
  const SeedList list = {&sampling.tables, {}, {900, 0, 40, 1500}};
  SingleHost host;
  const auto draw = [&](int threads) {
    return Must(tbb::task_arena(threads).execute([&] {
      return SampleJointlyWithin(2e6, std::span(&list, 1), false, 0.001, 1, {Unlimited(), host});
    }));
  };
  const JointSample one = draw(1);
  const JointSample four = draw(4);
  EXPECT_GT(one.cut_samples, one.samples / 2);
  EXPECT_EQ(one.samples, four.samples);
  EXPECT_EQ(one.rows.items, four.rows.items);
  EXPECT_EQ(one.cut_rows.items, four.cut_rows.items);
}

// Its first seed is dear, and its caps give some hundreds of starts.
Draft DraftWithManyStarts(size_t advertisers, Amounts& caps, std::mt19937& random) {
  caps.clear();
  while (caps.size() < advertisers) caps.push_back(9 + static_cast<int64_t>(random() % 20));
  std::vector<Draft::Rung> ladder = {{0, 9}};
  for (uint32_t seed = 1; seed < 10 * advertisers; ++seed)
    ladder.push_back({seed, 1 + static_cast<int64_t>(random() % 6)});
  return {{ladder}, caps, caps};
}

double ExactNoSeedChance(const Draft& draft, Owner owner, const Amounts& reports) {
  double none = 0;
  for (size_t start = 0; start < draft.starts(); ++start) {
    const auto is_own = [&](Holding held) { return held.owner == owner && held.IsBought(reports); };
    none += std::ranges::none_of(draft.Picks(start), is_own) ? 1 : 0;
  }
  return none / static_cast<double>(draft.starts());
}

TEST(DraftFigures, TheChanceOfNoSeedIsExactOrElseABound) {
  std::mt19937 random(24);
  Amounts caps;
  int bounded = 0;
  for (int trial = 0; trial < 10; ++trial) {
    const Draft draft = DraftWithManyStarts(20, caps, random);
    const FirstPicks exact = FirstPicks::Within(FirstPicks::kUsualSteps, draft);
    const FirstPicks bound = FirstPicks::Within(0, draft);
    for (Owner owner = 0; owner < 10; ++owner) {
      const int64_t report = owner;
      const double truth = ExactNoSeedChance(draft, owner, Amounts(caps.size(), report));
      ASSERT_DOUBLE_EQ(exact.NoSeedChance(owner, report), truth);
      ASSERT_LT(bound.NoSeedChance(owner, report), truth + 0.2);
      bounded += bound.NoSeedChance(owner, report) >= truth ? 1 : 0;
    }
  }
  EXPECT_GE(bounded, 95);
}

TEST(DraftFigures, LuckAndExpectationsAreThoseOfAllStarts) {
  constexpr size_t kAdvertisers = 40;
  std::mt19937 random(25);
  Amounts caps;
  const Draft draft = DraftWithManyStarts(kAdvertisers, caps, random);
  JointSample sample = {.ranked = true, .samples = 4000, .scales = {1000}};
  for (int row = 0; row < 2000; ++row) {  // the first seed is in most
    if (row % 2 == 0) sample.rows.items.push_back(1 + random() % 200);
    if (row % 8 != 0) sample.rows.items.push_back(0);
    sample.rows.starts.push_back(sample.rows.items.size());
  }
  const std::vector<double> appeals(kAdvertisers, 1);
  std::vector<Winnings> moments(kAdvertisers);
  const auto starts = static_cast<double>(draft.starts());
  for (size_t start = 0; start < draft.starts(); ++start) {
    const auto split = JointFigures(sample, appeals).Value(draft.Picks(start), caps);
    for (size_t each = 0; each < kAdvertisers; ++each)
      Win(moments[each], split.by_advertiser[each].reach);
  }
  std::vector<Amounts> lower;
  for (const int64_t cap : caps) lower.push_back({cap});
  for (const auto& [steps, tolerance] : {std::pair(1 << 24, 1e-9), std::pair(1 << 15, 0.25)}) {
    const DraftAverages averages = DraftAverages::Within(steps, draft, sample, appeals);
    const auto outlook = Must(averages.Expect(caps, lower, Rivalry::kPresent, {}));
    const auto alone = Must(averages.Expect(caps, lower, Rivalry::kAbsent, {}));
    for (size_t each = 0; each < kAdvertisers; ++each) {
      const double mean = moments[each].sum / starts;
      const double luck = std::sqrt(moments[each].sum_of_squares / starts - mean * mean);
      EXPECT_NEAR(outlook.curves[each][0].reach, mean, tolerance * mean);
      EXPECT_NEAR(outlook.luck[each], luck, tolerance * luck);
      EXPECT_GE(alone.curves[each][0].reach, outlook.curves[each][0].reach);
    }
    EXPECT_TRUE(absl::IsCancelled(
        averages.Expect(caps, lower, Rivalry::kPresent, [] { return true; }).status()));
  }
}

}  // namespace
}  // namespace trueseed
