#include "server/planning/ladder_search.h"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "server/base/text.h"
#include "server/planning/forecast.h"
#include "server/planning/pool.h"

namespace trueseed {
namespace {

constexpr double kLargestSample = 0x1p32;

// As shares of 1 - quality.
constexpr double kLeastRoom = 0.1;      // a total with less would need over 100 times the samples
constexpr double kErrorAtGap = 0.4;     // once some total is known to fall short
constexpr double kErrorIfCheap = 0.08;  // the same, where it takes little work
constexpr double kMostSlack = 0.25;

class Search {
 public:
  Search(Shards& shards, const PlanSpec& spec, std::atomic<bool>& has_plan)
      : shards_(shards),
        spec_(spec),
        has_plan_(has_plan),
        pool_(shards, spec),
        certificate_(shards, spec),
        totals_(spec.max_seeds + 1),
        focus_(spec.min_seeds) {}

  // Ends in CANCELLED at the spec's cutoff.
  absl::Status Run() {
    RETURN_IF_ERROR(pool_.Start());
    doubted_ = pool_.fixed();
    while (focus_ < totals_.size()) {
      RETURN_IF_ERROR(pool_.Choose());
      if (pool_.ripe() < focus_ && !VerdictIsDue()) {
        RETURN_IF_ERROR(pool_.Fix(pool_.ripe()));
        continue;
      }
      RETURN_IF_ERROR(Try());
      RETURN_IF_ERROR(MoveOn());
    }
    return absl::OkStatus();
  }

  CertifiedLadder Result(bool cut) && {
    best_.cut_at = cut ? verdicts_ : 0;
    return std::move(best_);
  }

  absl::Status Explain(const absl::Status& status) const {
    if (!absl::IsResourceExhausted(status)) return status;
    const MemoryBudget& memory = shards_.workplace().memory;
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
  // Where one total stands with the ladder on trial.
  struct Total {
    double wanted = 0;  // the size at which to judge it next, or 0 for never
    bool in_earnest = false;
    bool judged = false;
    bool settled = false;
    bool poor = false;  // its seeds, not the samples, are in the way
  };

  double PoolSize() const { return static_cast<double>(pool_.store().size()); }
  double PoolWork() const { return PoolSize() * pool_.WorkEach(pool_.fixed()); }

  // A long search needs whole plans along the way, to show and to end with.
  bool VerdictIsDue() const { return PoolWork() > std::max(2 * kSmallWork, 3 * work_at_verdict_); }

  absl::Status Try() {
    stops_ = std::min(pool_.AffordableStops(focus_), most_stops_);
    RETURN_IF_ERROR(certificate_.Open(pool_.ladder(), stops_, pool_.Coins(stops_)));
    work_at_verdict_ = PoolWork();
    PlanTrial();
    while (true) {
      double size = 0;
      std::vector<Case> cases = NextCases(size);
      if (cases.empty()) return absl::OkStatus();
      RETURN_IF_ERROR(JudgeTotals(certificate_, static_cast<uint64_t>(size), pool_.gains(),
                                  spec_.quality, cases));
      Review(cases, size);
      RETURN_IF_ERROR(NoteVerdict());
    }
  }

  void PlanTrial() {
    const double cheap = kSmallWork / pool_.WorkEach(stops_);
    const bool costly = pool_.IsCostly(stops_);
    // The pool may have grown on far cheaper samples than these.
    const double allowed =
        std::max(cheap / (costly ? 4 : 1),
                 kLargestStep * PoolWork() / pool_.WorkEach(stops_) / (costly ? 16 : 2));
    double rough = std::min(allowed, PoolSize() / 8);
    for (size_t total = focus_; total < totals_.size(); ++total) {
      const double wanted =
          std::min(allowed, pool_.SizeFor(total, CoverToJudge(total, spec_.quality)));
      if (total == focus_ && costly) rough = std::min(rough, wanted);
      const bool waits = costly && total > focus_ && pool_.AffordableStops(total) > 2 * stops_;
      const bool in_earnest = total <= pool_.ripe() && !waits;
      totals_[total] = {.wanted = std::max(64.0, in_earnest ? wanted : std::min(wanted / 4, rough)),
                        .in_earnest = in_earnest};
    }
  }

  // The totals that want the least samples, with those that want not many more.
  std::vector<Case> NextCases(double& size) const {
    double least = HUGE_VAL;
    for (const Total& total : std::span(totals_).subspan(focus_)) {
      if (total.wanted > 0) least = std::min(least, total.wanted);
    }
    size = static_cast<double>(certificate_.samples().size());
    const double most = std::max(2.5 * least, size);
    std::vector<Case> cases;
    for (size_t total = focus_; total < totals_.size(); ++total) {
      const Total& standing = totals_[total];
      if (standing.wanted == 0 || standing.wanted > most) continue;
      size = std::max(size, std::ceil(standing.wanted));
      cases.push_back({total, standing.in_earnest});
    }
    return cases;
  }

  void Review(std::span<const Case> cases, double size) {
    const double tolerance = 1 - spec_.quality;
    const auto is_short = [&](const Case& judged) {
      return judged.in_earnest && judged.reading.ratio < spec_.quality;
    };
    for (const Case& judged : cases) {
      if (!is_short(judged)) continue;
      const Shortfall shortfall(judged.total, judged.reading, stops_);
      has_gap_ =
          has_gap_ || (shortfall.error() <= kErrorAtGap * tolerance && !IsDoubted(judged.total) &&
                       shortfall.Room(spec_.quality) + shortfall.slack() < kLeastRoom * tolerance);
    }
    for (const Case& judged : cases) {
      Total& total = totals_[judged.total];
      total = {.in_earnest = judged.in_earnest, .judged = true, .settled = judged.in_earnest};
      if (is_short(judged)) ReviewShortfall(judged, size, total);
    }
    // Totals past one that must wait for the next ladder will get other seeds.
    const auto waiting = std::ranges::find_if(
        std::span(totals_).subspan(focus_),
        [](const Total& total) { return total.judged && !total.settled && total.wanted == 0; });
    for (Total& total :
         std::span(&*std::span(totals_).begin() + (waiting - std::span(totals_).begin()),
                   totals_.data() + totals_.size())) {
      total.in_earnest = false;
      total.wanted = total.judged ? 0 : std::min(total.wanted, size);
    }
  }

  void ReviewShortfall(const Case& judged, double size, Total& total) {
    const double tolerance = 1 - spec_.quality;
    const Shortfall shortfall(judged.total, judged.reading, stops_);
    const double room = shortfall.Room(spec_.quality);
    const double cheap = 2 * kSmallWork / pool_.WorkEach(stops_);
    const bool hopeless = room < (has_gap_ ? kErrorAtGap : kLeastRoom) * tolerance;
    double growth = shortfall.GrowthFor(hopeless ? kErrorAtGap * tolerance : 0.9 * room);
    const double refined = shortfall.GrowthFor(std::max(0.9 * room, kErrorIfCheap * tolerance));
    if (hopeless && size * refined < cheap) growth = refined;
    total.settled = false;
    if (shortfall.slack() > kMostSlack * tolerance && room < kErrorAtGap * tolerance &&
        shortfall.error() < tolerance + shortfall.slack()) {
      if (judged.total == focus_ || totals_[judged.total - 1].settled) most_stops_ = stops_ / 2;
      return;
    }
    if (hopeless && growth == 1) {
      total.poor = IsDoubted(judged.total);
      total.settled = !total.poor;
      return;
    }
    if (size >= kLargestSample) {
      total.settled = true;
      return;
    }
    const double wanted = std::min(kLargestSample, size * std::clamp(growth, 1.25, kLargestStep));
    // A sample far larger than the pool is better spent on choosing again.
    if (wanted <= std::max(kLargestStep * PoolSize(), cheap)) total.wanted = wanted;
  }

  // Sentinels are fixed on a pilot, before any total is settled.
  bool IsDoubted(size_t total) const { return !restarted_ && total <= doubted_; }

  absl::Status NoteVerdict() {
    if (!std::ranges::all_of(std::span(totals_).subspan(focus_), &Total::judged))
      return absl::OkStatus();
    if (verdicts_ > 0 && verdicts_ == spec_.cutoff.verdicts) return CheckStop([] { return true; });
    ++verdicts_;
    std::vector<double> ratios;
    for (size_t total = spec_.min_seeds; total < totals_.size(); ++total)
      ratios.push_back(certificate_.ratio(total));
    const double least = std::ranges::min(ratios);
    const bool last = std::ranges::all_of(std::span(totals_).subspan(focus_), &Total::settled);
    if (last || !has_plan_ || least >= std::ranges::min(best_.ratios)) {
      best_ = {{certificate_.ladder().begin(), certificate_.ladder().begin() + spec_.max_seeds},
               std::move(ratios),
               pool_.store().size(),
               pool_.store().reserved_bytes() + certificate_.samples().reserved_bytes()};
      if (const auto& tell = shards_.workplace().observer.on_ratio) tell(least);
    }
    has_plan_ = true;
    return !last && verdicts_ == spec_.cutoff.verdicts ? CheckStop([] { return true; })
                                                       : absl::OkStatus();
  }

  absl::Status MoveOn() {
    const size_t before = focus_;
    while (focus_ < totals_.size() && totals_[focus_].settled) ++focus_;
    if (focus_ == totals_.size()) return absl::OkStatus();
    if (focus_ > before && most_stops_ != stops_ / 2) most_stops_ = SIZE_MAX;
    if (totals_[focus_].poor && stops_ > 0) most_stops_ = 0;
    if (totals_[focus_].poor && stops_ == 0) {
      restarted_ = true;
      pool_.Restart(certificate_.Close());
      return absl::OkStatus();
    }
    RETURN_IF_ERROR(pool_.Fix(std::min(focus_ - 1, pool_.ripe())));
    pool_.Absorb(certificate_.Close());
    return absl::OkStatus();
  }

  Shards& shards_;
  const PlanSpec& spec_;
  std::atomic<bool>& has_plan_;
  Pool pool_;
  Certificate certificate_;
  std::vector<Total> totals_;
  size_t focus_;  // the least total that is not settled for good
  size_t stops_ = 0;
  size_t most_stops_ = SIZE_MAX;
  size_t doubted_ = 0;
  bool restarted_ = false;
  bool has_gap_ = false;
  double work_at_verdict_ = 0;
  uint32_t verdicts_ = 0;
  CertifiedLadder best_;
};

}  // namespace

absl::StatusOr<CertifiedLadder> SearchLadder(const Sampler& sampler, const PlanSpec& spec,
                                             const Workplace& workplace,
                                             const std::function<bool()>& enough) {
  // Ending early is a cancellation that keeps the last verdict.
  std::atomic<bool> has_plan = false;
  std::atomic<bool> cancelled = false;
  Workplace hasty = workplace;
  hasty.stop = [&] {
    if (workplace.stop && workplace.stop()) cancelled = true;
    return cancelled || (has_plan && enough && enough());
  };
  ASSIGN_OR_RETURN(Shards shards, Shards::Create(sampler, hasty));
  Search search(shards, spec, has_plan);
  const absl::Status status = search.Run();
  if (!status.ok()) {
    RETURN_IF_ERROR(shards.Agree(CheckStop([&] { return cancelled.load(); })));
    if (!absl::IsCancelled(status) && !absl::IsAborted(status)) return search.Explain(status);
  }
  return std::move(search).Result(!status.ok());
}

}  // namespace trueseed
