// Google Benchmark cases for the engine's inner loops, on a synthetic graph of 3 million edges.

#include <benchmark/benchmark.h>
#include <hwy/targets.h>
#include <oneapi/tbb/task_arena.h>

#include "server/mechanism/table.h"
#include "server/mechanism/wheel.h"
#include "server/planning/greedy.h"
#include "server/planning/sampled_oracle.h"
#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

const Graph& TestGraph(bool per_edge) {
  static const reference::Network network = SkewedNetwork(1, 300'000, 3'000'000);
  static const std::array graphs = {GraphOf(network, {}),
                                    GraphOf(network, {ProbabilityRule::kStrength})};
  return graphs[static_cast<size_t>(per_edge)];
}

const ShareCounts& TestShares(bool overlap) {
  const auto build = [](const Model& model) {
    return Must(PlanOn(TestGraph(false), {model, 1000, 1000}, 2)).content.shares;
  };
  static const std::array shares = {build({}),
                                    build({.adoption = Adoption::kOverlap, .max_hops = 1})};
  return shares[static_cast<size_t>(overlap)];
}

void Walk(benchmark::State& state) {
  const Model model = {.spread = state.range(1) == 0 ? Spread::kCascade : Spread::kThreshold};
  const Graph& graph = TestGraph(state.range(0) != 0);
  tbb::task_arena(static_cast<int>(state.range(2))).execute([&] {
    Bench bench(graph, model);
    std::atomic<int64_t> visits = 0;
    for (uint64_t key = 0; state.KeepRunning(); ++key) {
      Must(bench.shards.Draw(Phase::kSampling, SubKey(0, key), 0, 20'000, {},
                             [&](size_t, auto samples) {
                               int64_t sum = 0;
                               for (const Sample& sample : samples) sum += std::ssize(sample.seeds);
                               visits += sum;
                               return absl::OkStatus();
                             }));
    }
    state.SetItemsProcessed(visits);
  });
}
BENCHMARK(Walk)
    ->ArgNames({"per_edge", "threshold", "threads"})
    ->ArgsProduct({{0, 1}, {0, 1}, {1, 2}})
    ->UseRealTime()
    ->Unit(benchmark::kMillisecond);

void Select(benchmark::State& state) {
  Bench bench(TestGraph(false), {});
  SampleStore store(bench.shards, 1, SampleStore::Use::kChoosing);
  Must(store.GrowTo(100'000));
  while (state.KeepRunning()) benchmark::DoNotOptimize(Must(ChooseLadder(store, 500)));
}
BENCHMARK(Select)->UseRealTime()->Unit(benchmark::kMillisecond);

void FillTable(benchmark::State& state) {
  const SampledOracle oracle(TestShares(state.range(0) != 0));
  hwy::SetSupportedTargetsForTest(state.range(1) != 0 ? 0 : HWY_STATIC_TARGET);
  while (state.KeepRunning()) {
    Table table(oracle, SplitRule::kTable, std::vector{1.0, 1.0}, 500);
    while (table.diagonal().total < 1000) table.Advance();
  }
  hwy::SetSupportedTargetsForTest(0);
}
BENCHMARK(FillTable)
    ->ArgNames({"overlap", "widest_vectors"})
    ->ArgsProduct({{0, 1}, {0, 1}})
    ->Unit(benchmark::kMillisecond);

void SeatWheel(benchmark::State& state) {
  const auto sixth = static_cast<int>(state.range(0) / 6);
  const std::vector<int64_t> shares = SampledOracle(TestShares(false)).SeedShares(6 * sixth);
  while (state.KeepRunning())
    benchmark::DoNotOptimize(Wheel(shares, std::vector{3 * sixth, 2 * sixth, sixth}).Deviations());
}
BENCHMARK(SeatWheel)->ArgName("seeds")->Arg(60)->Arg(600)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace trueseed
