#include "server/planning/ladder_search.h"

#include <algorithm>
#include <atomic>
#include <memory>
#include <optional>

#include "server/planning/cost_strategy.h"
#include "server/planning/count_strategy.h"
#include "server/planning/judging.h"

namespace trueseed {
namespace {

std::unique_ptr<SearchStrategy> StrategyFor(Shards& shards, const PlanSpec& spec) {
  if (spec.priced()) return std::make_unique<CostStrategy>(shards, spec);
  return std::make_unique<CountStrategy>(shards, spec);
}

// The memory that others leave for the search's samples.
uint64_t BytesForSamples(const MemoryBudget& memory, const SampleStore& pool,
                         const Certificate& certificate) {
  const uint64_t own = pool.reserved_bytes() + certificate.samples().reserved_bytes();
  return memory.limit() - std::min(memory.limit(), memory.used() - own);
}

}  // namespace

absl::Status RunSearch(SearchStrategy& strategy, Certificate& certificate, Verdicts& verdicts) {
  while (true) {
    ASSIGN_OR_RETURN(Proposal proposal, strategy.Propose());
    RETURN_IF_ERROR(
        certificate.Open(std::move(proposal.ladder), proposal.stops, std::move(proposal.guide)));
    while (std::optional<JudgingStep> step = strategy.NextStep()) {
      RETURN_IF_ERROR(JudgeTotals(certificate, *step));
      const Progress progress = strategy.Review(*std::move(step));
      if (progress == Progress::kPartial) continue;
      RETURN_IF_ERROR(verdicts.Note(certificate, strategy.pool(), progress == Progress::kFinal));
      if (progress == Progress::kFinal) return absl::OkStatus();
    }
    RETURN_IF_ERROR(strategy.Absorb(certificate.Close()));
  }
}

absl::StatusOr<CertifiedLadder> SearchLadder(const Sampler& sampler, const PlanSpec& spec,
                                             const ExecutionContext& execution,
                                             const std::function<bool()>& enough) {
  // Ending early is a cancellation that keeps the best verdict.
  Verdicts verdicts(spec);
  std::atomic<bool> cancelled = false;
  ExecutionContext stoppable = execution;
  stoppable.stop = [&] {
    if (execution.stop && execution.stop()) cancelled = true;
    return cancelled || (verdicts.any() && enough && enough());
  };
  ASSIGN_OR_RETURN(Shards shards, Shards::Create(sampler, stoppable));
  const std::unique_ptr<SearchStrategy> strategy = StrategyFor(shards, spec);
  Certificate certificate(shards, spec);
  const absl::Status status = RunSearch(*strategy, certificate, verdicts);
  if (!status.ok()) {
    RETURN_IF_ERROR(shards.Agree(CheckStop([&] { return cancelled.load(); })));
    if (absl::IsResourceExhausted(status)) {
      return strategy->ExplainMemory(
          status, BytesForSamples(execution.memory, strategy->pool(), certificate));
    }
    if (!absl::IsCancelled(status) && !absl::IsAborted(status)) return status;
  }
  return std::move(verdicts).Result(!status.ok(), strategy->has_huge_samples());
}

}  // namespace trueseed
