#include "server/planning/trial.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace trueseed {
namespace {

constexpr double kSmallestSize = 64;
constexpr double kTogether = 2.5;  // totals whose sizes are within this factor are judged at once
constexpr double kAim = 0.9;       // of the room, for the error of a forecast

// As shares of the tolerance.
constexpr double kLeastError = 0.08;  // less would take over 150 times the samples
constexpr double kErrorAtGap = 0.5;   // enough once some total is known to fall short
constexpr double kMostSlack = 0.1;

}  // namespace

Trial::Trial(const Pool& pool, const PlanSpec& spec, Terms terms)
    : pool_(pool),
      quality_(spec.quality),
      tolerance_(1 - spec.quality),
      terms_(terms),
      work_each_(pool.WorkEach(terms.stops)),
      totals_(pool.top() + 1) {
  if (pool.stable() < terms.bottom) return;
  // The pool may have grown on far cheaper samples than these.
  const double allowed = std::max(kSmallWork / 2, 3 * pool.work()) / work_each_;
  const auto size_for = [&](size_t total) { return std::min(allowed, pool.SizeToJudge(total)); };
  const double paid_for = std::max(size_for(terms.bottom), kSmallWork / 8 / work_each_);
  const bool may_save = 2 * pool.SizeToJudge(pool.stable()) > paid_for;
  for (size_t total = terms.bottom; total <= pool.stable(); ++total) {
    // Larger totals wait for a trial of their own where more stop seeds make that much cheaper.
    if (may_save && total % 4 == 0 && total > terms.bottom &&
        pool.WorkEach(pool.AffordableStops(total)) < work_each_ / 2)
      break;
    totals_[total] = {.wanted = std::max(kSmallestSize, size_for(total)), .must_pass = true};
  }
}

std::optional<JudgingStep> Trial::NextStep(double work_for_verdict) {
  double next_size = 0;
  std::vector<Case> cases = NextCases(next_size);
  const double work = cases.empty() ? pool_.work() : WorkAt(next_size);
  if (work >= work_for_verdict && AskForVerdict()) cases = NextCases(next_size);
  if (cases.empty()) return std::nullopt;
  return JudgingStep{static_cast<uint64_t>(next_size), std::move(cases), pool_.rates(),
                     !terms_.has_gap};
}

bool Trial::IsWhole() const {
  return std::ranges::all_of(std::span(totals_).subspan(terms_.bottom), &Total::judged);
}

size_t Trial::FirstUnsettled() const {
  size_t total = terms_.bottom;
  while (total < totals_.size() && totals_[total].need == Need::kNothing) ++total;
  return total;
}

// Brings forward the totals that have no ratio yet, and says whether there were any.
bool Trial::AskForVerdict() {
  const double rough = std::max({kSmallestSize, size(), 0.75 * pool_.work() / work_each_});
  bool asked = false;
  for (size_t total = terms_.bottom; total < totals_.size(); ++total) {
    Total& standing = totals_[total];
    if (standing.judged || (standing.wanted > 0 && standing.wanted <= 4 * rough)) continue;
    standing.wanted = std::min(rough, std::max(kSmallestSize, pool_.SizeToJudge(total)));
    asked = true;
  }
  return asked;
}

// The totals that want the least samples.
std::vector<Case> Trial::NextCases(double& next_size) const {
  double least = HUGE_VAL;
  for (const Total& total : totals_) {
    if (total.wanted > 0) least = std::min(least, total.wanted);
  }
  next_size = size();
  const double most = std::max(kTogether * least, next_size);
  std::vector<Case> cases;
  for (size_t total = terms_.bottom; total < totals_.size(); ++total) {
    const Total& standing = totals_[total];
    if (standing.wanted == 0 || standing.wanted > most) continue;
    next_size = std::max(next_size, std::ceil(standing.wanted));
    cases.push_back({total, standing.must_pass});
  }
  return cases;
}

void Trial::Review(const JudgingStep& step) {
  size_ = static_cast<double>(step.size);
  for (const Case& judged : step.cases) {
    terms_.has_gap = terms_.has_gap || (judged.Misses(quality_) && ShowsGap(judged));
  }
  for (const Case& judged : step.cases) {
    Total& total = totals_[judged.total];
    total = {.must_pass = judged.must_pass, .judged = true};
    if (!judged.must_pass) continue;
    total.need = judged.Misses(quality_) ? NeedOf(judged, total.wanted) : Need::kNothing;
  }
  // Totals past one that must wait for the next ladder will get other seeds.
  bool waits = false;
  for (Total& total : totals_) {
    if (waits) {
      total.wanted = total.judged ? 0 : std::min(total.wanted, size());
      total.must_pass = false;
    }
    waits = waits || (total.judged && total.need != Need::kNothing && total.wanted == 0);
  }
}

Shortfall Trial::ShortfallOf(const Case& judged) const {
  return {pool_.Crowding(judged.total), judged.reading,
          static_cast<double>(pool_.spent(terms_.stops))};
}

// Whether no sample would certify this total, even if the guesses err against it.
bool Trial::ShowsGap(const Case& judged) const {
  const Shortfall shortfall = ShortfallOf(judged);
  const double room = shortfall.Room(quality_) + shortfall.slack();
  return judged.reading.thorough && judged.total > terms_.pilot_seeds &&
         room + shortfall.error() / 3 < kLeastError * tolerance_ &&
         shortfall.error() <= std::max(kErrorAtGap * tolerance_, -room);
}

// For a total that misses. Sets `wanted` if more of this very sample is the answer.
Trial::Need Trial::NeedOf(const Case& judged, double& wanted) const {
  const Shortfall shortfall = ShortfallOf(judged);
  const double room = shortfall.Room(quality_);
  if (room < 2 * kLeastError * tolerance_ &&
      shortfall.error() < std::max(kErrorAtGap * tolerance_, -room)) {
    if (shortfall.slack() > (terms_.has_gap ? 3 : 1) * kMostSlack * tolerance_)
      return Need::kFewerStops;
    if (judged.total <= terms_.pilot_seeds)
      return terms_.stops > 0 ? Need::kFewerStops : Need::kOtherSentinels;
  }

  const auto growth_for = [&](double error) {
    return shortfall.GrowthFor(std::max(kAim * room, error * tolerance_));
  };
  const double cheap = kSmallWork / work_each_ / size();
  double growth = growth_for(kLeastError);
  if (terms_.has_gap && growth > cheap)
    growth = std::max(growth_for(kErrorAtGap), cheap > 2 ? cheap : 1);
  if ((growth == 1 && room < kErrorAtGap * tolerance_) || size() >= kLargestSample)
    return Need::kNothing;

  // A long way is better gone with a ladder that this sample has helped to choose.
  const double pool =
      static_cast<double>(std::max(pool_.store().size(), pool_.chosen_on())) / size();
  const bool far = pool < 1 && growth > std::max({4.0, cheap, kLargestStep * pool});
  const bool leads = judged.reading.attainable() >= 1 - tolerance_ / 10;
  if (far && !leads && FirstUnsettled() == judged.total) return Need::kMoreSamples;

  // Forecasts are least sure for the first seeds, whose rivals are few.
  const bool near = judged.reading.ratio > quality_ - tolerance_;
  const double step = !near ? kLargestStep : judged.total > 2 ? 3 : 2.2;
  wanted = std::min(kLargestSample, size() * std::clamp(growth, 1.3, step));
  return Need::kMoreSamples;
}

}  // namespace trueseed
