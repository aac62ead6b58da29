#include "server/planning/planner.h"

#include <chrono>

#include "server/base/crypto.h"
#include "server/planning/certificate.h"
#include "server/planning/share_sampling.h"

namespace trueseed {

double PlanContent::RatioAt(int total) const {
  if (total == 0) return 1;
  return total < min_seeds ? 0 : ratios[total - min_seeds];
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
  return Hex(hash.Finish());
}

absl::StatusOr<BuiltPlan> BuildPlan(const Graph& graph, const PlanSpec& spec,
                                    const Workplace& workplace) {
  const auto seconds = [start = std::chrono::steady_clock::now()] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  RETURN_IF_ERROR(ValidatePlanSpec(spec, graph));
  const auto sampler = Sampler::Create(graph, spec.model, workplace.memory, workplace.stop);
  RETURN_IF_ERROR(Agree(workplace.hosts, sampler.status()));
  ASSIGN_OR_RETURN(Shards shards, Shards::Create(*sampler, workplace));
  ASSIGN_OR_RETURN(CertifiedLadder ladder, CertifyLadder(shards, spec));

  BuiltPlan plan;
  plan.selection_seconds = seconds();
  plan.selection_samples = ladder.selection_samples;
  plan.sample_bytes = ladder.sample_bytes;
  for (const SeedId seed : ladder.seeds) {
    plan.content.seeds.emplace_back(graph.id(sampler->UserOf(seed)));
  }
  plan.content.min_seeds = spec.min_seeds;
  plan.content.ratios = std::move(ladder.ratios);
  ASSIGN_OR_RETURN(
      plan.content.shares,
      SampleShares(shards, ladder.seeds, StreamKey(spec.seed, Stream::kShares), spec.precision));
  plan.build_seconds = seconds();
  return plan;
}

}  // namespace trueseed
