#include "server/planning/judging.h"

#include <algorithm>
#include <cmath>

#include "server/base/portable_math.h"
#include "server/planning/acceptance_judging.h"
#include "server/planning/multipliers.h"

namespace trueseed {
namespace {

constexpr double kRivalShare = 0.6;  // of the last gain; a seed that scores less is no rival
constexpr int kRoughRounds = 3;
constexpr size_t kFewWholeSeeds = 16;  // among more, some fit whatever money is left
constexpr int kFineRounds = 20;
constexpr size_t kFewJudgedSeeds = 12;

// As shares of the tolerance.
constexpr double kNear = 0.15;
constexpr double kNegligible = 0.04;
constexpr double kMostLossAtEnds = 0.2;  // of a band

// Splits off the cases from `bottom` on.
std::span<Case> TakeFrom(std::span<Case>& cases, size_t bottom) {
  const std::span<Case> taken(std::ranges::lower_bound(cases, bottom, {}, &Case::total),
                              cases.end());
  cases = cases.first(cases.size() - taken.size());
  return taken;
}

// One set of multipliers serves a band of totals within about a factor of two. Bands go from the
// largest down, since each has fewer rivals than the last.
class Judging {
 public:
  Judging(Certificate& certificate, const JudgingStep& step)
      : certificate_(certificate),
        size_(step.size),
        gains_(step.gains),
        quality_(certificate.quality()),
        seeks_gap_(step.seeks_gap) {
    for (const SeedId seed : certificate.ladder())
      spent_.push_back(spent_.back() + certificate.cost(seed));
  }

  absl::Status Run(std::span<Case> cases) {
    const size_t top = cases.back().total;
    RETURN_IF_ERROR(certificate_.Gather(size_, Leaders(top), Floor(top)));
    while (!cases.empty()) {
      const Case& last = cases.back();
      const size_t bottom = last.total / (IsRough(last) ? 3 : 2) + 1;
      const std::span<Case> band = TakeFrom(cases, bottom);
      certificate_.Narrow(Floor(last.total));
      RETURN_IF_ERROR(JudgeBand(band));
    }
    return absl::OkStatus();
  }

 private:
  // A search for a high quality is long, and likely to be ended with a figure taken on the way.
  bool IsRough(const Case& judged) const {
    return !judged.must_pass && quality_ <= kDefaultQuality;
  }

  // What the rivals of a total can pay for. The bound gives the stop seeds away.
  double Money(size_t total) const {
    return certificate_.spending_limit(total) + spent_[certificate_.samples().stops().size()];
  }

  // The first seeds of the ladder that use up that money.
  size_t Leaders(size_t total) const {
    return std::min<size_t>(std::ranges::lower_bound(spent_, Money(total)) - spent_.begin(),
                            certificate_.ladder().size());
  }
  double Gain(size_t total) const { return gains_[Leaders(total)] * static_cast<double>(size_); }

  // An own share is exact, so only the rest of a gain leaves room for surprises.
  double Floor(size_t total) const {
    double own = 0;
    for (const SeedId seed :
         std::span(certificate_.ladder()).first(Leaders(total)).last(std::min<size_t>(total, 8))) {
      own = std::max(
          own, certificate_.samples().shards().sampler().OwnShare(seed) / certificate_.cost(seed));
    }
    const double gain = Gain(total);
    const double floor =
        gain - (1 - kRivalShare) * std::max(0.0, gain - own * static_cast<double>(size_));
    // Money that the ladder cannot use leaves room for any rival.
    if (certificate_.priced() && spent_.back() < Money(total)) return 0;
    return floor * (spent_[total] / certificate_.spending_limit(total));
  }

  absl::Status JudgeBand(std::span<Case> band) {
    const Evidence& evidence = certificate_.evidence();
    const size_t top = band.back().total;
    const size_t middle = Middle(band);
    // The best stake for a total that only just passes, or for one that cannot yet.
    const double reach = static_cast<double>(evidence.covered(middle)) + evidence.own(middle);
    const double odds_each = std::max(1.0, certificate_.LogOdds(middle)) / (reach + 1);
    const double stake = std::min({0.4, 2.5 * odds_each / tolerance_, 2.2 * std::sqrt(odds_each)});
    for (Case& judged : band) {
      judged.reading = {
          .reach = static_cast<double>(evidence.covered(judged.total)) + evidence.own(judged.total),
          .ceiling = HUGE_VAL,
          .margin = Gain(judged.total)};
    }
    if (top == 1) Read(band, WholeMultipliers(evidence), stake);
    if (top == 1 && certificate_.spending_limit(1) < 2 * certificate_.lowest_cost()) {
      band[0].reading.thorough = true;
      band[0].reading.margin =
          (band[0].reading.ceiling - static_cast<double>(evidence.stopped())) / spent_[1];
      return JudgeWithExactAcceptance(certificate_, band);
    }
    Tuner tuner = TunerFor(band, stake);
    RETURN_IF_ERROR(TuneAndRead(tuner, band, stake, /*thorough=*/false));
    RETURN_IF_ERROR(JudgeWithExactAcceptance(certificate_, band));
    const bool must_grow = MustGrow(band);
    if (!must_grow) RETURN_IF_ERROR(MendMisses(tuner, band, stake));
    if (seeks_gap_) RETURN_IF_ERROR(ConfirmGap(band, stake));
    if (must_grow && top >= kFewJudgedSeeds) ForgiveEnds(band);
    return absl::OkStatus();
  }

  static const Case& Central(std::span<const Case> band) {
    return *std::ranges::lower_bound(band, Middle(band), {}, &Case::total);
  }

  bool MustGrow(std::span<const Case> band) const {
    const Case& central = Central(band);
    return central.Misses(quality_ - kNear * tolerance_) &&
           central.reading.error() > kNear * tolerance_;
  }

  // What the ends lose to the middle's multipliers would be mended at the next size, so it must
  // not be read as a gap, which would ask for far too large a sample.
  void ForgiveEnds(std::span<Case> band) const {
    const double attainable = Central(band).reading.attainable();
    for (Case& judged : band) {
      Reading& reading = judged.reading;
      if (reading.thorough || reading.attainable() >= attainable) continue;
      reading.ceiling = std::max(reading.reach / attainable,
                                 reading.ceiling * (1 - kMostLossAtEnds * tolerance_));
    }
  }

  // Multipliers lose up to a few percent at the ends of a band, so misses there get their own.
  absl::Status MendMisses(Tuner& tuner, std::span<Case> band, double stake) {
    const size_t middle = Middle(band);
    // Among few seeds, one more or less changes the multipliers too much to go on from them.
    const bool few = band.back().total < kFewJudgedSeeds;
    while (!band.empty()) {
      const std::span<Case> part = TakeFrom(band, band.back().total * 4 / 5 + 1);
      if (std::ranges::none_of(part, [&](const Case& judged) { return judged.Misses(quality_); }))
        continue;
      RETURN_IF_ERROR(few && Middle(part) != middle
                          ? TuneAnew(part, stake, /*thorough=*/false)
                          : TuneForWholeSeeds(tuner, part, stake, /*thorough=*/false));
    }
    return absl::OkStatus();
  }

  // What may be taken for the instance's own gap must not be the multipliers' fault.
  absl::Status ConfirmGap(std::span<Case> band, double stake) {
    Case& worst = *std::ranges::min_element(
        band, {}, [](const Case& judged) { return judged.reading.attainable(); });
    const double lack = quality_ - worst.reading.attainable();
    const bool seems_one =
        worst.reading.error() <= lack ||
        (worst.reading.error() <= kNear * tolerance_ && lack >= -0.1 * tolerance_);
    if (!worst.Misses(quality_) || !seems_one) return absl::OkStatus();
    worst.reading.thorough = true;
    return TuneAnew({&worst, 1}, stake, /*thorough=*/true);
  }

  absl::Status TuneAnew(std::span<Case> cases, double stake, bool thorough) {
    Tuner tuner = TunerFor(cases, stake);
    return TuneForWholeSeeds(tuner, cases, stake, thorough);
  }

  // The tuner splits seeds, so it spends money that whole seeds may have to leave.
  absl::Status TuneForWholeSeeds(Tuner& tuner, std::span<Case> cases, double stake, bool thorough) {
    RETURN_IF_ERROR(TuneAndRead(tuner, cases, stake, thorough));
    const size_t middle = Middle(cases);
    const double usable = spent_[middle] / certificate_.spending_limit(middle);
    if (usable > 1 - kNear * tolerance_ || middle >= kFewWholeSeeds ||
        std::ranges::none_of(cases, [&](const Case& judged) { return judged.Misses(quality_); }))
      return absl::OkStatus();
    return TuneAndRead(tuner, cases, stake, thorough, usable);
  }

  static size_t Middle(std::span<const Case> cases) {
    return static_cast<size_t>(
        std::lround(std::sqrt(static_cast<double>(cases.front().total * cases.back().total))));
  }

  Tuner TunerFor(std::span<const Case> cases, double stake) const {
    const size_t middle = Middle(cases);
    return {certificate_.evidence(),
            {Leaders(middle), Gain(middle), Gain(cases.back().total), Prices::Of(stake, quality_),
             certificate_.priced(), cases.front().total}};
  }

  absl::Status TuneAndRead(Tuner& tuner, std::span<Case> cases, double stake, bool thorough,
                           double share_of_money = 1) {
    const Evidence& evidence = certificate_.evidence();
    const size_t middle = Middle(cases);
    const double earned = Log(1 + stake) * static_cast<double>(evidence.covered(middle)) +
                          stake * evidence.own(middle) - certificate_.LogOdds(middle);
    const double width =
        1 - static_cast<double>(cases.front().total) / static_cast<double>(cases.back().total);
    // The wider the band, the more its ends need to spare.
    RETURN_IF_ERROR(
        tuner.Tune({.total = share_of_money * certificate_.spending_limit(middle),
                    .enough = share_of_money * earned * (1 - tolerance_ * (0.03 + 0.3 * width)),
                    .negligible = tolerance_ * kNegligible,
                    .rounds = thorough                 ? 2 * kFineRounds
                              : IsRough(cases.front()) ? kRoughRounds
                                                       : kFineRounds,
                    .thorough = thorough}));
    Read(cases, tuner.multipliers(), stake);
    return absl::OkStatus();
  }

  void Read(std::span<Case> cases, const Multipliers& multipliers, double stake) {
    const size_t bottom = cases.front().total;
    const std::vector<double> ceilings =
        certificate_.Judge(bottom, cases.back().total, multipliers, stake);
    for (Case& judged : cases) {
      judged.reading.ratio = certificate_.ratio(judged.total);
      judged.reading.ceiling = std::min(judged.reading.ceiling, ceilings[judged.total - bottom]);
    }
  }

  Certificate& certificate_;
  const uint64_t size_;
  const std::span<const double> gains_;
  const double quality_;
  const double tolerance_ = 1 - quality_;
  const bool seeks_gap_;
  std::vector<double> spent_ = {0};  // by total, at 1 a seed without costs
};

}  // namespace

absl::Status JudgeTotals(Certificate& certificate, JudgingStep& step) {
  return Judging(certificate, step).Run(step.cases);
}

}  // namespace trueseed
