#include "server/learning/cascades.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "server/sampling/random.h"

namespace trueseed {
namespace {

struct OutEdge {
  NodeId target;
  uint32_t cut;  // as CutAt() gives
};

struct OutEdges {
  OutEdges(const Graph& graph, const RowModel& model)
      : ends(graph.node_count() + 1), edges(graph.edge_count()) {
    for (const NodeId source : graph.arrays().sources) ++ends[source + 1];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::vector<double> row;
    for (NodeId node = 0; node < graph.node_count(); ++node) {
      model(node, row);
      for (size_t i = 0; i < row.size(); ++i)
        edges[ends[graph.source(graph.first_edge(node) + i)]++] = {node, CutAt(row[i])};
    }
  }

  std::span<const OutEdge> Of(NodeId node) const {
    const EdgeId begin = node == 0 ? 0 : ends[node - 1];
    return edges.span().subspan(begin, ends[node] - begin);
  }

  PageArray<EdgeId> ends;
  PageArray<OutEdge> edges;
};

struct Outcome {
  Outcome& operator+=(const Outcome& more) {
    reached += more.reached;
    coins += more.coins;
    late_coins += more.late_coins;
    return *this;
  }
  uint64_t reached = 0;
  uint64_t coins = 0;
  uint64_t late_coins = 0;  // past the cascades' allowances, weighted as `reached` is
};

// The coins that a run may toss for each row of its input, so that its time is linear in them.
constexpr uint64_t kCoinsPerRow = 32;

// What a cascade reaches past its allowance of coins counts `weight` times. At 0 it ends there.
Outcome Cascade(const OutEdges& graph, std::vector<NodeId> active, uint64_t key, uint64_t weight,
                std::vector<bool>& seen) {
  const uint64_t allowance = kCoinsPerRow * (active.size() + 4);
  Outcome outcome;
  Dice dice(key);
  for (const NodeId node : active) seen[node] = true;
  for (size_t next = 0; next < active.size(); ++next) {
    const std::span<const OutEdge> edges = graph.Of(active[next]);
    const bool late = outcome.coins + edges.size() >= allowance;
    if (late && weight == 0) break;
    outcome.coins += edges.size() + 1;
    if (late) outcome.late_coins += weight * (edges.size() + 1);
    const size_t before = active.size();
    for (const auto [target, cut] : edges) {
      if (dice.Next() >> 33 >= cut || seen[target]) continue;
      seen[target] = true;
      active.push_back(target);
    }
    outcome.reached += (late ? weight : 1) * (active.size() - before);
  }
  for (const NodeId node : active) seen[node] = false;
  return outcome;
}

}  // namespace

absl::StatusOr<Spreading> SimulateCascades(const Graph& graph, const RowModel& model,
                                           const std::vector<std::vector<NodeId>>& starts,
                                           MemoryBudget& budget, const Supervision& supervision) {
  constexpr int kLeastRuns = 30;
  constexpr int kMostRuns = 2000;
  constexpr uint64_t kMostCoins = 1'000'000'000;
  constexpr uint64_t kCheapRun = 1 << 22;  // in coins
  constexpr uint64_t kPilotCampaigns = 64;
  Reservation memory(budget);
  RETURN_IF_ERROR(
      memory.Grow(sizeof(OutEdge) * graph.edge_count() +
                      (8 + 9 * static_cast<uint64_t>(tbb::this_task_arena::max_concurrency())) *
                          graph.node_count(),
                  "simulating campaigns"));
  const OutEdges out(graph, model);
  tbb::enumerable_thread_specific<std::vector<bool>> seen(graph.node_count());
  // One campaign in each `stride` goes past its allowance, and stands for the others. It is drawn
  // anew in each run, so the mean has no bias and the margin covers the draw.
  const auto simulate = [&](int number, uint64_t stride) {
    const uint64_t key = SubKey(0, number);
    return SumOver<Outcome>(starts.size(), 4, [&](uint64_t i, Outcome& outcome) {
      const bool drawn = Dice(SubKey(~key, i / stride)).Among(stride).slot == i % stride;
      if (CheckStop(supervision.stop).ok())
        outcome += Cascade(out, starts[i], SubKey(key, i), drawn ? stride : 0, seen.local());
    });
  };
  uint64_t rows = graph.edge_count() + graph.node_count();
  for (const std::vector<NodeId>& initiators : starts) rows += initiators.size();
  const uint64_t stride = 1 + simulate(0, 1 + starts.size() / kPilotCampaigns).late_coins /
                                  std::max(kCheapRun, kCoinsPerRow * rows);
  double sum = 0;
  double squares = 0;
  uint64_t coins = 0;
  for (int runs = 1;; ++runs) {
    const Outcome run = simulate(runs, stride);
    RETURN_IF_ERROR(CheckStop(supervision.stop));
    const auto reached = static_cast<double>(run.reached);
    sum += reached;
    squares += reached * reached;
    coins += run.coins;
    if (runs < 3) continue;
    const double mean = sum / runs;
    const double student = 1.96 + 4.7 / (runs - 1);  // no less than Student's t
    const double margin =
        student * std::sqrt(std::max(0.0, squares / runs - mean * mean) / (runs - 1));
    if ((runs >= kLeastRuns && margin <= 0.01 * mean) || runs == kMostRuns || coins > kMostCoins)
      return Spreading{mean, margin};
  }
}

}  // namespace trueseed
