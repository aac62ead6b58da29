#include "server/planning/judging.h"

#include <algorithm>
#include <cmath>

#include "server/base/portable_math.h"
#include "server/planning/multipliers.h"

namespace trueseed {
namespace {

constexpr double kRivalShare = 0.6;  // of the last gain; a seed that scores less is no rival
constexpr int kRoughRounds = 2;
constexpr int kFineRounds = 16;

// One set of multipliers serves a band of totals within about a factor of two. Bands go from the
// largest down, since each has fewer rivals than the last.
class Judging {
 public:
  Judging(Certificate& certificate, uint64_t size, std::span<const double> gains, double quality)
      : certificate_(certificate), size_(size), gains_(gains), quality_(quality) {}

  absl::Status Run(std::span<Case> cases) {
    const size_t top = cases.back().total;
    RETURN_IF_ERROR(certificate_.Gather(size_, Leaders(top), Floor(top)));
    while (!cases.empty()) {
      const Case& last = cases.back();
      const size_t foot = last.total / (last.in_earnest ? 2 : 3) + 1;
      const auto first =
          std::ranges::find_if(cases, [&](const Case& other) { return other.total >= foot; });
      const std::span<Case> band(first, cases.end());
      cases = cases.first(cases.size() - band.size());
      certificate_.Narrow(Floor(last.total));
      RETURN_IF_ERROR(JudgeBand(band, /*may_split=*/true));
    }
    return absl::OkStatus();
  }

 private:
  // The bound gives the stop seeds away, and so looks past them.
  size_t Leaders(size_t total) const {
    return std::min(total + certificate_.samples().stops().size(), certificate_.ladder().size());
  }
  double Gain(size_t total) const { return gains_[Leaders(total)] * static_cast<double>(size_); }

  // An own share is exact, so only the rest of a gain leaves room for surprises.
  double Floor(size_t total) const {
    double own = 0;
    for (const SeedId seed :
         std::span(certificate_.ladder()).first(Leaders(total)).last(std::min<size_t>(total, 8))) {
      own = std::max(own, certificate_.samples().shards().sampler().OwnShare(seed));
    }
    const double gain = Gain(total);
    return gain - (1 - kRivalShare) * std::max(0.0, gain - own * static_cast<double>(size_));
  }

  absl::Status JudgeBand(std::span<Case> band, bool may_split) {
    const Evidence& evidence = certificate_.evidence();
    const size_t foot = band.front().total;
    const size_t top = band.back().total;
    const auto middle = static_cast<size_t>(std::sqrt(static_cast<double>(foot * top)) + 0.5);
    const auto covered = static_cast<double>(evidence.covered(middle));
    const double log_odds = certificate_.LogOdds(middle);
    // The best stake for a total that only just passes.
    const double stake =
        std::min(0.4, 2.5 * log_odds / ((covered + evidence.own(middle) + 1) * (1 - quality_)));
    const double earned = Log(1 + stake) * covered + stake * evidence.own(middle) - log_odds;
    const double spare = may_split && foot < top ? (1 - quality_) / 8 : (1 - quality_) / 30;
    const bool in_earnest = std::ranges::any_of(band, &Case::in_earnest);
    ASSIGN_OR_RETURN(
        const Multipliers multipliers,
        TuneMultipliers(evidence, {.total = middle,
                                   .leaders = Leaders(middle),
                                   .prices = Prices::Of(stake, quality_),
                                   .gain = Gain(middle),
                                   .enough = earned * (1 - spare),
                                   .rounds = in_earnest ? kFineRounds : kRoughRounds}));
    const std::vector<double> ceilings = certificate_.Judge(foot, top, multipliers);
    for (Case& judged : band) {
      const size_t i = judged.total - foot;
      Reading& reading = judged.reading;
      reading.ratio = certificate_.ratio(judged.total);
      reading.reach =
          static_cast<double>(evidence.covered(judged.total)) + evidence.own(judged.total);
      reading.ceiling = may_split ? ceilings[i] : std::min(reading.ceiling, ceilings[i]);
      reading.margin = judged.total == 1 ? ceilings[0] - static_cast<double>(evidence.stopped())
                                         : Gain(judged.total);
    }
    if (!may_split) return absl::OkStatus();
    // A near miss at either end may be the multipliers' fault.
    const auto near_miss = [&](const Case& judged) {
      return judged.in_earnest && judged.reading.ratio < quality_ &&
             judged.reading.ratio > quality_ - (1 - quality_) / 4;
    };
    const auto split = static_cast<size_t>(
        std::ranges::count_if(band, [&](const Case& judged) { return judged.total <= middle; }));
    for (const std::span<Case> half : {band.first(split), band.subspan(split)}) {
      if (foot < top && std::ranges::any_of(half, near_miss))
        RETURN_IF_ERROR(JudgeBand(half, /*may_split=*/false));
    }
    return absl::OkStatus();
  }

  Certificate& certificate_;
  const uint64_t size_;
  const std::span<const double> gains_;
  const double quality_;
};

}  // namespace

absl::Status JudgeTotals(Certificate& certificate, uint64_t size, std::span<const double> gains,
                         double quality, std::span<Case> cases) {
  return Judging(certificate, size, gains, quality).Run(cases);
}

}  // namespace trueseed
