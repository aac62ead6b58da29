#include "server/learning/cascades.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cmath>

#include "server/sampling/random.h"

namespace trueseed {
namespace {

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
Outcome Cascade(const OutEdges& graph, const Initiators& start, uint64_t key, uint64_t weight,
                std::vector<bool>& seen) {
  std::vector<NodeId> active = start.users;
  const uint64_t allowance = kCoinsPerRow * (active.size() + 4);
  Outcome outcome;
  Dice dice(key);
  for (const NodeId node : active) seen[node] = true;
  for (const NodeId node : start.late) seen[node] = false;
  for (size_t next = 0; next < active.size(); ++next) {
    const std::span<const OutEdges::Edge> edges = graph.Of(active[next]);
    const bool late = outcome.coins + edges.size() >= allowance;
    if (late && weight == 0) break;
    outcome.coins += edges.size() + 1;
    if (late) outcome.late_coins += weight * (edges.size() + 1);
    uint64_t reached = 0;
    for (const auto [target, probability] : edges) {
      if (static_cast<float>(static_cast<int32_t>(dice.Next() >> 33)) >=
              probability * 0x1.000002p31F ||
          seen[target])
        continue;
      seen[target] = true;
      ++reached;
      if (!std::ranges::binary_search(start.late, target)) active.push_back(target);
    }
    outcome.reached += (late ? weight : 1) * reached;
  }
  for (const NodeId node : active) seen[node] = false;
  return outcome;
}

}  // namespace

absl::StatusOr<Spreading> SimulateCascades(const Graph& graph, const RowModel& model,
                                           const std::vector<Initiators>& starts,
                                           MemoryBudget& budget, const Supervision& supervision) {
  constexpr int kLeastRuns = 30;
  constexpr int kMostRuns = 2000;
  constexpr uint64_t kMostCoins = 1'000'000'000;
  constexpr uint64_t kCheapRun = 1 << 22;  // in coins
  constexpr uint64_t kPilotCampaigns = 64;
  Reservation memory(budget);
  RETURN_IF_ERROR(memory.Grow(
      OutEdges::BytesFor(graph) + sizeof(double) * starts.size() +
          (9 * static_cast<uint64_t>(tbb::this_task_arena::max_concurrency())) * graph.node_count(),
      "simulating campaigns"));
  const OutEdges out(graph, model);
  tbb::enumerable_thread_specific<std::vector<bool>> seen(graph.node_count());
  std::vector<double> by_campaign(starts.size());
  // One campaign in each `stride` goes past its allowance, and stands for the others. It is drawn
  // anew in each run, so the mean has no bias and the margin covers the draw.
  const auto simulate = [&](int number, uint64_t stride) {
    const uint64_t key = SubKey(0, number);
    return SumOver<Outcome>(starts.size(), 4, [&](uint64_t i, Outcome& outcome) {
      const bool drawn = Dice(SubKey(~key, i / stride)).Among(stride).slot == i % stride;
      if (!CheckStop(supervision.stop).ok()) return;
      const Outcome own = Cascade(out, starts[i], SubKey(key, i), drawn ? stride : 0, seen.local());
      if (number > 0) by_campaign[i] += static_cast<double>(own.reached);
      outcome += own;
    });
  };
  uint64_t rows = graph.edge_count() + graph.node_count();
  for (const Initiators& initiators : starts) rows += initiators.users.size();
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
    if ((runs >= kLeastRuns && margin <= 0.01 * mean) || runs == kMostRuns || coins > kMostCoins) {
      for (double& own : by_campaign) own /= runs;
      return Spreading{mean, margin, std::move(by_campaign)};
    }
  }
}

}  // namespace trueseed
