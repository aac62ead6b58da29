#include "server/planning/certificate.h"

#include <algorithm>
#include <cmath>

#include "server/base/portable_math.h"
#include "server/base/text.h"
#include "server/planning/check_sample.h"
#include "server/planning/chernoff.h"
#include "server/planning/dual_bound.h"
#include "server/planning/sentinels.h"

namespace trueseed {
namespace {

// The selection sample's size follows the data, so the upper bound must hold at every size that it
// could take: 4, 5, 6 or 7 times a power of two, within these limits.
constexpr uint64_t kFirstSize = uint64_t{1} << 12;
constexpr uint64_t kLastSize = uint64_t{7} << 29;
constexpr int kSizes = 4 * 20;
constexpr int kCheckSizes = 3;

constexpr double kLargestJump = 16;
constexpr double kAssumedGap = 0.005;  // between ladder and ceiling, until the dual has run
constexpr double kSmallError = 0.01;

uint64_t AllowedSizeFrom(double wanted) {
  uint64_t size = kFirstSize;
  while (size < kLastSize && static_cast<double>(size) < wanted) size += std::bit_floor(size) / 4;
  return size;
}

// Minus the logarithm of the failure probability allowed to one side of each total. Half is spread
// evenly, and half goes mostly to the smallest totals, which decide the sample's size.
std::vector<double> LogOddsByTotal(const PlanSpec& spec, double failure_probability) {
  const int totals = spec.max_seeds - spec.min_seeds + 1;
  std::vector<double> log_odds(totals);
  for (int i = 0; i < totals; ++i) {
    const double share = (1 + (totals + 1.0) / ((i + 1.0) * (i + 2.0))) / (2 * totals);
    log_odds[i] = -Log(failure_probability / 2 * share);
  }
  return log_odds;
}

// What one look has shown about one total.
struct Standing {
  // The logarithm of what sampling would take from the ratio on `growth` times the samples. The
  // width of the bounds falls with the square root, and overfitting, as measured, with the power
  // 3/4.
  double Error(double growth) const {
    const double root = std::sqrt(growth);
    return (Log(attainable / ratio) - overfit) / root + overfit / (root * std::sqrt(root));
  }

  double ratio;
  double attainable;   // the ratio with no sampling error: ladder over ceiling on the same sample
  double overfit;      // the logarithm of how much better the ladder looks there than on the check
  double check_width;  // the logarithm of the check's estimate over its lower bound
};

class Certifier {
 public:
  Certifier(Shards& shards, const PlanSpec& spec, std::vector<SeedId> sentinels,
            const StopCoins* coins)
      : shards_(shards),
        spec_(spec),
        coins_(coins),
        store_(shards, StreamKey(spec.seed, Stream::kSelection), std::move(sentinels), coins),
        log_odds_(LogOddsByTotal(spec, FailureProbability(shards.sampler().graph().node_count()))),
        upper_(log_odds_.size(), 1) {}

  absl::StatusOr<CertifiedLadder> Run() && {
    for (uint64_t size = kFirstSize;; ++look_) {
      if (const absl::Status status = store_.GrowTo(size); !status.ok())
        return Explain(status, size);
      RETURN_IF_ERROR(Look());
      const double growth = GrowthFor(spec_.quality);
      if (growth == 1) break;
      if (size == kLastSize) return Explain(ResourceExhausted("too many samples"), kLastSize);
      // A long jump is a rough guess, so it stops short and looks again.
      const double jump = growth > 2 * kLargestJump ? std::min(growth / 6, kLargestJump) : growth;
      size = AllowedSizeFrom(static_cast<double>(size) * jump);
    }
    CertifiedLadder result{std::move(ladder_.seeds), {}, store_.size(), store_.reserved_bytes()};
    for (const Standing& standing : standings_) result.ratios.push_back(standing.ratio);
    return result;
  }

 private:
  absl::Status Look() {
    ASSIGN_OR_RETURN(ladder_, ChooseLadder(store_, spec_.max_seeds));
    bytes_per_sample_ =
        static_cast<double>(store_.reserved_bytes()) / static_cast<double>(store_.size());
    // Check samples are cheaper than stored ones, and more so where their walks end early.
    CheckSample check(shards_, SubKey(StreamKey(spec_.seed, Stream::kCheck), look_), ladder_.seeds,
                      spec_.min_seeds, coins_);
    const uint64_t first_size = store_.size() * (spec_.min_seeds >= 16 ? 3 : 2) / 2;
    RETURN_IF_ERROR(BoundBelow(check, first_size));
    // The dual is worth its time only if a ceiling as low as the ladder itself would nearly do.
    Assess(/*proven=*/false);
    const double needed = std::min(spec_.quality, 1 - 2 * kSmallError);
    if (!WithinReach(needed)) return PrepareLargeTotals();
    if (!Meets(needed)) RETURN_IF_ERROR(BoundBelow(check, 2 * check.size()));
    RETURN_IF_ERROR(BoundAbove(/*insist=*/true,
                               [&](size_t i) { return lower_[i] / upper_[i] < spec_.quality; }));
    Assess(/*proven=*/true);
    // After a near miss, a larger check costs far less than a new ladder.
    while (!Meets(spec_.quality) && WithinReach(spec_.quality) &&
           check.size() < first_size << (kCheckSizes - 1)) {
      RETURN_IF_ERROR(BoundBelow(check, 2 * check.size()));
      Assess(/*proven=*/true);
    }
    if (const auto& tell = shards_.workplace().observer.on_ratio) {
      tell(std::ranges::min(standings_, {}, &Standing::ratio).ratio);
    }
    return absl::OkStatus();
  }

  // A look's check can take three sizes, fixed before it is drawn. Of the failure probability, the
  // first three looks get a quarter each, and the later ones 1/2, 1/6, 1/12 and so on of the last
  // quarter.
  absl::Status BoundBelow(CheckSample& check, uint64_t size) {
    RETURN_IF_ERROR(check.GrowTo(size));
    const double of_check = Log(kCheckSizes * 4 * (look_ < 3 ? 1 : (look_ - 2.0) * (look_ - 1.0)));
    lower_.clear();
    checked_.clear();
    for (const uint64_t covered : check.covered()) {
      lower_.push_back(ChernoffLower(covered, size, log_odds_[lower_.size()] + of_check));
      checked_.push_back(static_cast<double>(covered) / static_cast<double>(size));
    }
    return absl::OkStatus();
  }

  double UpperFrom(std::span<const uint64_t> ceiling, size_t i) const {
    return ChernoffUpper(ceiling[spec_.min_seeds + i], store_.size(), log_odds_[i] + Log(kSizes));
  }

  // Runs the dual for the totals, by index, that are `wanting`. Weights serve totals within about a
  // factor of two, so they are first tuned well below the largest such total. If that was not
  // enough and the caller does `insist`, they are tuned to the total itself.
  absl::Status BoundAbove(bool insist, absl::FunctionRef<bool(size_t)> wanting) {
    shards_.Announce(Phase::kCertifying);
    DualBound dual(store_, ladder_);
    std::vector<uint64_t> used(ladder_.ceiling.size(), UINT64_MAX);
    const auto update = [&] {
      for (size_t i = 0; i < upper_.size(); ++i) {
        const size_t total = spec_.min_seeds + i;
        if (std::exchange(used[total], ladder_.ceiling[total]) == ladder_.ceiling[total]) continue;
        upper_[i] = std::min(upper_[i], UpperFrom(ladder_.ceiling, i));
      }
    };
    update();
    for (int total = spec_.max_seeds; total >= spec_.min_seeds; --total) {
      const int below = total * 2 / 3;
      if (below > spec_.min_seeds && wanting(total - spec_.min_seeds)) {
        RETURN_IF_ERROR(
            dual.Tighten(below, insist ? DualBound::Effort::kRough : DualBound::Effort::kFine));
        update();
        if (!insist) total = below * 2 / 3;
      }
      if (!insist) continue;
      const bool exact = ladder_.ceiling[total] == ladder_.covered[total];
      if (exact || !wanting(total - spec_.min_seeds)) continue;
      RETURN_IF_ERROR(dual.Tighten(total, DualBound::Effort::kFine));
      update();
      total -= total / 8;  // these totals would get much the same weights
    }
    return absl::OkStatus();
  }

  // An upper bound holds for any later ladder too. Large totals need far fewer samples than small
  // ones, so they get theirs now, while the dual is cheap.
  absl::Status PrepareLargeTotals() {
    if (standings_.back().ratio < 2 * spec_.quality - 1 || GrowthFor(spec_.quality) < 3 ||
        spec_.min_seeds == spec_.max_seeds) {
      return absl::OkStatus();
    }
    const double allowed = 1 - (1 - spec_.quality) * 3 / 4;
    return BoundAbove(/*insist=*/false, [&](size_t i) {
      const double reach =
          checked_[i] * Exp(standings_[i].overfit / 3);  // as a later ladder may have it
      return reach / upper_[i] < allowed &&
             reach / UpperFrom(ladder_.covered, i) > allowed + kSmallError;
    });
  }

  // Unless `proven`, guesses that the dual would bring the ceiling almost down to the ladder.
  void Assess(bool proven) {
    const double discount = proven ? 1 : 1 - kAssumedGap;
    const std::vector<uint64_t>& ceiling = proven ? ladder_.ceiling : ladder_.covered;
    standings_.clear();
    for (size_t i = 0; i < lower_.size(); ++i) {
      const auto most = static_cast<double>(ceiling[spec_.min_seeds + i]);
      const auto covered = static_cast<double>(ladder_.covered[spec_.min_seeds + i]);
      const double upper =
          proven ? upper_[i] : std::min(upper_[i], UpperFrom(ceiling, i) / discount);
      const double seen = covered / static_cast<double>(store_.size());
      const double ratio = std::min(1.0, lower_[i] / upper);
      standings_.push_back(
          {.ratio = ratio,
           .attainable = std::max(ratio, most == 0 ? 1 : covered / most * discount),
           .overfit = checked_[i] > 0 && seen > checked_[i] ? Log(seen / checked_[i]) : 0,
           .check_width = lower_[i] > 0 ? Log(checked_[i] / lower_[i]) : 0});
    }
    proven_ = proven;
  }

  bool Meets(double quality) const {
    return std::ranges::all_of(standings_,
                               [&](const Standing& standing) { return standing.ratio >= quality; });
  }

  // Whether a larger check would likely do: it narrows by 29% at twice the size, and 50% at four
  // times.
  bool WithinReach(double quality) const {
    return std::ranges::all_of(standings_, [&](const Standing& standing) {
      return standing.ratio * Exp(0.4 * standing.check_width) >= quality;
    });
  }

  // The factor by which the sample must grow to settle every total, or 1 if all are settled.
  double GrowthFor(double quality) const {
    constexpr double kStep = 1.1;
    // A first check can be doubled if need be, which is worth about this much growth.
    const double slack = proven_ ? 0.9 : 1.2;
    double growth = proven_ ? 1 : kStep;
    for (const Standing& standing : standings_) {
      if (standing.ratio >= quality) continue;
      if (standing.ratio == 0) return kLargestJump * kLargestJump;
      const double room = standing.attainable > quality ? Log(standing.attainable / quality) : 0;
      const double floor =
          room == 0 && proven_ ? kSmallError : std::min(kSmallError, (1 - quality) / 4);
      if (standing.Error(1) < floor) continue;
      growth = std::max(growth, kStep);
      while (standing.Error(growth * slack) > std::max(room, floor)) growth *= kStep;
    }
    return growth;
  }

  absl::Status Explain(const absl::Status& status, uint64_t wanted) const {
    if (!absl::IsResourceExhausted(status) || standings_.empty()) return status;
    const MemoryBudget& memory = shards_.workplace().memory;
    const uint64_t others = std::min(memory.limit(), memory.used() - store_.reserved_bytes());
    // Leave room for the step between sizes and for the error of this estimate.
    const double fitting =
        std::min(static_cast<double>(memory.limit() - others) / std::max(bytes_per_sample_, 1e-9),
                 static_cast<double>(wanted)) /
        2;
    double quality = spec_.quality;
    for (const Standing& standing : standings_) {
      const double error =
          standing.ratio > 0 ? standing.Error(fitting / static_cast<double>(store_.size())) : 700;
      quality = std::min(quality, std::min(standing.attainable, 0.99) * Exp(-error));
    }
    const std::string advice =
        quality < 0.01 ? "No quality would fit"
                       : fmt::format("Quality {:.2f} would fit", std::floor(quality * 100) / 100);
    return WithReason(
        "MEMORY_LIMIT",
        ResourceExhausted(
            "quality {} needs more samples than fit in the memory limit of {}. {}; or "
            "raise min_seeds, as small totals need the most samples; or raise "
            "--memory-limit",
            spec_.quality, ReadableBytes(memory.limit()), advice));
  }

  Shards& shards_;
  const PlanSpec& spec_;
  const StopCoins* const coins_;
  SampleStore store_;
  const std::vector<double> log_odds_;
  std::vector<double> upper_;  // the least from any look. These vectors start at min_seeds.
  int look_ = 0;
  Ladder ladder_;
  std::vector<double> lower_;
  std::vector<double> checked_;  // the check sample's own estimate
  std::vector<Standing> standings_;
  bool proven_ = false;  // standings_ rest on a proven ceiling, not on a guess
  double bytes_per_sample_ = 0;
};

}  // namespace

absl::StatusOr<CertifiedLadder> CertifyLadder(Shards& shards, const PlanSpec& spec) {
  ASSIGN_OR_RETURN(std::vector<SeedId> sentinels, ChooseSentinels(shards, spec));
  const auto made = StopCoins::Create(shards.sampler(), sentinels, shards.workplace().memory);
  RETURN_IF_ERROR(shards.Agree(made.status()));
  const std::optional<StopCoins>& coins = *made;
  return Certifier(shards, spec, std::move(sentinels), coins ? &*coins : nullptr).Run();
}

}  // namespace trueseed
