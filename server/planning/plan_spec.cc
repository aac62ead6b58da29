#include "server/planning/plan_spec.h"

#include <algorithm>

#include "server/base/limits.h"
#include "server/sampling/model_fit.h"
#include "server/sampling/sampler.h"

namespace trueseed {

absl::Status ValidatePrecision(double precision) {
  if (precision >= 1e-4 && precision < 1) return absl::OkStatus();
  return InvalidArgument("precision is {}; give a number from 0.0001 to below 1, such as 0.01",
                         precision);
}

Totals TotalsOf(std::span<const SeedId> ladder, const PlanSpec& spec, const Sampler& sampler) {
  if (!spec.priced()) return {static_cast<size_t>(spec.min_seeds), spec.most_seeds()};
  Totals totals = {0, 0};
  int64_t spent = 0;
  for (const SeedId seed : ladder.first(std::min(ladder.size(), spec.most_seeds()))) {
    spent += spec.pricing.Of(sampler.UserOf(seed));
    if (spent > spec.pricing.max_micros) break;
    ++totals.top;
    if (spent <= spec.pricing.min_micros) ++totals.bottom;
  }
  return totals;
}

int64_t LowestCost(std::span<const int64_t> costs, const Graph& graph) {
  int64_t lowest = INT64_MAX;
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    if (graph.is_candidate(node)) lowest = std::min(lowest, costs[node]);
  }
  return lowest;
}

namespace {

absl::Status ValidateSums(const PlanSpec& spec, const Graph& graph) {
  const auto& [costs, least, most] = spec.pricing;
  const int64_t lowest = LowestCost(costs, graph);
  if (most < lowest || most > kMaxMicros) {
    return InvalidArgument("max_micros is {}; give a sum from {}, which is the lowest cost, to {}",
                           most, lowest, kMaxMicros);
  }
  if (least < lowest || least > most) {
    return InvalidArgument(
        "min_micros is {}; give a sum from {}, which is the lowest cost, to max_micros", least,
        lowest);
  }
  if (spec.max_seeds >= 0 && spec.max_seeds <= kMaxSeeds) return absl::OkStatus();
  return InvalidArgument("max_seeds is {}; give a number from 1 to {}, or none", spec.max_seeds,
                         kMaxSeeds);
}

absl::Status ValidateTotals(const PlanSpec& spec, const Graph& graph) {
  const NodeId candidate_count = graph.candidate_count();
  const int64_t available = int64_t{candidate_count} * spec.model.max_impressions;
  if (spec.max_seeds > available) {
    return InvalidArgument("max_seeds is {}, but the {} candidates allow {} at most; lower it",
                           spec.max_seeds, candidate_count, available);
  }
  if (spec.max_seeds < 1 || spec.max_seeds > kMaxSeeds) {
    return InvalidArgument("max_seeds is {}; give a number from 1 to {}", spec.max_seeds,
                           kMaxSeeds);
  }
  if (spec.min_seeds < 1 || spec.min_seeds > spec.max_seeds) {
    return InvalidArgument("min_seeds is {}; give a number from 1 to max_seeds, which is {}",
                           spec.min_seeds, spec.max_seeds);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ValidatePlanSpec(const PlanSpec& spec, const Graph& graph) {
  RETURN_IF_ERROR(ValidateModel(spec.model));
  RETURN_IF_ERROR(spec.priced() ? ValidateSums(spec, graph) : ValidateTotals(spec, graph));
  if (const bool in_range = spec.quality > 0 && spec.quality <= 0.999; !in_range) {
    return InvalidArgument("quality is {}; give a number above 0 and at most 0.999, such as 0.9",
                           spec.quality);
  }
  if (spec.cutoff.walks > 0 && spec.cutoff.walks < kLeastWalks) {
    return InvalidArgument(
        "the cutoff's walks are {}, and no plan ends before {}; copy the cutoff from the plan to "
        "rebuild",
        spec.cutoff.walks, kLeastWalks);
  }
  RETURN_IF_ERROR(ValidatePrecision(spec.precision));
  return CheckModelOnGraph(spec.model, graph);
}

double FailureProbability(NodeId node_count) { return std::min(0.001, 1.0 / node_count); }

}  // namespace trueseed
