#include "server/planning/ladder_search.h"

#include <algorithm>
#include <atomic>
#include <memory>
#include <optional>
#include <utility>

#include "server/planning/fallback_strategy.h"
#include "server/planning/judging.h"
#include "server/planning/pool_strategy.h"

namespace trueseed {
namespace {

// The memory that others leave for the search's samples.
uint64_t BytesForSamples(const MemoryBudget& memory, const SampleStore& pool,
                         const Certificate& certificate) {
  const uint64_t own = pool.reserved_bytes() + certificate.samples().reserved_bytes();
  return memory.limit() - std::min(memory.limit(), memory.used() - own);
}

// A search under a clock. Ending early is a cancellation that keeps the best verdict.
class TimedSearch {
 public:
  TimedSearch(const PlanSpec& spec, const ExecutionContext& execution, BuildClock& clock)
      : spec_(spec), execution_(execution), clock_(clock), stoppable_(execution), verdicts_(spec) {
    stoppable_.stop = [this] {
      if (execution_.stop && execution_.stop()) cancelled_ = true;
      return cancelled_ || IsOutOfTime();
    };
    stoppable_.observer.on_visits = [this](uint64_t visits) {
      if (visits_ < kEffortToCertify * least_visits_) visits_ += visits;
      if (execution_.observer.on_visits) execution_.observer.on_visits(visits);
    };
  }

  absl::StatusOr<CertifiedLadder> Run(const Sampler& sampler) {
    ASSIGN_OR_RETURN(Shards shards, Shards::Create(sampler, stoppable_));
    least_visits_ = shards.least_visits();
    auto strategy = std::make_unique<PoolStrategy>(shards, spec_);
    Certificate certificate(shards, spec_);
    bool cut = true;
    if (!verdicts_.FallbackIsDue()) {
      ASSIGN_OR_RETURN(cut, RunUntilCut(shards, *strategy, certificate));
    }
    const bool huge_samples = strategy->has_huge_samples();
    if (verdicts_.any()) return std::move(verdicts_).Result(cut, huge_samples);

    // Where the clock struck cannot be replayed, so only the last proposal outlives it.
    strategy.reset();
    certificate.Close();
    certificate.Forget();
    shards.Reset();
    falling_back_ = true;
    visits_ = 0;
    clock_.StartGrace();
    FallbackStrategy fallback(shards, spec_, verdicts_.FallBack());
    RETURN_IF_ERROR(RunUntilCut(shards, fallback, certificate).status());
    return std::move(verdicts_).Result(true, huge_samples || fallback.has_huge_samples());
  }

 private:
  // A ratio of 0 says nothing, so the fallback may work this many times as long for a higher one.
  static constexpr uint64_t kEffortToCertify = 3;

  bool IsOutOfTime() const {
    if (!falling_back_) {
      return verdicts_.any() ? clock_.EndsSearch()
                             : visits_ >= least_visits_ && clock_.AbandonsSearch();
    }
    return verdicts_.any() &&
           visits_ >=
               (verdicts_.certifies() ? least_visits_ / 2 : kEffortToCertify * least_visits_) &&
           clock_.EndsSearch();
  }

  // Whether the search ended before its final verdict.
  absl::StatusOr<bool> RunUntilCut(const Shards& shards, SearchStrategy& strategy,
                                   Certificate& certificate) {
    absl::Status status = RunSearch(strategy, certificate, verdicts_);
    if (status.ok()) return false;
    // One host may have met the clock where another met its memory limit.
    RETURN_IF_ERROR(shards.Agree(CheckStop([&] { return cancelled_.load(); })));
    const bool exhausted = shards.SumOverHosts(absl::IsResourceExhausted(status) ? 1 : 0) > 0;
    if (exhausted && falling_back_ && verdicts_.any()) return true;
    if (exhausted) {
      return strategy.ExplainMemory(
          status, BytesForSamples(execution_.memory, strategy.pool(), certificate));
    }
    if (absl::IsCancelled(status) || absl::IsAborted(status)) return true;
    return status;
  }

  const PlanSpec& spec_;
  const ExecutionContext& execution_;
  BuildClock& clock_;
  ExecutionContext stoppable_;
  Verdicts verdicts_;
  uint64_t least_visits_ = 0;
  bool falling_back_ = false;
  std::atomic<bool> cancelled_ = false;
  std::atomic<uint64_t> visits_ = 0;  // of this strategy, as far as they matter
};

}  // namespace

absl::Status RunSearch(SearchStrategy& strategy, Certificate& certificate, Verdicts& verdicts) {
  while (true) {
    ASSIGN_OR_RETURN(Proposal proposal, strategy.Propose());
    RETURN_IF_ERROR(certificate.Open(proposal.ladder, proposal.stops, proposal.guide));
    std::optional<JudgingStep> step = strategy.NextStep();
    const std::span<const double> gains = step ? step->gains : std::span<const double>();
    RETURN_IF_ERROR(verdicts.NoteProposal(
        {std::move(proposal), {gains.begin(), gains.end()}, strategy.pool().size()}));
    for (; step; step = strategy.NextStep()) {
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
                                             const ExecutionContext& execution, BuildClock& clock) {
  return TimedSearch(spec, execution, clock).Run(sampler);
}

}  // namespace trueseed
