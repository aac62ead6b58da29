#include "server/planning/ladder_search.h"

#include <algorithm>
#include <atomic>

#include "server/base/text.h"
#include "server/planning/cost_search.h"
#include "server/planning/trial.h"
#include "server/planning/verdicts.h"

namespace trueseed {
namespace {

// A long search needs whole plans along the way, to show and to end with. This is the factor
// between their amounts of work.
constexpr double kWorkBetweenVerdicts = 1.7;

// Most plans of the default quality are done by then, and so pay nothing for verdicts.
double WorkForFirstVerdict(const Graph& graph, const PlanSpec& spec) {
  const double least = (spec.quality > kDefaultQuality ? 3 : 12) * kSmallWork;
  return std::max(least, static_cast<double>(graph.edge_count()));
}

class Search {
 public:
  Search(Shards& shards, const PlanSpec& spec, Verdicts& verdicts)
      : shards_(shards),
        spec_(spec),
        verdicts_(verdicts),
        pool_(shards, spec),
        certificate_(shards, spec),
        bottom_(spec.min_seeds),
        work_for_verdict_(WorkForFirstVerdict(shards.sampler().graph(), spec)) {}

  // Ends in CANCELLED at the spec's cutoff.
  absl::Status Run() {
    RETURN_IF_ERROR(pool_.Start());
    pilot_seeds_ = pool_.fixed();
    while (bottom_ <= static_cast<size_t>(spec_.max_seeds)) {
      RETURN_IF_ERROR(pool_.Choose(failed_, 1.1 * work_for_verdict_));
      const bool worth_a_trial = pool_.stable() >= bottom_ || pool_.work() >= work_for_verdict_;
      RETURN_IF_ERROR(worth_a_trial ? Try() : pool_.Fix(pool_.stable()));
    }
    return absl::OkStatus();
  }

  bool has_huge_samples() const { return pool_.has_huge_samples(); }

  absl::Status Explain(const absl::Status& status) const {
    if (!absl::IsResourceExhausted(status)) return status;
    const MemoryBudget& memory = shards_.execution().memory;
    const uint64_t own = pool_.store().reserved_bytes() + certificate_.samples().reserved_bytes();
    const uint64_t others = std::min(memory.limit(), memory.used() - own);
    const double quality = pool_.QualityWithin(static_cast<double>(memory.limit() - others));
    return WithReason(
        "MEMORY_LIMIT",
        ResourceExhausted(
            "quality {} needs more samples than fit in the memory limit of {}. {}; or "
            "raise min_seeds, as small totals need the most samples; or raise "
            "--memory-limit",
            spec_.quality, ReadableBytes(memory.limit()),
            quality == 0 ? "No quality would fit"
                         : fmt::format("Quality {:.2f} would fit", quality)));
  }

 private:
  absl::Status Try() {
    const size_t stops = std::min({pool_.AffordableStops(bottom_), pool_.fixed(), most_stops_});
    ASSIGN_OR_RETURN(auto guide, pool_.GuideFor(stops));
    certificate_.Open(pool_.ladder(), stops, std::move(guide));
    Trial trial(certificate_, pool_, spec_, {bottom_, stops, pilot_seeds_, has_gap_});
    while (true) {
      ASSIGN_OR_RETURN(const bool stepped, trial.Step(work_for_verdict_));
      if (!stepped) return MoveOn(trial, stops);
      if (trial.IsWhole()) RETURN_IF_ERROR(NoteVerdict(trial));
    }
  }

  absl::Status NoteVerdict(const Trial& trial) {
    work_for_verdict_ = std::max(work_for_verdict_, kWorkBetweenVerdicts * trial.work());
    const auto top = static_cast<size_t>(spec_.max_seeds);
    return verdicts_.Note(certificate_, pool_.store(), spec_.min_seeds, top,
                          /*last=*/trial.FirstUnsettled() > top);
  }

  absl::Status MoveOn(const Trial& trial, size_t stops) {
    has_gap_ = trial.has_gap();
    if (trial.FirstUnsettled() > bottom_) most_stops_ = SIZE_MAX;
    bottom_ = trial.FirstUnsettled();
    if (bottom_ > static_cast<size_t>(spec_.max_seeds)) return absl::OkStatus();
    const Trial::Need need = trial.need(bottom_);
    failed_ = trial.must_pass(bottom_) && need != Trial::Need::kFewerStops;
    if (need == Trial::Need::kFewerStops) most_stops_ = stops / 2;
    if (need == Trial::Need::kOtherSentinels) {
      pilot_seeds_ = 0;
      pool_.Restart(certificate_.Close());
      return absl::OkStatus();
    }
    RETURN_IF_ERROR(pool_.Fix(std::min(bottom_ - 1, pool_.stable())));
    pool_.Absorb(certificate_.Close());
    return absl::OkStatus();
  }

  Shards& shards_;
  const PlanSpec& spec_;
  Verdicts& verdicts_;
  Pool pool_;
  Certificate certificate_;
  size_t bottom_;        // the least total that is not settled for good
  bool failed_ = false;  // its seeds were tried, and should be chosen again
  size_t most_stops_ = SIZE_MAX;
  size_t pilot_seeds_ = 0;
  bool has_gap_ = false;
  double work_for_verdict_;
};

}  // namespace

absl::StatusOr<CertifiedLadder> SearchLadder(const Sampler& sampler, const PlanSpec& spec,
                                             const ExecutionContext& execution,
                                             const std::function<bool()>& enough) {
  // Ending early is a cancellation that keeps the last verdict.
  Verdicts verdicts(spec);
  std::atomic<bool> cancelled = false;
  ExecutionContext stoppable = execution;
  stoppable.stop = [&] {
    if (execution.stop && execution.stop()) cancelled = true;
    return cancelled || (verdicts.any() && enough && enough());
  };
  ASSIGN_OR_RETURN(Shards shards, Shards::Create(sampler, stoppable));
  const auto run = [&](auto&& search) -> absl::StatusOr<CertifiedLadder> {
    const absl::Status status = search.Run();
    if (!status.ok()) {
      RETURN_IF_ERROR(shards.Agree(CheckStop([&] { return cancelled.load(); })));
      if (!absl::IsCancelled(status) && !absl::IsAborted(status)) return search.Explain(status);
    }
    return std::move(verdicts).Result(!status.ok(), search.has_huge_samples());
  };
  return spec.priced() ? run(CostSearch(shards, spec, verdicts))
                       : run(Search(shards, spec, verdicts));
}

}  // namespace trueseed
