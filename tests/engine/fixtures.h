#pragma once

#include <gtest/gtest.h>

#include <random>
#include <string>
#include <vector>

#include "server/graph/graph_builder.h"
#include "server/planning/planner.h"
#include "server/planning/shards.h"
#include "tests/must.h"
#include "tests/reference/network.h"

namespace trueseed {

MemoryBudget& Unlimited();

// Node i of the network gets the id "i". Under derived rules the arcs' probabilities are ignored.
Graph GraphOf(const reference::Network& network, Probabilities rule = {ProbabilityRule::kColumn},
              const std::vector<int>& candidates = {});

// The network that a graph stands for, with the graph's own numbering.
reference::Network NetworkOf(const Graph& graph);

// Random weights and probabilities, some 0 and some 1. Under a threshold, in-sums stay within 1.
reference::Network TinyNetwork(std::mt19937& random, int nodes, int arcs, Spread spread);

// Heavy-tailed, for use under a derived rule.
reference::Network SkewedNetwork(unsigned seed, int nodes, int arcs);

// Every allowed pair of spread and rule, and then hop limits and repeated impressions.
std::vector<Model> AllModels();
std::string Describe(const Model& model);

// A sampler with its tables.
struct Sampling {
  Sampling(const Graph& graph, const Model& model)
      : tables(Must(SpreadTables::Create(graph, model, Unlimited()))),
        sampler(Must(Sampler::Create(tables, model))) {}

  SpreadTables tables;
  Sampler sampler;
};

// A sampler and shards on one host with no limits.
struct Bench : Sampling {
  Bench(const Graph& graph, const Model& model)
      : Sampling(graph, model), shards(Must(Shards::Create(sampler, execution))) {}

  SingleHost host;
  ExecutionContext execution{Unlimited(), host};
  Shards shards;
};

// The same network with its probabilities scaled down, so that most samples are only their root.
reference::Network Faint(reference::Network network);

// At index t, the best value of a mask with t bits.
std::vector<double> BestBySize(std::span<const double> by_mask);

absl::StatusOr<BuiltPlan> PlanOn(const Graph& graph, const PlanSpec& spec, int threads = 1,
                                 MemoryBudget& memory = Unlimited(), const StopCheck& stop = {});

// The samples from 0 to `count`, drawn one at a time.
std::vector<std::vector<SeedId>> DrawSingly(const Sampler& sampler, uint64_t stream_key, int count,
                                            const WalkOptions& options = {});

}  // namespace trueseed
