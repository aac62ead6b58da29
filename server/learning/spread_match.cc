#include "server/learning/spread_match.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <vector>

#include "server/sampling/random.h"
#include "server/sampling/spreader.h"

namespace trueseed {

absl::StatusOr<double> MatchSpread(const HistoryReader& reader, const TrialTable& table,
                                   std::span<const float> probabilities, MemoryBudget& budget,
                                   const StopCheck& stop) {
  constexpr uint64_t kSimulatedAdoptions = 100'000;
  constexpr uint64_t kMostCoins = 30'000'000;
  constexpr uint64_t kLeastPrompted = 100;
  constexpr double kLowest = 0.7;
  constexpr double kCloseEnough = 1.02;
  const Graph& graph = reader.graph();
  uint64_t prompted = 0;
  uint64_t adoptions = 0;
  for (const TrialBlock& block : table.blocks) {
    prompted += block.adoptions.size();
    adoptions += block.adoptions.size() + block.unprompted.size();
  }
  if (prompted < kLeastPrompted) return 1.0;
  std::vector<std::vector<NodeId>> initiators(reader.campaign_count());
  std::vector<double> actual(initiators.size());
  for (const TrialBlock& block : table.blocks) {
    for (const TrialBlock::Adoption& adoption : block.adoptions) ++actual[adoption.campaign];
    for (const Event& adoption : block.unprompted)
      initiators[adoption.campaign].push_back(adoption.user);
  }
  Reservation memory(budget);
  const uint64_t threads = tbb::this_task_arena::max_concurrency();
  RETURN_IF_ERROR(memory.Grow(
      OutEdges::BytesFor(graph) + threads * Spreader::kBytesPerNode * graph.node_count(),
      "learning"));
  const OutEdges edges(graph, [&](NodeId user, std::vector<double>& row) {
    const auto own = probabilities.subspan(graph.first_edge(user), graph.in_degree(user));
    row.assign(own.begin(), own.end());
  });
  tbb::enumerable_thread_specific<Spreader> spreaders(
      [&] { return Spreader(edges, graph.node_count(), {}); });
  // A stride through the campaigns takes a part of a large log, or goes round a small one again.
  const uint64_t most_runs =
      std::max<uint64_t>(20, initiators.size() * kSimulatedAdoptions / adoptions);
  const auto campaign_of = [&](uint64_t run) {
    return static_cast<uint32_t>(run * 2'654'435'761 % initiators.size());
  };
  const auto pilot = SumOver<uint64_t>(16, 1, [&](uint64_t run, uint64_t& coins) {
    spreaders.local().Run(initiators[campaign_of(run)], {}, 1, SubKey(1, run));
    coins += spreaders.local().work();
  });
  const uint64_t runs = std::clamp<uint64_t>(16 * kMostCoins / (1 + pilot), 20, most_runs);
  double wanted = 0;
  for (uint64_t run = 0; run < runs; ++run)
    wanted += reader.weight(campaign_of(run)) * actual[campaign_of(run)];
  const auto over_actual = [&](double factor) {
    return SumOver<double>(runs, 4,
                           [&](uint64_t run, double& sum) {
                             if (!CheckStop(stop).ok()) return;
                             const std::vector<NodeId>& starts = initiators[campaign_of(run)];
                             const size_t reached =
                                 spreaders.local().Run(starts, {}, factor, SubKey(0, run)).size();
                             sum += reader.weight(campaign_of(run)) *
                                    static_cast<double>(reached - starts.size());
                           }) /
           wanted;
  };
  const double high = wanted > 0 ? over_actual(1) : 1;
  if (high <= kCloseEnough) return 1.0;
  const double guess = std::max(kLowest, 1 / high);  // spread falls at least as fast as the factor
  const double low = over_actual(guess);
  RETURN_IF_ERROR(CheckStop(stop));
  return low >= 1 ? guess : guess + (1 - guess) * (1 - low) / (high - low);
}

}  // namespace trueseed
