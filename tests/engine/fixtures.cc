#include "tests/engine/fixtures.h"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>

#include <cmath>

namespace trueseed {

using reference::Arc;
using reference::Network;

MemoryBudget& Unlimited() {
  static MemoryBudget budget;
  return budget;
}

Graph GraphOf(const Network& network, Probabilities rule, const std::vector<int>& candidates) {
  GraphBuilder builder(rule, Unlimited());
  for (int node = 0; node < network.size(); ++node) {
    Must(builder.AddNode(std::to_string(node)));
    Must(builder.SetWeight(std::to_string(node), network.weights[node]));
  }
  for (const int node : candidates) Must(builder.AddCandidate(std::to_string(node)));
  EdgeBatch batch;
  for (const Arc& arc : network.arcs) {
    batch.sources.push_back(arc.from);
    batch.targets.push_back(arc.to);
    if (rule.per_edge()) batch.values.push_back(static_cast<float>(arc.probability));
  }
  Must(builder.AddEdges(std::move(batch)));
  return Must(std::move(builder).Build()).graph;
}

Network NetworkOf(const Graph& graph) {
  Network network;
  std::vector<double> row;
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    network.weights.push_back(graph.weight(node));
    graph.RowProbabilities(node, row);
    for (size_t i = 0; i < row.size(); ++i) {
      network.arcs.push_back({static_cast<int>(graph.source(graph.first_edge(node) + i)),
                              static_cast<int>(node), row[i]});
    }
  }
  return network;
}

Network TinyNetwork(std::mt19937& random, int nodes, int arcs, Spread spread) {
  const auto below = [&](int bound) { return static_cast<int>(random() % bound); };
  Network network;
  const bool weighted = below(2) == 0;
  for (int node = 0; node < nodes; ++node)
    network.weights.push_back(weighted && node > 0 ? below(4) : 1);
  std::vector<double> in_sums(nodes);
  for (int i = 0; i < arcs; ++i) {
    const int from = below(nodes);
    const int to = (from + 1 + below(nodes - 1)) % nodes;
    double probability = below(17) / 16.0;
    if (spread == Spread::kThreshold) probability = std::min(probability / 2, 1 - in_sums[to]);
    in_sums[to] += probability;
    network.arcs.push_back({from, to, probability});
  }
  return network;
}

Network SkewedNetwork(unsigned seed, int nodes, int arcs) {
  std::mt19937 random(seed);
  const auto pick = [&] {
    return static_cast<int>(nodes * std::pow(std::ldexp(random(), -32), 2.5));
  };
  Network network{std::vector<double>(nodes, 1), {}};
  for (int i = 0; i < arcs; ++i) network.arcs.push_back({pick(), pick(), 1.0 + i % 7});
  return network;
}

Network Faint(Network network) {
  for (Arc& arc : network.arcs) arc.probability /= 4;
  return network;
}

std::vector<double> BestBySize(std::span<const double> by_mask) {
  std::vector<double> best(std::bit_width(by_mask.size()));
  for (size_t mask = 0; mask < by_mask.size(); ++mask) {
    best[std::popcount(mask)] = std::max(best[std::popcount(mask)], by_mask[mask]);
  }
  return best;
}

std::vector<Model> AllModels() {
  std::vector<Model> models;
  for (const Adoption adoption :
       {Adoption::kWave, Adoption::kDistance, Adoption::kArrival, Adoption::kOverlap}) {
    for (Model model : {Model{}, Model{.spread = Spread::kThreshold},
                        Model{.spread = Spread::kThreshold, .switching_exponent = 0.5}}) {
      model.adoption = adoption;
      models.push_back(model);
      if (adoption != Adoption::kArrival)
        models.emplace_back(model).max_hops = 1 + models.size() % 2;
      model.acceptance = 0.6;
      model.max_impressions = 2;
      models.push_back(model);
    }
  }
  return models;
}

std::string Describe(const Model& model) {
  return fmt::format("spread {}, exponent {}, adoption {}, hops {}, acceptance {}",
                     static_cast<int>(model.spread), model.switching_exponent.value_or(1),
                     static_cast<int>(model.adoption), model.max_hops.value_or(0),
                     model.acceptance);
}

absl::StatusOr<BuiltPlan> PlanOn(const Graph& graph, const PlanSpec& spec, int threads,
                                 MemoryBudget& memory, const StopCheck& stop) {
  static const tbb::global_control kEnoughThreads(tbb::global_control::max_allowed_parallelism, 8);
  SingleHost host;
  return tbb::task_arena(threads).execute(
      [&] { return BuildPlan(graph, spec, {memory, host, stop}); });
}

std::vector<std::vector<SeedId>> DrawSingly(const Sampler& sampler, uint64_t stream_key, int count,
                                            const WalkOptions& options) {
  std::vector<uint64_t> visited(sampler.graph().node_count());
  Walker walker(sampler, visited, Unlimited());
  std::vector<std::vector<SeedId>> samples;
  for (int i = 0; i < count; ++i) {
    Must(walker.Draw(stream_key, i, i + 1, options, [&](std::span<const Sample> batch) {
      samples.emplace_back(batch[0].seeds.begin(), batch[0].seeds.end());
      return absl::OkStatus();
    }));
  }
  return samples;
}

}  // namespace trueseed
