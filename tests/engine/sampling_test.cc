#include <algorithm>
#include <cmath>
#include <set>

#include "server/sampling/binomial.h"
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
  graphs.push_back(GraphOf(network, {ProbabilityRule::kConstant, 0.003}));  // skips bare roots
  return graphs;
}

// A textbook search through LiveEdges::Draw(), with none of the walker's short paths.
std::vector<SeedId> SlowSample(const Sampler& sampler, uint64_t stream_key, uint64_t sample) {
  SpreadTables::Start start{};
  sampler.tables().Begin(stream_key, sample, /*even_roots=*/false, {&start, 1});
  const uint64_t key = start.key;
  std::vector<NodeId> nodes = {start.root};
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
      const Sampling sampling(graph, model);
      const Sampler& sampler = sampling.sampler;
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
        const std::vector<SeedId> slow = SlowSample(sampler, 7, i);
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
  const Sampling sampling(graph, {});
  const Sampler& sampler = sampling.sampler;
  std::vector<uint64_t> visited(graph.node_count());
  int drawn = 0;
  int overflows = 0;
  Must(Walker(sampler, visited, Unlimited()).Draw(1, 0, 3000, {.ranked = true}, [&](auto batch) {
    size_t visits = 0;
    for (const Sample& sample : batch) {
      EXPECT_TRUE(std::ranges::equal(sample.seeds, SlowSample(sampler, 1, drawn++)));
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
    const Sampling sampling(graph, model);
    const Sampler& sampler = sampling.sampler;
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

// Rows with four or more draws take a path of their own.
TEST(Walker, MatchesTheSlowSearchWhereRowsAreLong) {
  reference::Network network = SkewedNetwork(4, 200, 6000);
  for (reference::Arc& arc : network.arcs) arc.probability /= 30;
  for (const Graph& graph :
       {GraphOf(network), GraphOf(network, {ProbabilityRule::kConstant, 0.15})}) {
    const Sampling sampling(graph, {});
    const auto ranked = DrawSingly(sampling.sampler, 5, 100, {.ranked = true});
    const auto unranked = DrawSingly(sampling.sampler, 5, 100);
    for (int i = 0; i < 100; ++i) {
      const std::vector<SeedId> slow = SlowSample(sampling.sampler, 5, i);
      ASSERT_EQ(ranked[i], slow);
      ASSERT_TRUE(std::ranges::is_permutation(unranked[i], slow));
    }
  }
}

// Checks the reach, as samples and own shares give it, of every set that includes the stop seeds.
void ExpectExactReach(const Sampler& sampler, uint64_t stream_key, const WalkOptions& options,
                      unsigned stops) {
  constexpr int kSamples = 20'000;
  const Graph& graph = sampler.graph();
  const std::vector<double> exact = reference::ExactTotals(NetworkOf(graph), sampler.model());
  std::vector<unsigned> masks;
  std::vector<uint64_t> visited(graph.node_count());
  Must(
      Walker(sampler, visited, Unlimited()).Draw(stream_key, 0, kSamples, options, [&](auto batch) {
        for (const Sample& sample : batch) {
          unsigned& mask = masks.emplace_back(sample.stopped ? stops : 0);
          for (const SeedId seed : sample.seeds) mask |= 1U << seed;
        }
        return absl::OkStatus();
      }));
  EXPECT_EQ(std::ranges::count(visited, 0), graph.node_count());
  for (unsigned set = stops; set < exact.size(); set = (set + 1) | stops) {
    double chance = exact[set] / sampler.tables().drawn_weight();
    for (SeedId seed = 0; seed < graph.node_count(); ++seed)
      chance -= (set >> seed & 1) * sampler.OwnShare(seed);
    const auto hits =
        std::ranges::count_if(masks, [&](unsigned mask) { return (mask & set) != 0; });
    ASSERT_NEAR(static_cast<double>(hits) / kSamples, chance,
                4.5 * std::sqrt(std::abs(chance * (1 - chance)) / kSamples) + 1e-6)
        << "stream " << stream_key << ", set " << set;
  }
}

TEST(SpreadTables, LeaveEverySetItsExactReachWithoutBareRoots) {
  std::mt19937 random(12);
  int skipping = 0;
  for (int trial = 0; trial < 30; ++trial) {
    Model model = {.spread = trial % 3 == 0 ? Spread::kThreshold : Spread::kCascade};
    if (trial % 5 == 0) model.max_hops = 1;
    const Graph graph = GraphOf(Faint(TinyNetwork(random, 6, 13, model.spread)));
    const Sampling sampling(graph, model);
    skipping += static_cast<int>(sampling.tables.skips_bare_roots());
    ExpectExactReach(sampling.sampler, trial, {.even_roots = trial % 2 == 0}, 0);
  }
  EXPECT_GT(skipping, 25);
}

// The networks have parallel edges, so that a coin must often stand for several.
TEST(StopGuide, LeavesEverySetWithTheStopsItsExactReach) {
  std::mt19937 random(11);
  for (int trial = 0; trial < 60; ++trial) {
    const reference::Network network = TinyNetwork(random, 6, 13, Spread::kCascade);
    const Graph graph = GraphOf(trial < 30 ? network : Faint(network));
    const Sampling sampling(graph, {});
    const auto stops = trial % 2 == 0 ? std::vector<SeedId>{0} : std::vector<SeedId>{3, 1};
    const SeedSet stop_set = sampling.sampler.SetOf(stops);
    const auto guide = Must(StopGuide::Create(
        sampling.sampler, std::span(stops).first(trial % 4 == 1 ? 1 : stops.size()), Unlimited()));
    ASSERT_NE(guide, nullptr);
    ExpectExactReach(sampling.sampler, trial, {.stop_at = &stop_set, .guide = guide.get()},
                     trial % 2 == 0 ? 0b1 : 0b1010);
  }
}

TEST(Walker, LowestCopiesGiveAUsersFirstImpressionsTheirExactReach) {
  constexpr int kSamples = 40'000;
  const Model model = {.acceptance = 0.4, .max_impressions = 3};
  std::mt19937 random(13);
  for (int trial = 0; trial < 10; ++trial) {
    const reference::Network network = TinyNetwork(random, 4, 7, Spread::kCascade);
    const Graph graph = GraphOf(trial % 2 == 0 ? network : Faint(network));
    const Sampling sampling(graph, model);
    reference::Competition competition = {model, {}, {1}};
    std::vector<SeedId> seeds;
    double own = 0;
    for (int user = 0; user < 3; ++user) {
      for (int copy = 0; copy < (trial + user) % 4; ++copy) {
        competition.placements.push_back({user, 0});
        own += sampling.sampler.OwnShare(seeds.emplace_back(3 * user + copy));
      }
    }
    const auto hits = std::ranges::count_if(
        DrawSingly(sampling.sampler, trial, kSamples, {.lowest_copies = true}),
        [&](const auto& sample) {
          return std::ranges::find_first_of(sample, seeds) != sample.end();
        });
    EXPECT_NEAR(
        static_cast<double>(hits) / kSamples + own,
        reference::ExactReach(NetworkOf(graph), competition)[0] / sampling.tables.drawn_weight(),
        4.5 * 0.5 / std::sqrt(kSamples))
        << trial;
  }
}

TEST(SeedLookahead, ChangesNoWinnerAndSavesWork) {
  for (unsigned seed = 0; seed < 8; ++seed) {
    // A column keeps repeated edges as parallel ones.
    reference::Network network = SkewedNetwork(seed, 1500, 15'000);
    for (reference::Arc& arc : network.arcs) arc.probability /= 25;
    const Graph graph =
        GraphOf(network, seed < 4 ? Probabilities{ProbabilityRule::kConstant, 0.05 + 0.05 * seed}
                                  : Probabilities{ProbabilityRule::kColumn});
    const Sampling sampling(graph, {});
    std::vector<SeedId> ladder(60);
    for (SeedId place = 0; place < 60; ++place)
      ladder[place] = (seed % 2 * 20 + place * 211) % 1500;
    const SeedSet first = sampling.sampler.SetOf(std::span(ladder).first(1));
    const auto lookahead = Must(SeedLookahead::Create(sampling.sampler, ladder, Unlimited()));
    std::array<std::vector<std::vector<ptrdiff_t>>, 2> winners;
    std::array<size_t, 2> visits{};
    for (const size_t with : {0, 1}) {
      std::vector<uint64_t> visited(graph.node_count());
      const WalkOptions options = {
          .ranked = true, .stop_at = &first, .lookahead = with == 1 ? lookahead.get() : nullptr};
      Must(Walker(sampling.sampler, visited, Unlimited())
               .Draw(seed, 0, 500, options, [&](auto batch) {
                 for (const Sample& sample : batch) {
                   std::vector<ptrdiff_t>& places =
                       winners[with].emplace_back(1, std::ssize(ladder));
                   for (const SeedId met : sample.seeds) {
                     const ptrdiff_t place = std::ranges::find(ladder, met) - ladder.begin();
                     if (place < places.back()) places.push_back(place);
                   }
                   visits[with] += sample.seeds.size();
                 }
                 return absl::OkStatus();
               }));
    }
    EXPECT_EQ(winners[1], winners[0]) << seed;
    EXPECT_LT(visits[1], visits[0]) << seed;
  }
}

TEST(StopGuide, ServesOnlyModelsInWhichALiveEdgeSettlesTheWalk) {
  const Graph graph = GraphOf(SkewedNetwork(2, 30, 100), {});
  for (const Model& model :
       {Model{.spread = Spread::kThreshold}, Model{.max_hops = 3}, Model{.acceptance = 0.5}}) {
    const Sampling sampling(graph, model);
    const Sampler& sampler = sampling.sampler;
    EXPECT_EQ(Must(StopGuide::Create(sampler, std::vector<SeedId>{0}, Unlimited())), nullptr)
        << Describe(model);
  }
}

TEST(Binomial, HasItsMeanAndVariance) {
  constexpr int kDraws = 4000;
  for (const auto& [trials, chance] : std::vector<std::pair<uint64_t, double>>{
           {3, 0.4}, {5000, 0.5}, {900, 0.97}, {4'000'000'000, 1e-9}, {77, 1}, {77, 0}}) {
    const double mean = static_cast<double>(trials) * chance;
    double sum = 0;
    double squares = 0;
    for (int draw = 0; draw < kDraws; ++draw) {
      const double off =
          static_cast<double>(DrawBinomial(trials, chance, SubKey(trials, draw))) - mean;
      sum += off;
      squares += off * off;
    }
    const double variance = mean * (1 - chance);
    EXPECT_NEAR(sum / kDraws, 0, 4.5 * std::sqrt(variance / kDraws)) << trials;
    EXPECT_NEAR(squares / kDraws, variance, 0.1 * variance) << trials;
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
