#include <algorithm>
#include <cmath>
#include <set>

#include "tests/engine/fixtures.h"
#include "tests/reference/enumeration.h"

namespace trueseed {
namespace {

std::vector<Graph> VariedGraphs() {
  std::vector<Graph> graphs;
  const reference::Network network = SkewedNetwork(2, 300, 3000);
  graphs.push_back(GraphOf(network, {}));
  graphs.push_back(
      GraphOf(network, {ProbabilityRule::kStrength}, {1, 2, 3, 5, 8, 13, 21, 34, 55, 89}));
  return graphs;
}

// A textbook search through LiveEdges::Draw(), with none of the walker's short paths.
std::vector<SeedId> SlowSample(const Sampler& sampler, uint64_t key) {
  std::vector<NodeId> nodes = {sampler.Root(key)};
  std::vector<int> depths = {0};
  std::set<NodeId> seen = {nodes[0]};
  LiveEdges::Scratch scratch;
  for (size_t i = 0; i < nodes.size() && depths[i] < sampler.model().max_hops.value_or(INT32_MAX);
       ++i) {
    sampler.live_edges().Draw(nodes[i], Dice(SubKey(key, nodes[i])), EdgeOrder::kWave, scratch);
    for (const EdgeId edge : scratch.edges) {
      if (!seen.insert(sampler.graph().source(edge)).second) continue;
      nodes.push_back(sampler.graph().source(edge));
      depths.push_back(depths[i] + 1);
    }
  }
  std::vector<SeedId> seeds;
  for (const NodeId node : nodes) {
    std::array<SeedId, 8> buffer{};
    if (!sampler.graph().is_candidate(node)) continue;
    std::ranges::copy(sampler.Impressions(key, node, buffer.data()), std::back_inserter(seeds));
  }
  return seeds;
}

TEST(Walker, MatchesASlowSearchAtAnyBatchSize) {
  constexpr int kSamples = 200;
  for (const Graph& graph : VariedGraphs()) {
    for (const Model& model : AllModels()) {
      SCOPED_TRACE(Describe(model));
      const Sampler sampler = Must(Sampler::Create(graph, model, Unlimited()));
      const auto ranked = DrawSingly(sampler, 7, kSamples, {.ranked = true});
      const auto unranked = DrawSingly(sampler, 7, kSamples);
      std::vector<uint64_t> visited(graph.node_count());
      int i = 0;
      Must(Walker(sampler, visited, Unlimited())
               .Draw(7, 0, kSamples, {.ranked = true}, [&](auto batch) {
                 for (const Sample& sample : batch)
                   EXPECT_TRUE(std::ranges::equal(sample.seeds, ranked[i++]));
                 return absl::OkStatus();
               }));
      EXPECT_EQ(i, kSamples);
      EXPECT_EQ(std::ranges::count(visited, 0), graph.node_count());
      for (i = 0; i < kSamples; ++i) {
        const std::vector<SeedId> slow = SlowSample(sampler, SubKey(7, i));
        const std::multiset members(slow.begin(), slow.end());
        ASSERT_EQ(std::multiset(unranked[i].begin(), unranked[i].end()), members);
        ASSERT_EQ(std::multiset(ranked[i].begin(), ranked[i].end()), members);
        ASSERT_TRUE(model.adoption != Adoption::kWave || ranked[i] == slow);
      }
    }
  }
}

// Large enough for the hash table of visits, and with batches that overflow it.
TEST(Walker, MatchesTheSlowSearchOnALargeGraph) {
  const reference::Network network = SkewedNetwork(3, 270'000, 600'000);
  const Graph graph = GraphOf(network, {ProbabilityRule::kConstant, 0.1});
  const Sampler sampler = Must(Sampler::Create(graph, {}, Unlimited()));
  std::vector<uint64_t> visited(graph.node_count());
  int drawn = 0;
  int overflows = 0;
  Must(Walker(sampler, visited, Unlimited()).Draw(1, 0, 3000, {.ranked = true}, [&](auto batch) {
    size_t visits = 0;
    for (const Sample& sample : batch) {
      EXPECT_TRUE(std::ranges::equal(sample.seeds, SlowSample(sampler, SubKey(1, drawn++))));
      visits += sample.seeds.size();
    }
    overflows += static_cast<int>(visits > VisitTable::kCapacity);
    return absl::OkStatus();
  }));
  EXPECT_GT(overflows, 0);
  EXPECT_LT(overflows, 3000 / Walker::kLanes);
  EXPECT_EQ(std::ranges::count(visited, 0), graph.node_count());
}

TEST(Walker, AStoppedListIsWholeUpToTheStop) {
  const Graph graph = GraphOf(SkewedNetwork(2, 300, 3000), {});
  for (const Model& model : AllModels()) {
    if (!IsAdditive(model.adoption)) continue;
    const Sampler sampler = Must(Sampler::Create(graph, model, Unlimited()));
    const SeedSet stop = sampler.SetOf(std::vector<SeedId>{1});
    const auto whole = DrawSingly(sampler, 3, 200, {.ranked = true});
    const auto stopped = DrawSingly(sampler, 3, 200, {.ranked = true, .stop_at = &stop});
    for (size_t i = 0; i < whole.size(); ++i) {
      const auto through_stop = [](const std::vector<SeedId>& list) {
        const auto found = std::ranges::find(list, 1);
        return std::vector(list.begin(), found == list.end() ? found : found + 1);
      };
      ASSERT_EQ(through_stop(stopped[i]), through_stop(whole[i])) << Describe(model);
    }
  }
}

// The networks have parallel edges, so that a coin must often stand for several.
TEST(StopCoins, LeaveEverySetWithTheStopsItsExactReach) {
  constexpr int kNodes = 6;
  constexpr int kSamples = 20'000;
  std::mt19937 random(11);
  for (int trial = 0; trial < 30; ++trial) {
    const Graph graph = GraphOf(TinyNetwork(random, kNodes, 13, Spread::kCascade));
    const std::vector<double> exact = reference::ExactTotals(NetworkOf(graph), {});
    const Sampler sampler = Must(Sampler::Create(graph, {}, Unlimited()));
    const auto stops = trial % 2 == 0 ? std::vector<SeedId>{0} : std::vector<SeedId>{3, 1};
    const unsigned stop_mask = trial % 2 == 0 ? 0b1 : 0b1010;
    const SeedSet stop_set = sampler.SetOf(stops);
    const auto coins = Must(StopCoins::Create(sampler, stops, Unlimited()));
    if (!coins.has_value()) FAIL() << "a plain cascade has coins";
    std::vector<unsigned> masks;
    std::vector<uint64_t> visited(kNodes);
    Must(Walker(sampler, visited, Unlimited())
             .Draw(trial, 0, kSamples, {.stop_at = &stop_set, .coins = &*coins}, [&](auto batch) {
               for (const Sample& sample : batch) {
                 unsigned& mask = masks.emplace_back(sample.stopped ? stop_mask : 0);
                 for (const SeedId seed : sample.seeds) mask |= 1U << seed;
               }
               return absl::OkStatus();
             }));
    EXPECT_EQ(std::ranges::count(visited, 0), kNodes);
    for (unsigned set = stop_mask; set < 1U << kNodes; set = (set + 1) | stop_mask) {
      const auto hits =
          std::ranges::count_if(masks, [&](unsigned mask) { return (mask & set) != 0; });
      const double chance = std::min(1.0, exact[set] / graph.total_weight());
      ASSERT_NEAR(static_cast<double>(hits) / kSamples, chance,
                  4.5 * std::sqrt(chance * (1 - chance) / kSamples) + 1e-9)
          << "trial " << trial << ", set " << set;
    }
  }
}

TEST(StopCoins, ServeOnlyModelsInWhichALiveEdgeSettlesTheWalk) {
  const Graph graph = GraphOf(SkewedNetwork(2, 30, 100), {});
  for (const Model& model :
       {Model{.spread = Spread::kThreshold}, Model{.max_hops = 3}, Model{.acceptance = 0.5}}) {
    const Sampler sampler = Must(Sampler::Create(graph, model, Unlimited()));
    EXPECT_FALSE(Must(StopCoins::Create(sampler, std::vector<SeedId>{0}, Unlimited())).has_value())
        << Describe(model);
  }
}

// A star whose rows take every path: short, long, in pieces, and by coins.
TEST(LiveEdges, EachEdgeIsLiveWithItsProbabilityAndIndependently) {
  constexpr int kDraws = 20'000;
  for (const auto& [degree, probability] : std::vector<std::pair<int, double>>{
           {1, 0.3}, {2, 0.5}, {30, 0.02}, {40, 0.2}, {150, 0.3}, {6, 0.95}, {5, 1}}) {
    for (const bool per_edge : {false, true}) {
      reference::Network star{std::vector<double>(degree + 1, 1), {}};
      for (int i = 0; i < degree; ++i)
        star.arcs.push_back({i + 1, 0, probability * (i % 3 == 1 ? 0.5 : 1)});
      const Graph graph =
          GraphOf(star, per_edge ? Probabilities{ProbabilityRule::kColumn}
                                 : Probabilities{ProbabilityRule::kConstant, probability});
      const LiveEdges live = Must(LiveEdges::Create(graph, {}, Unlimited(), {}));
      std::vector<double> stated;
      graph.RowProbabilities(graph.widest_row(), stated);
      std::vector<double> hits(degree);
      double both_ends = 0;
      LiveEdges::Scratch scratch;
      for (int draw = 0; draw < kDraws; ++draw) {
        live.Draw(graph.widest_row(), Dice(SubKey(degree, draw)), EdgeOrder::kDistinct, scratch);
        for (const EdgeId edge : scratch.edges) ++hits[edge];
        both_ends += static_cast<double>(scratch.edges.size() > 1 && scratch.edges.front() == 0 &&
                                         scratch.edges.back() + 1 == hits.size());
      }
      const auto expect = [&](double count, double chance) {
        EXPECT_NEAR(count / kDraws, chance, 4.5 * std::sqrt(chance * (1 - chance) / kDraws) + 1e-9)
            << degree << " edges of " << probability;
      };
      for (int i = 0; i < degree; ++i) expect(hits[i], stated[i]);
      if (degree > 1) expect(both_ends, stated.front() * stated.back());
    }
  }
}

}  // namespace
}  // namespace trueseed
