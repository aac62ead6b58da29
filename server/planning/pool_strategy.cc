#include "server/planning/pool_strategy.h"

#include <algorithm>
#include <memory>

#include "server/base/text.h"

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

}  // namespace

PoolStrategy::PoolStrategy(Shards& shards, const PlanSpec& spec)
    : spec_(spec),
      pool_(shards, spec),
      work_for_verdict_(WorkForFirstVerdict(shards.sampler().graph(), spec)) {}

absl::StatusOr<Proposal> PoolStrategy::Propose() {
  if (!trial_) {
    RETURN_IF_ERROR(pool_.Start());
    terms_.pilot_seeds = pool_.fixed();
  }
  while (true) {
    RETURN_IF_ERROR(pool_.Choose(failed_, 1.1 * work_for_verdict_));
    terms_.bottom = FirstToJudge();
    if (pool_.stable() >= terms_.bottom || pool_.work() >= work_for_verdict_) break;
    RETURN_IF_ERROR(pool_.Fix(pool_.stable()));
  }
  terms_.stops = std::min({pool_.AffordableStops(terms_.bottom), pool_.fixed(), most_stops_});
  ASSIGN_OR_RETURN(auto guide, pool_.GuideFor(terms_.stops));
  trial_ = std::make_unique<Trial>(pool_, spec_, terms_);
  return Proposal{pool_.ladder(), terms_.stops, std::move(guide), pool_.resolution()};
}

// With costs, the seed after a total decides which sums it serves, and that seed is not yet fixed.
size_t PoolStrategy::FirstToJudge() const {
  if (settled_ < pool_.bottom()) return pool_.bottom();
  const bool stands = settled_ < pool_.top() && pool_.spent(settled_ + 1) == settled_until_;
  return settled_ + static_cast<size_t>(stands);
}

Progress PoolStrategy::Review(JudgingStep step) {
  trial_->Review(step);
  if (!trial_->IsWhole()) return Progress::kPartial;
  work_for_verdict_ = std::max(work_for_verdict_, kWorkBetweenVerdicts * trial_->work());
  return trial_->FirstUnsettled() > pool_.top() ? Progress::kFinal : Progress::kVerdict;
}

absl::Status PoolStrategy::Absorb(SampleStore samples) {
  const size_t unsettled = trial_->FirstUnsettled();
  if (unsettled > terms_.bottom) most_stops_ = SIZE_MAX;
  settled_ = unsettled > pool_.bottom() ? unsettled - 1 : 0;
  settled_until_ = pool_.spent(unsettled);
  terms_.has_gap = trial_->has_gap();
  const Trial::Need need = trial_->need(unsettled);
  failed_ = trial_->must_pass(unsettled) && need != Trial::Need::kFewerStops;
  if (need == Trial::Need::kFewerStops) most_stops_ = terms_.stops / 2;
  if (need == Trial::Need::kOtherSentinels) {
    terms_.pilot_seeds = 0;
    pool_.Restart(std::move(samples));
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(pool_.Fix(std::min(unsettled - 1, pool_.stable())));
  pool_.Absorb(std::move(samples));
  return absl::OkStatus();
}

absl::Status PoolStrategy::ExplainMemory(const absl::Status& /*exhausted*/,
                                         uint64_t free_bytes) const {
  const double quality = pool_.QualityWithin(static_cast<double>(free_bytes));
  return WithReason(
      "MEMORY_LIMIT",
      ResourceExhausted(
          "quality {} needs more samples than fit in the memory limit of {}. {}; or raise "
          "{}, as small totals need the most samples; or raise --memory-limit",
          spec_.quality, ReadableBytes(pool().shards().execution().memory.limit()),
          quality == 0 ? "No quality would fit" : fmt::format("Quality {:.2f} would fit", quality),
          spec_.priced() ? "min_micros" : "min_seeds"));
}

}  // namespace trueseed
