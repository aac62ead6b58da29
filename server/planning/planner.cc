#include "server/planning/planner.h"

#include <algorithm>

#include "server/base/crypto.h"
#include "server/planning/build_clock.h"
#include "server/planning/ladder_search.h"
#include "server/planning/share_sampling.h"

namespace trueseed {
namespace {

absl::StatusOr<BuiltPlan> Build(const SpreadTables& tables, const PlanSpec& spec,
                                const ExecutionContext& execution, BuildClock& clock) {
  ASSIGN_OR_RETURN(const Sampler sampler, Sampler::Create(tables, spec.model));
  ASSIGN_OR_RETURN(CertifiedLadder ladder, SearchLadder(sampler, spec, execution, clock));

  BuiltPlan plan;
  plan.selection_seconds = clock.seconds();
  plan.selection_samples = ladder.selection_samples;
  plan.sample_bytes = ladder.sample_bytes;
  plan.resolution = ladder.resolution;
  for (const SeedId seed : ladder.seeds) {
    plan.content.seeds.emplace_back(tables.graph().id(sampler.UserOf(seed)));
    double own = tables.graph().weight(sampler.UserOf(seed)) * spec.model.acceptance;
    for (SeedId copy = seed % spec.model.max_impressions; copy > 0; --copy)
      own *= 1 - spec.model.acceptance;
    plan.content.own_reaches.push_back(own);
    if (!spec.priced()) continue;
    std::vector<int64_t>& spent = plan.content.spent;
    spent.push_back((spent.empty() ? 0 : spent.back()) + spec.pricing.Of(sampler.UserOf(seed)));
  }
  plan.content.min_micros = spec.pricing.min_micros;
  plan.content.max_micros = spec.pricing.max_micros;
  plan.content.min_seeds = static_cast<int>(ladder.seeds.size() - ladder.ratios.size() + 1);
  plan.content.ratios = std::move(ladder.ratios);

  ASSIGN_OR_RETURN(Shards shards, Shards::Create(sampler, execution));
  clock.StartGrace();
  ASSIGN_OR_RETURN(SampledShares shares,
                   SampleShares(shards, ladder.seeds, StreamKey(spec.seed, Stream::kShares),
                                {spec.precision, spec.cutoff.walks,
                                 [&] { return clock.EndsValuing(); }, ladder.huge_samples}));
  plan.content.shares = std::move(shares.counts);
  plan.cutoff = {ladder.cut_at, shares.cut_at};
  if (plan.cutoff == Cutoff{}) {
    plan.ending =
        std::ranges::min(plan.content.ratios) < spec.quality ? Ending::kGap : Ending::kQuality;
  } else if (plan.cutoff == spec.cutoff) {
    plan.ending = Ending::kCutoff;
  } else if (shards.SumOverHosts(static_cast<uint64_t>(clock.Finishing())) > 0) {
    plan.ending = Ending::kFinished;
  } else {
    const bool limited =
        shards.SumOverHosts(static_cast<uint64_t>(execution.time_limit.has_value())) > 0;
    plan.ending = limited ? Ending::kTimeLimit : Ending::kCutoff;
  }
  plan.build_seconds = clock.seconds();
  return plan;
}

}  // namespace

double PlanContent::RatioAt(int total) const {
  if (total == 0) return 1;
  return total < min_seeds ? 0 : ratios[total - min_seeds];
}

int PlanContent::TotalFor(int64_t budget) const {
  return static_cast<int>(priced() ? std::ranges::upper_bound(spent, budget) - spent.begin()
                                   : budget);
}

double PlanContent::RatioFor(int64_t budget) const {
  return budget > 0 && budget < min_micros ? 0 : RatioAt(TotalFor(budget));
}

std::string PlanContent::Digest() const {
  Sha256 hash;
  hash.Number(static_cast<uint64_t>(seeds.size()));
  for (const std::string& seed : seeds) hash.Field(seed);
  hash.Number(min_seeds).Field(std::as_bytes(std::span(ratios)));
  hash.Number(shares.additive).Number(shares.samples).Number(shares.total_weight);
  hash.Field(std::as_bytes(std::span(shares.lengths)));
  hash.Field(std::as_bytes(std::span(shares.places)));
  hash.Field(std::as_bytes(std::span(shares.counts)));
  if (priced()) hash.Field(std::as_bytes(std::span(spent))).Number(min_micros).Number(max_micros);
  if (!own_reaches.empty()) hash.Field(std::as_bytes(std::span(own_reaches)));
  return Hex(hash.Finish());
}

absl::StatusOr<BuiltPlan> BuildPlan(const Graph& graph, const PlanSpec& spec,
                                    const ExecutionContext& execution) {
  BuildClock clock(execution);
  RETURN_IF_ERROR(ValidatePlanSpec(spec, graph));
  const auto tables = SpreadTables::Create(graph, spec.model, execution.memory, execution.stop);
  RETURN_IF_ERROR(Agree(execution.hosts, tables.status()));
  return Build(*tables, spec, execution, clock);
}

absl::StatusOr<BuiltPlan> BuildPlan(const SpreadTables& tables, const PlanSpec& spec,
                                    const ExecutionContext& execution) {
  BuildClock clock(execution);
  return Build(tables, spec, execution, clock);
}

}  // namespace trueseed
