#include <atomic>
#include <set>

#include "server/planning/greedy.h"
#include "server/planning/sentinels.h"
#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

TEST(Planner, TheDigestIsTheSameOnAnyNumberOfThreads) {
  const Graph graph = GraphOf(SkewedNetwork(3, 200, 1000), {ProbabilityRule::kStrength});
  std::set<std::string> digests;
  for (const Model& model : AllModels()) {
    const PlanSpec spec{
        .model = model, .min_seeds = 4, .max_seeds = 12, .quality = 0.8, .precision = 0.05};
    const std::string digest = Must(PlanOn(graph, spec, 1)).content.Digest();
    for (const int threads : {2, 5}) {
      EXPECT_EQ(Must(PlanOn(graph, spec, threads)).content.Digest(), digest) << Describe(model);
    }
    digests.insert(digest);
  }
  EXPECT_GT(digests.size(), AllModels().size() / 2);
}

TEST(Planner, MeetsItsQualityAndPrecision) {
  const Graph graph = GraphOf(SkewedNetwork(4, 1000, 5000), {});
  const PlanContent plan = Must(PlanOn(graph, {.max_seeds = 40, .precision = 0.005}, 2)).content;
  EXPECT_GE(std::ranges::min(plan.ratios), 0.9);
  EXPECT_TRUE(ValidateShareCounts(plan.shares).ok());
  const auto covered = static_cast<double>(plan.shares.Covered());
  EXPECT_LE(MarginOfMean(covered, covered, plan.shares.samples),
            0.005 * covered / static_cast<double>(plan.shares.samples));
}

TEST(Planner, UsesSentinelsOnlyWhereSamplesAreHuge) {
  const reference::Network network = SkewedNetwork(5, 4000, 40'000);
  const PlanSpec spec{.max_seeds = 10, .precision = 0.05};
  const Graph sparse = GraphOf(network, {});
  Bench on_sparse(sparse, {});
  EXPECT_TRUE(Must(ChooseSentinels(on_sparse.shards, spec)).empty());
  const Graph dense = GraphOf(network, {ProbabilityRule::kConstant, 0.2});
  Bench on_dense(dense, {});
  EXPECT_FALSE(Must(ChooseSentinels(on_dense.shards, spec)).empty());
  MemoryBudget memory(24 << 20);  // whole samples would take hundreds of megabytes
  const PlanContent plan = Must(PlanOn(dense, spec, 2, memory)).content;
  EXPECT_GE(std::ranges::min(plan.ratios), 0.9);
  EXPECT_EQ(Must(PlanOn(dense, spec, 1)).content.Digest(), plan.Digest());
}

// A sample that a coin has stopped may list no candidate, and still counts for the ceiling.
TEST(Planner, BoundsTheOptimumWhereSentinelsAreTheOnlyCandidatesMet) {
  const Graph graph =
      GraphOf(SkewedNetwork(5, 4000, 40'000), {ProbabilityRule::kConstant, 0.2}, {0, 3998, 3999});
  Bench bench(graph, {});
  const std::vector<SeedId> sentinels = {graph.Find(std::vector<std::string>{"0"})[0].value_or(0)};
  const auto coins = Must(StopCoins::Create(bench.sampler, sentinels, Unlimited()));
  if (!coins.has_value()) FAIL() << "a plain cascade has coins";
  SampleStore store(bench.shards, 1, sentinels, &*coins);
  Must(store.GrowTo(1000));
  const Ladder ladder = Must(ChooseLadder(store, 2));
  EXPECT_GT(ladder.covered[1], 300U);
  EXPECT_GE(ladder.ceiling[2], ladder.covered[2]);
}

TEST(Planner, NamesAQualityThatFitsTheMemory) {
  const Graph graph = GraphOf(SkewedNetwork(6, 3000, 15'000), {});
  for (const int mebibytes : {4, 8, 16}) {
    MemoryBudget memory(mebibytes << 20);
    PlanSpec spec{.max_seeds = 20, .quality = 0.97, .precision = 0.05};
    const absl::Status refusal = PlanOn(graph, spec, 2, memory).status();
    ASSERT_TRUE(absl::IsResourceExhausted(refusal)) << refusal;
    EXPECT_EQ(memory.used(), 0U);
    const size_t advice = MessageOf(refusal).find("Quality ");
    ASSERT_NE(advice, std::string::npos) << refusal;
    spec.quality = std::stod(MessageOf(refusal).substr(advice + 8));
    EXPECT_GT(spec.quality, 0.5);
    EXPECT_GE(std::ranges::min(Must(PlanOn(graph, spec, 2, memory)).content.ratios), spec.quality);
  }
}

TEST(Planner, StopsWhereverItIsCancelled) {
  const Graph graph = GraphOf(SkewedNetwork(7, 500, 2500), {ProbabilityRule::kStrength});
  for (const int polls : {0, 1, 5, 30, 100, 300}) {
    MemoryBudget memory;
    std::atomic<int> asked = 0;
    const auto plan = PlanOn(graph, {.max_seeds = 10}, 2, memory, [&] { return asked++ >= polls; });
    EXPECT_TRUE(absl::IsCancelled(plan.status())) << polls;
    EXPECT_EQ(memory.used(), 0U);
  }
}

TEST(Planner, FillsTheLadderWithCandidatesThatGainNothing) {
  const reference::Network network = {{0, 1, 0, 0, 0}, {{0, 1, 1}, {3, 4, 1}}};
  const Graph graph = GraphOf(network, {ProbabilityRule::kColumn}, {0, 2, 4});
  EXPECT_EQ(Must(PlanOn(graph, {.max_seeds = 3})).content.seeds,
            (std::vector<std::string>{"0", "2", "4"}));
  EXPECT_TRUE(absl::IsInvalidArgument(PlanOn(graph, {.max_seeds = 4}).status()));
  const Graph hopeless = GraphOf(network, {ProbabilityRule::kColumn}, {2, 3});
  EXPECT_TRUE(absl::IsInvalidArgument(PlanOn(hopeless, {.max_seeds = 1}).status()));
}

}  // namespace
}  // namespace trueseed
