#include <atomic>
#include <set>

#include "server/planning/certificate.h"
#include "server/planning/multipliers.h"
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
  const auto sentinels_of = [](const Graph& graph) {
    Bench bench(graph, {});
    SampleStore pilot(bench.shards, 1, SampleStore::Use::kChoosing);
    return Must(ChooseSentinels(pilot, {.max_seeds = 10}, 2));
  };
  EXPECT_TRUE(sentinels_of(sparse).empty());
  const Graph dense = GraphOf(network, {ProbabilityRule::kConstant, 0.2});
  EXPECT_FALSE(sentinels_of(dense).empty());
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
  std::vector<SeedId> ladder;
  for (const auto node : graph.Find(std::vector<std::string>{"0", "3998"}))
    ladder.push_back(node.value_or(0));
  const PlanSpec spec = {.max_seeds = 2};
  Certificate certificate(bench.shards, spec);
  Must(certificate.Open(
      ladder, 1, Must(StopGuide::Create(bench.sampler, std::span(ladder).first(1), Unlimited()))));
  Must(certificate.Gather(1000, 2, 0));
  const Evidence& evidence = certificate.evidence();
  EXPECT_GT(evidence.covered(1), 300U);
  EXPECT_GE(certificate.Judge(2, 2, WholeMultipliers(evidence), 0.4)[0],
            static_cast<double>(evidence.covered(2)));
}

// A community of `hub` nodes that all reach each other, a star of `star`, and lone nodes. Node 0
// has the highest out-degree, and so becomes the sentinel.
reference::Network HubAndStar(int hub, int star, int nodes) {
  reference::Network network{std::vector<double>(nodes, 1), {}};
  for (int node = 1; node < hub; ++node) {
    network.arcs.push_back({0, node, 1});
    network.arcs.push_back({node, 0, 1});
  }
  for (int node = hub + 1; node < hub + star; ++node) network.arcs.push_back({hub, node, 1});
  return network;
}

TEST(Planner, CertifiesABestFirstSeedThatIsASentinel) {
  const Graph graph = GraphOf(HubAndStar(4200, 1080, 30'000));
  for (uint64_t seed = 0; seed < 3; ++seed) {
    const BuiltPlan plan = Must(PlanOn(graph, {.max_seeds = 3, .precision = 0.2, .seed = seed}, 2));
    EXPECT_GE(std::ranges::min(plan.content.ratios), 0.9) << seed;
    EXPECT_EQ(plan.ending, Ending::kQuality);
  }
}

// The star's centre reaches the community too, so it covers the same huge samples and more.
TEST(Planner, PrefersASentinelThatAlsoReachesSmallSamples) {
  reference::Network network = HubAndStar(3000, 150, 4000);
  network.arcs.push_back({3000, 0, 1});
  EXPECT_EQ(Must(PlanOn(GraphOf(network), {.max_seeds = 1, .precision = 0.2}, 2)).content.seeds[0],
            "3000");
}

// The star's samples are tiny, so the pilot prefers the community, which reaches half as far.
TEST(Planner, UndoesAPoorSentinel) {
  const Graph graph = GraphOf(HubAndStar(2000, 4000, 6000));
  const PlanContent plan = Must(PlanOn(graph, {.max_seeds = 2, .precision = 0.2}, 2)).content;
  EXPECT_EQ(plan.seeds[0], "2000");
  EXPECT_GE(std::ranges::min(plan.ratios), 0.9);
}

TEST(Planner, EndsWhereverItIsToldToAndCanBeRebuiltFromItsCutoff) {
  const reference::Network network = SkewedNetwork(8, 3000, 15'000);
  for (const auto& [rule, verdicts] :
       {std::pair<Probabilities, uint32_t>{{}, 2}, {{ProbabilityRule::kConstant, 0.01}, 1}}) {
    const Graph graph = GraphOf(network, rule);
    PlanSpec spec = {.max_seeds = 30, .quality = 0.999, .precision = 0.0001};
    std::atomic<uint32_t> left = verdicts;
    MemoryBudget memory;
    SingleHost host;
    const BuiltPlan plan = Must(BuildPlan(graph, spec,
                                          {.memory = memory,
                                           .hosts = host,
                                           .observer = {.on_ratio = [&](double) { --left; }},
                                           .finish = [&] { return left == 0; }}));
    EXPECT_EQ(plan.ending, Ending::kFinished);
    EXPECT_GE(plan.cutoff.verdicts, verdicts);
    EXPECT_GE(plan.cutoff.walks, kLeastWalks);
    EXPECT_EQ(memory.used(), 0U);
    EXPECT_GT(std::ranges::min(plan.content.ratios), 0.5);
    Must(ValidateShareCounts(plan.content.shares));
    spec.cutoff = plan.cutoff;
    const BuiltPlan again = Must(PlanOn(graph, spec, 3));
    EXPECT_EQ(again.content.Digest(), plan.content.Digest());
    EXPECT_EQ(again.ending, Ending::kCutoff);
  }
}

TEST(Planner, GivesAWholePlanHoweverShortItsTimeLimit) {
  const Graph graph = GraphOf(SkewedNetwork(8, 3000, 15'000), {});
  SingleHost host;
  const BuiltPlan plan =
      Must(BuildPlan(graph, {.max_seeds = 30, .quality = 0.999},
                     {.memory = Unlimited(), .hosts = host, .time_limit = 1e-9}));
  EXPECT_EQ(plan.ending, Ending::kTimeLimit);
  EXPECT_EQ(plan.cutoff, (Cutoff{1, 256}));
  EXPECT_EQ(plan.content.seeds.size(), 30U);
  EXPECT_GT(std::ranges::min(plan.content.ratios), 0.5);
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
