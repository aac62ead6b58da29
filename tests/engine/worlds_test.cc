#include <cmath>

#include "server/planning/world_greedy.h"
#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

// The slow twin of a world: who reaches whom, by a plain search from every node.
class PlainWorld {
 public:
  PlainWorld(const Sampler& sampler, uint64_t key) : sampler_(sampler) {
    const Graph& graph = sampler.graph();
    LiveEdges::Scratch scratch;
    std::vector<std::vector<NodeId>> followers(graph.node_count());
    for (NodeId node = 0; node < graph.node_count(); ++node) {
      sampler.live_edges().Draw(node, Dice(SubKey(key, node)), EdgeOrder::kDistinct, scratch);
      for (const EdgeId edge : scratch.edges) followers[graph.source(edge)].push_back(node);
    }
    for (NodeId from = 0; from < graph.node_count(); ++from) {
      std::vector<bool>& seen = reaches_.emplace_back(graph.node_count());
      seen[from] = true;
      for (std::vector<NodeId> waiting = {from}; !waiting.empty();) {
        const NodeId node = waiting.back();
        waiting.pop_back();
        for (const NodeId next : followers[node]) {
          if (!seen[next]) waiting.push_back(next);
          seen[next] = true;
        }
      }
    }
  }

  bool Reaches(NodeId from, NodeId to) const { return reaches_[from][to]; }

  uint32_t ComponentSize(NodeId node) const {
    uint32_t size = 0;
    for (NodeId other = 0; other < reaches_.size(); ++other)
      size += Reaches(node, other) && Reaches(other, node) ? 1 : 0;
    return size;
  }

  uint32_t LargestComponent() const {
    uint32_t largest = 0;
    for (NodeId node = 0; node < reaches_.size(); ++node)
      largest = std::max(largest, ComponentSize(node));
    return largest;
  }

  // Of the nodes that `counts`, as a share of all weight.
  template <typename Counts>
  double Reach(std::span<const NodeId> users, Counts counts) const {
    double reach = 0;
    for (NodeId node = 0; node < reaches_.size(); ++node) {
      double miss = 1;
      for (const NodeId user : users)
        miss *= Reaches(user, node) ? 1 - sampler_.model().acceptance : 1;
      if (counts(node)) reach += (1 - miss) * sampler_.graph().weight(node);
    }
    return reach / sampler_.graph().total_weight();
  }

 private:
  const Sampler& sampler_;
  std::vector<std::vector<bool>> reaches_;
};

reference::Network WeightedNetwork(unsigned seed, int nodes, int arcs) {
  reference::Network network = SkewedNetwork(seed, nodes, arcs);
  std::mt19937 random(seed);
  for (double& weight : network.weights) weight = static_cast<double>(random() % 4);
  for (reference::Arc& arc : network.arcs)
    arc.probability = static_cast<double>(random() % 11) / 10;
  return network;
}

// A member of the world's core: upstream, and reaching just what the core does.
NodeId CoreMember(const WholeWorld& world, const PlainWorld& plain, NodeId nodes) {
  NodeId member = nodes;
  for (NodeId node = 0; node < nodes; ++node) {
    if (world.ReachesCore(node) && (member == nodes || plain.Reaches(member, node))) member = node;
  }
  return member;
}

TEST(Worlds, AgreeWithAPlainSearchFromEveryNode) {
  constexpr NodeId kNodes = 150;
  int pivots_outside = 0;
  for (unsigned seed = 0; seed < 48; ++seed) {
    SCOPED_TRACE(seed);
    const bool few_candidates = seed % 3 == 0;
    const Graph graph = GraphOf(WeightedNetwork(seed, kNodes, 600),
                                seed % 2 == 0 ? Probabilities{ProbabilityRule::kColumn}
                                              : Probabilities{ProbabilityRule::kConstant, 0.45},
                                few_candidates ? std::vector{7, 99} : std::vector<int>{});
    const Sampling sampling(graph, {.acceptance = seed % 4 < 2 ? 1 : 0.6});
    const double acceptance = sampling.sampler.model().acceptance;
    WorldBuilder builder(sampling.sampler, Unlimited());
    Giant giant = Must(builder.Survey(seed));
    const PlainWorld plain(sampling.sampler, seed);
    ASSERT_EQ(giant.size, plain.LargestComponent());
    EXPECT_EQ(plain.ComponentSize(giant.pivot), giant.size);

    if (seed % 5 < 2) giant.pivot = kNodes - 1 - seed;
    pivots_outside += plain.ComponentSize(giant.pivot) < giant.size ? 1 : 0;
    std::vector<uint64_t> tally(kNodes);
    WholeWorld world = Must(builder.Draw(seed, giant, tally));
    const NodeId core = CoreMember(world, plain, kNodes);
    ASSERT_LT(core, kNodes);
    EXPECT_GT(plain.ComponentSize(core), giant.size / 3);
    const auto everyone = [](NodeId /*node*/) { return true; };
    EXPECT_NEAR(acceptance * world.core_reach(), plain.Reach({&core, 1}, everyone), 1e-9);

    WorldSearch search(sampling.sampler);
    int upstream = 0;
    for (NodeId node = 0; node < kNodes; ++node) {
      ASSERT_EQ(world.ReachesCore(node), plain.Reaches(node, core));
      EXPECT_EQ(WorldTally::Cores(tally[node]), plain.Reaches(node, core) ? 1U : 0U);
      EXPECT_GE(acceptance * WorldTally::LocalBound(tally[node]) + 1e-6,
                search.LocalGains({&world, 1}, node, 0)[0]);
      upstream += plain.Reaches(node, core) && graph.is_candidate(node) ? 1 : 0;
    }
    // Seeds in a random order, with repeats.
    const bool sure_core = std::pow(1 - acceptance, upstream) <= 0.001;
    std::mt19937 random(seed);
    std::vector<NodeId> users;
    for (int step = 0; step < 30; ++step) {
      const auto user = static_cast<NodeId>(random() % kNodes);
      const auto counts = [&](NodeId node) {
        return !plain.Reaches(core, node) || (!sure_core && !plain.Reaches(user, core));
      };
      const auto earlier = static_cast<int>(std::ranges::count(users, user));
      const double before = plain.Reach(users, counts);
      users.push_back(user);
      const double gain = plain.Reach(users, counts) - before;
      EXPECT_NEAR(search.LocalGains({&world, 1}, user, earlier)[0], gain, 1e-6) << step;
      EXPECT_NEAR(search.Take({&world, 1}, user, earlier)[0], gain, 1e-6) << step;
    }
  }
  EXPECT_GE(pivots_outside, 3);
}

// The sweeps give up on a long ring, which they would pass one node at a time.
TEST(Worlds, FindACoreThatIsALongRing) {
  reference::Network ring{std::vector<double>(1000, 1), {}};
  for (int node = 0; node < 600; ++node) ring.arcs.push_back({node, (node + 7) % 600, 1});
  const Graph graph = GraphOf(ring);
  const Sampling sampling(graph, {});
  WorldBuilder builder(sampling.sampler, Unlimited());
  std::vector<uint64_t> tally(1000);
  EXPECT_DOUBLE_EQ(Must(builder.Draw(1, Must(builder.Survey(0)), tally)).core_reach(), 0.6);
}

// A survey takes a very large component of its first pivot without a search. Here that pivot is
// inside the giant, and then in a small component that points into it.
TEST(Worlds, SurveyALargeGraphWhereverItsHubIs) {
  constexpr int kGiant = 9000;
  constexpr int kHub = kGiant;
  for (const bool hub_inside : {true, false}) {
    reference::Network network{std::vector<double>(kGiant + 101, 1), {}};
    for (int node = 0; node < kGiant; ++node) {
      network.arcs.push_back({node, 2 * node % kGiant, 1});
      network.arcs.push_back({node, (2 * node + 1) % kGiant, 1});
    }
    for (int fan = kHub + 1; fan <= kHub + 100; ++fan) {
      network.arcs.push_back({kHub, fan, 1});
      network.arcs.push_back({fan, kHub, 1});
    }
    network.arcs.push_back({kHub, 0, 1});
    if (hub_inside) network.arcs.push_back({0, kHub, 1});
    const Graph graph = GraphOf(network);
    const Sampling sampling(graph, {});
    const Giant giant = Must(WorldBuilder(sampling.sampler, Unlimited()).Survey(0));
    EXPECT_EQ(giant.size, hub_inside ? kGiant + 101U : kGiant);
    EXPECT_EQ(giant.pivot == 0, hub_inside);
    EXPECT_DOUBLE_EQ(giant.volume, giant.size);
  }
}

TEST(Worlds, EachLaterSeedIsThePlainGreedysAndItsVarianceIsBetweenWorlds) {
  constexpr uint32_t kWorlds = 24;
  constexpr uint64_t kKey = 5;
  const Graph graph = GraphOf(WeightedNetwork(2, 150, 700), {ProbabilityRule::kConstant, 0.5});
  Bench bench(graph, {});
  const auto worlds = Must(WorldStore::Create(bench.shards, kKey));
  Must(worlds->GrowTo(kWorlds / 2));
  Must(worlds->GrowTo(kWorlds));
  const WorldLadder ladder =
      Must(ChooseOnWorlds(*worlds, {.max_seeds = 12}, {}, 0)).value_or(WorldLadder{});
  ASSERT_EQ(ladder.seeds.size(), 12U);
  ASSERT_EQ(worlds->CoreChance(ladder.seeds[0]), 1);
  std::vector<PlainWorld> plain;
  plain.reserve(kWorlds);
  for (uint32_t number = 0; number < kWorlds; ++number)
    plain.emplace_back(bench.sampler, SubKey(kKey, number));
  std::vector<NodeId> users = {ladder.seeds[0]};
  const auto gain_of = [&](NodeId user) {
    const auto everyone = [](NodeId /*node*/) { return true; };
    std::vector<NodeId> more = users;
    more.push_back(user);
    double sum = 0;
    double squares = 0;
    for (const PlainWorld& world : plain) {
      const double gain = world.Reach(more, everyone) - world.Reach(users, everyone);
      sum += gain;
      squares += gain * gain;
    }
    return SeedGain{sum / kWorlds, (squares - sum * sum / kWorlds) / (kWorlds - 1) / kWorlds};
  };
  for (size_t place = 1; place < ladder.seeds.size(); ++place) {
    double best = 0;
    for (NodeId user = 0; user < graph.node_count(); ++user)
      best = std::max(best, gain_of(user).mean);
    const SeedGain taken = gain_of(ladder.seeds[place]);
    EXPECT_NEAR(taken.mean, best, 1e-6);
    EXPECT_NEAR(ladder.gains[place].mean, taken.mean, 1e-6);
    EXPECT_NEAR(ladder.gains[place].variance, taken.variance, 1e-8);
    users.push_back(ladder.seeds[place]);
  }
}

// A community that a hub holds together, gates that each lead into it with a chance of 0.2, and
// candidates that reach one more user for sure. Only the last two kinds may be seeds.
TEST(Worlds, KeepChoosingWeakWaysIntoTheCoreAfterEveryDrawnCoreIsReached) {
  constexpr int kCommunity = 2000;
  constexpr int kGates = 300;
  reference::Network network{std::vector<double>(kCommunity + kGates + 200, 1), {}};
  std::vector<int> candidates;
  for (int node = 1; node < kCommunity; ++node) {
    network.arcs.push_back({0, node, 1});
    network.arcs.push_back({node, 0, 1});
  }
  for (int node = kCommunity; node < network.size(); node += node < kCommunity + kGates ? 1 : 2) {
    candidates.push_back(node);
    network.arcs.push_back(node < kCommunity + kGates ? reference::Arc{node, 0, 0.2}
                                                      : reference::Arc{node, node + 1, 1});
  }
  const Graph graph = GraphOf(network, {ProbabilityRule::kColumn}, candidates);
  Bench bench(graph, {});
  const auto worlds = Must(WorldStore::Create(bench.shards, 1));
  Must(worlds->GrowTo(128));
  const auto reach_with = [&](int gates) {
    return kCommunity * (1 - std::pow(0.8, gates)) + gates + 2 * (60 - gates);
  };
  int gates = 0;
  for (const SeedId seed :
       Must(ChooseOnWorlds(*worlds, {.max_seeds = 60}, {}, 0)).value_or(WorldLadder{}).seeds)
    gates += std::stoi(std::string(graph.id(seed))) < kCommunity + kGates ? 1 : 0;
  EXPECT_GE(reach_with(gates), 0.99 * reach_with(27)) << gates;  // the best
}

TEST(Worlds, ChooseTheSamePlanOnAnyNumberOfThreadsAndResolveItsLaterSeeds) {
  const Graph graph = GraphOf(SkewedNetwork(5, 3000, 24'000), {ProbabilityRule::kConstant, 0.25});
  for (const Model& model : {Model{}, Model{.acceptance = 0.5, .max_impressions = 2}}) {
    const PlanSpec spec = {.model = model, .min_seeds = 2, .max_seeds = 30, .precision = 0.1};
    const BuiltPlan plan = Must(PlanOn(graph, spec, 1));
    EXPECT_GT(plan.resolution.worlds, 0U);
    EXPECT_LE(plan.resolution.later_gain_margin.value_or(1), 0.25);
    EXPECT_GE(std::ranges::min(plan.content.ratios), 0.9);
    EXPECT_EQ(Must(PlanOn(graph, spec, 3)).content.Digest(), plan.content.Digest());
  }
}

TEST(Worlds, AreNotUsedWithoutAGiantWhoseMarginStillFallsWithMoreSamples) {
  const Graph graph = GraphOf(SkewedNetwork(4, 1000, 5000), {});
  const Resolution rough =
      Must(PlanOn(graph, {.max_seeds = 40, .quality = 0.6, .precision = 0.1})).resolution;
  const Resolution fine =
      Must(PlanOn(graph, {.max_seeds = 40, .quality = 0.96, .precision = 0.1})).resolution;
  EXPECT_EQ(fine.worlds, 0U);
  EXPECT_GT(fine.later_gain_margin.value_or(0), 0);
  EXPECT_LT(fine.later_gain_margin.value_or(1), rough.later_gain_margin.value_or(0));
}

}  // namespace
}  // namespace trueseed
