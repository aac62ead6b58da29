// Plans that are ended early. Work is counted in nodes visited, and never timed.
#include <oneapi/tbb/task_arena.h>

#include <atomic>
#include <set>
#include <string>
#include <vector>

#include "server/planning/evaluation.h"
#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

// A ring of users who all reach each other, and leaves that each lead into it half of the time.
// Where only leaves may be seeds, nearly every walk visits the whole ring.
class StoppingTest : public testing::Test {
 protected:
  static constexpr int kRing = 30'000;
  static constexpr int kLeaves = 40;

  static Graph RingWithLeaves() {
    reference::Network network{std::vector<double>(kRing + kLeaves, 1), {}};
    for (int node = 0; node < kRing; ++node) network.arcs.push_back({node, (node + 1) % kRing, 1});
    std::vector<int> leaves;
    for (int leaf = 0; leaf < kLeaves; ++leaf) {
      network.arcs.push_back({kRing + leaf, leaf * (kRing / kLeaves), 0.5});
      leaves.push_back(kRing + leaf);
    }
    return GraphOf(network, {ProbabilityRule::kColumn}, leaves);
  }

  ExecutionContext Counting() {
    visits_ = 0;
    return {.memory = memory_, .hosts = host_, .observer = {.on_visits = [this](uint64_t visits) {
                                                 visits_ += visits;
                                               }}};
  }

  // The time is up from the start, so all work is work after the signal.
  BuiltPlan PlanWithNoTime(const PlanSpec& spec) {
    ExecutionContext execution = Counting();
    execution.time_limit = 1e-9;
    return tbb::task_arena(2).execute([&] { return Must(BuildPlan(graph_, spec, execution)); });
  }

  const Graph graph_ = RingWithLeaves();
  const std::vector<int64_t> costs_ = std::vector<int64_t>(kRing + kLeaves, 10);
  MemoryBudget memory_;
  SingleHost host_;
  std::atomic<uint64_t> visits_ = 0;
};

TEST_F(StoppingTest, EveryStageFallsBackAndTheCutoffReplays) {
  const std::vector<PlanSpec> specs = {
      {.max_seeds = 8},
      {.model = {.adoption = Adoption::kArrival}, .min_seeds = 3, .max_seeds = 8},
      {.model = {.adoption = Adoption::kOverlap, .acceptance = 0.3}, .max_seeds = 8},
      {.pricing = {costs_, 20, 80}}};
  for (PlanSpec spec : specs) {
    SCOPED_TRACE(Describe(spec.model) + (spec.priced() ? " with costs" : ""));
    spec.quality = 0.99;
    const BuiltPlan plan = PlanWithNoTime(spec);
    EXPECT_LT(visits_, 6 * kLeastVisits);
    EXPECT_EQ(memory_.used(), 0U);
    EXPECT_EQ(plan.ending, Ending::kTimeLimit);
    EXPECT_GT(plan.cutoff.verdicts, kFallbackCutoff);
    EXPECT_EQ(std::set(plan.content.seeds.begin(), plan.content.seeds.end()).size(), 8U);
    EXPECT_GT(std::ranges::min(plan.content.ratios), 0);
    Must(ValidateShareCounts(plan.content.shares));

    spec.cutoff = plan.cutoff;
    const BuiltPlan again = Must(PlanOn(graph_, spec, 3));
    EXPECT_EQ(again.content.Digest(), plan.content.Digest());
    EXPECT_EQ(again.cutoff, plan.cutoff);
    EXPECT_EQ(again.ending, Ending::kCutoff);
  }
}

TEST_F(StoppingTest, ACancellationEndsPlansAndEvaluationsWithinABatch) {
  constexpr uint64_t kBatch = 1 << 20;
  const PlanSpec spec = {.max_seeds = 8, .quality = 0.99, .precision = 0.0001};
  const SpreadTables tables = Must(SpreadTables::Create(graph_, spec.model, Unlimited()));
  const std::vector<std::vector<NodeId>> lists = {{0, 1}};
  for (const uint64_t signal : {uint64_t{1}, 3 * kBatch}) {
    for (const bool evaluates : {false, true}) {
      ExecutionContext execution = Counting();
      execution.stop = [&] { return visits_ >= signal; };
      const absl::Status status = tbb::task_arena(2).execute([&] {
        return evaluates ? Evaluate(tables, spec, lists, execution).status()
                         : BuildPlan(tables, spec, execution).status();
      });
      EXPECT_TRUE(absl::IsCancelled(status)) << status;
      EXPECT_LT(visits_, signal + 2 * kBatch);
      EXPECT_EQ(memory_.used(), 0U);
    }
  }
}

TEST(Stopping, ASingleHugeWalkIsInterrupted) {
  constexpr int kNodes = 300'000;
  reference::Network ring{std::vector<double>(kNodes, 1), {}};
  for (int node = 0; node < kNodes; ++node) ring.arcs.push_back({node, (node + 1) % kNodes, 1});
  const Graph graph = GraphOf(ring);
  const StopCheck stop = [] { return true; };
  for (const Adoption adoption : {Adoption::kWave, Adoption::kArrival}) {
    const Sampling sampling(graph, {.adoption = adoption});
    std::vector<uint64_t> visited(kNodes);
    Walker walker(sampling.sampler, visited, Unlimited());
    EXPECT_TRUE(absl::IsCancelled(walker.Draw(1, 0, 1, {.ranked = true, .stop = &stop},
                                              [](auto) { return absl::OkStatus(); })));
  }
}

// The fallback's own ladders, and one that it takes over.
TEST(Stopping, AFallbackHasSensibleSeedsUnderEveryModel) {
  const Graph graph = GraphOf(SkewedNetwork(3, 200, 1000), {ProbabilityRule::kStrength});
  for (const Model& model : AllModels()) {
    PlanSpec spec = {.model = model, .max_seeds = 12, .quality = 0.8, .precision = 0.03};
    const auto reach = [](const BuiltPlan& plan) {
      return static_cast<double>(plan.content.shares.Covered()) /
             static_cast<double>(plan.content.shares.samples);
    };
    const double full = reach(Must(PlanOn(graph, spec)));
    for (const uint32_t verdicts : {kFallbackCutoff + 2, 2 * kFallbackCutoff + 1}) {
      spec.cutoff.verdicts = verdicts;
      const BuiltPlan plan = Must(PlanOn(graph, spec));
      EXPECT_EQ(plan.cutoff, spec.cutoff) << Describe(model);
      EXPECT_GT(reach(plan), 0.85 * full) << Describe(model);
    }
  }
}

}  // namespace
}  // namespace trueseed
